//! The margins of a block, corners too, for the passes that read across the axes.

use super::block::{Block, Halo, MARGIN};
use super::cuboid::Cuboid;
use super::space::Space;

impl Space {
    /// The rank whose box adjoins this one at the lower (0) or upper (1) `end` of an axis, unless that is a side
    /// which does not `wrap`.
    fn neighbour(&self, axis: usize, end: usize, wraps: bool) -> Option<usize> {
        let partition = &self.part.partition;
        let (mut place, count) = (partition.place_of(self.ranks().rank())?, partition.counts[axis]);
        let is_side = place[axis] == end * (count - 1);
        place[axis] = (place[axis] + [count - 1, 1][end]) % count;
        (count > 1 && (wraps || !is_side)).then(|| partition.rank_at(place))
    }

    /// Fills them from other ranks, and by the `halos` of the mesh's sides. In a mirror across an axis, each
    /// variable takes its `sign`.
    pub(super) fn fill_margins(
        &self,
        cells: &mut Block,
        halos: &[[Halo; 2]],
        sign: &dyn Fn(usize, usize) -> f64,
    ) {
        let (shape, mut given, mut taken) =
            (cells.layout.shape, [Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for (axis, halos) in halos.iter().enumerate().filter(|_| self.part.cells() > 0) {
            let others = [0, 1].map(|end| self.neighbour(axis, end, halos[end] == Halo::Periodic));
            cells.fill_halos(axis, [0, 1].map(|end| others[end].is_none().then_some(halos[end])), sign);
            // The layers span the margins of the axes before them, which brings the corners.
            let layers = |first: usize| -> Cuboid {
                std::array::from_fn(|other| match other.cmp(&axis) {
                    std::cmp::Ordering::Less => MARGIN.wrapping_neg()..shape[other] + MARGIN,
                    std::cmp::Ordering::Equal => first..first.wrapping_add(MARGIN),
                    std::cmp::Ordering::Greater => 0..shape[other],
                })
            };
            for end in (0..2).filter(|&end| others[end].is_some()) {
                cells.pack(&layers(end * (shape[axis] - MARGIN)), &mut given[end]);
                taken[end].resize(given[end].len(), 0.0);
            }
            // Both neighbours may be one rank, whose upper margin takes the lower layers.
            let sends: Vec<_> =
                others.iter().zip(&given).filter_map(|(rank, own)| Some(((*rank)?, &own[..]))).collect();
            let rooms = others.iter().zip(&mut taken).rev();
            let mut receives: Vec<_> =
                rooms.filter_map(|(rank, room)| Some(((*rank)?, &mut room[..]))).collect();
            self.ranks().exchange(&sends, &mut receives, &mut || false);
            for end in (0..2).filter(|&end| others[end].is_some()) {
                cells.unpack(&layers([MARGIN.wrapping_neg(), shape[axis]][end]), &taken[end]);
            }
        }
    }
}
