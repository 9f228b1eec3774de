//! One rank's part of a mesh, and the way between its box and the order of a file.

use super::cuboid::{Cuboid, overlap};
use super::partition::Partition;
use crate::mesh::Mesh;
use crate::ranks::Ranks;
use std::ops::Range;

/// How far beyond its box a rank knows the solids, the bed and a source's functions. That covers the widest
/// halo, with the stencils of its tables.
pub(super) const SURROUNDS: usize = 40;

/// The most cells that a rank writes or reads at once.
const PIECE: usize = 1 << 17;

/// Values for a rank, or from it.
type Parcel = (usize, Vec<f64>);

/// The cells of one rank. Its rows of values count them with x fastest. Not part of the stable API.
#[derive(Clone)]
pub struct Part {
    pub(super) ranks: Ranks,
    pub(super) partition: Partition,
    pub(super) own: Cuboid,
    /// For each axis, the first cell that the rank knows of, and how many follow. They wrap round.
    known: [(usize, usize); 3],
    /// Whether a step along each axis needs whole lines.
    pub(super) is_whole: [bool; 3],
}

impl Part {
    pub(super) fn new(mesh: &Mesh, ranks: &Ranks, is_whole: [bool; 3]) -> Self {
        let shape = mesh.shape();
        let partition = Partition::new(shape, ranks.count(), is_whole);
        let own = partition.box_of(ranks.rank());
        let known = [0, 1, 2].map(|axis| match own[axis].len() + 2 * SURROUNDS {
            _ if own[axis].is_empty() => (0, 0),
            count if is_whole[axis] || count >= shape[axis] => (0, shape[axis]),
            count => ((own[axis].start + shape[axis] - SURROUNDS) % shape[axis], count),
        });
        Self { ranks: ranks.clone(), partition, own, known, is_whole }
    }

    /// The ranks that share the mesh.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// How many boxes there are along each axis.
    pub fn boxes(&self) -> [usize; 3] {
        self.partition.counts
    }

    /// Its cells along each axis.
    pub fn own(&self) -> &[Range<usize>; 3] {
        &self.own
    }

    pub(super) fn shape(&self) -> [usize; 3] {
        self.own.each_ref().map(Range::len)
    }

    /// How many cells it has.
    pub fn cells(&self) -> usize {
        self.shape().into_iter().fold(1, usize::saturating_mul)
    }

    /// How many the largest box has.
    pub fn most_cells(&self) -> usize {
        let Partition { shape, counts } = self.partition;
        (0..3).map(|axis| shape[axis].div_ceil(counts[axis])).fold(1, usize::saturating_mul)
    }

    /// The mesh's index of each of its cells.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.rows(&self.own).flatten()
    }

    /// The same for each of its rows along x.
    pub fn own_rows(&self) -> impl Iterator<Item = Range<usize>> {
        self.rows(&self.own)
    }

    fn rows(&self, cuboid: &Cuboid) -> impl Iterator<Item = Range<usize>> + use<> {
        let ([nx, ny, _], [x, y, z]) = (self.partition.shape, cuboid.clone());
        let firsts = z.flat_map(move |k| y.clone().map(move |j| nx * (j + ny * k)));
        firsts.map(move |first| first + x.start..first + x.end)
    }

    /// Whether it has the cell with this index.
    pub fn has(&self, cell: usize) -> bool {
        let [nx, ny, _] = self.partition.shape;
        self.local([cell % nx, cell / nx % ny, cell / nx / ny]).is_some()
    }

    /// The position in its box of a cell of the mesh, if it has that.
    pub(super) fn local(&self, position: [usize; 3]) -> Option<[usize; 3]> {
        let is_own = (0..3).all(|axis| self.own[axis].contains(&position[axis]));
        is_own.then(|| [0, 1, 2].map(|axis| position[axis] - self.own[axis].start))
    }

    /// The reverse of that.
    #[inline]
    pub(super) fn global(&self, position: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|axis| position[axis] + self.own[axis].start)
    }

    /// The cells along an axis at which it may ask for the solids, the bed and a source's functions.
    pub fn known(&self, axis: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        let ((first, count), cells) = (self.known[axis], self.partition.shape[axis]);
        (first..first + count).map(move |cell| cell % cells)
    }

    pub(super) fn known_shape(&self) -> [usize; 3] {
        self.known.map(|known| known.1)
    }

    /// How far a cell along an axis is from the first of those, if it is one.
    #[inline]
    pub fn known_offset(&self, axis: usize, cell: usize) -> Option<usize> {
        let (first, count) = self.known[axis];
        let offset = if cell < first { cell + self.partition.shape[axis] - first } else { cell - first };
        (offset < count).then_some(offset)
    }

    /// The shapes of the three arms that hold what it knows. The first has the box with its lines along x, and the
    /// others have the rest of its lines along y and z.
    #[inline]
    fn arms(&self) -> [[usize; 3]; 3] {
        let ([x, y, z], known) = (self.shape(), self.known_shape());
        [[known[0], y, z], [x, known[1] - y, z], [x, y, known[2] - z]]
    }

    /// How many cells those have.
    pub fn known_cells(&self) -> usize {
        self.arms()
            .iter()
            .map(|arm| arm.iter().copied().fold(1, usize::saturating_mul))
            .fold(0, usize::saturating_add)
    }

    /// The index among them of a cell of the mesh, which must lie on a line through the box.
    #[inline]
    pub(super) fn known_index(&self, position: [usize; 3]) -> usize {
        let offset =
            |axis: usize, cell| self.known_offset(axis, cell).expect("the rank knows the cells of its spans");
        let (arms, mut at) =
            (self.arms(), [0, 1, 2].map(|axis| position[axis].wrapping_sub(self.own[axis].start)));
        let axis = (1..3).find(|&axis| at[axis] >= self.own[axis].len()).unwrap_or(0);
        at[axis] = offset(axis, position[axis]);
        if axis > 0 && at[axis] > offset(axis, self.own[axis].start) {
            at[axis] -= self.own[axis].len();
        }
        let before: usize = arms[..axis].iter().map(|arm| arm.iter().product::<usize>()).sum();
        before + at[0] + arms[axis][0] * (at[1] + arms[axis][1] * at[2])
    }

    /// Those cells in their order, as runs along x. Each comes with a position in its row.
    pub(super) fn known_runs(&self) -> impl Iterator<Item = ([usize; 3], Range<usize>)> {
        (0..3).flat_map(move |arm| {
            let along = |axis: usize| match axis == arm {
                true => Vec::from_iter(self.known(axis).filter(|cell| !self.own[axis].contains(cell))),
                false => Vec::from_iter(self.own[axis].clone()),
            };
            let ((first, count), cells, y) = (self.known[0], self.partition.shape[0], along(1));
            let runs = match arm {
                0 => [first..cells.min(first + count), 0..(first + count).saturating_sub(cells)],
                _ => [self.own[0].clone(), 0..0],
            };
            let rows = along(2).into_iter().flat_map(move |k| y.clone().into_iter().map(move |j| [0, j, k]));
            rows.flat_map(move |row| runs.clone().map(|run| (row, run))).filter(|run| !run.1.is_empty())
        })
    }

    /// The cells that a rank writes and reads. They follow each other in a file, which the rows of a box do not.
    fn run_of(&self, rank: usize) -> Range<usize> {
        let cells = self.partition.shape.iter().product::<usize>() as u128;
        let cut = |rank: usize| (cells * rank as u128 / self.ranks.count() as u128) as usize;
        cut(rank)..cut(rank + 1)
    }

    /// How many pieces each run has. They go round one at a time, so that they take little memory.
    pub fn pieces(&self) -> usize {
        self.run_of(self.ranks.count() - 1).len().div_ceil(PIECE)
    }

    fn piece_of(&self, rank: usize, piece: usize) -> Range<usize> {
        let run = self.run_of(rank);
        run.end.min(run.start + piece * PIECE)..run.end.min(run.start + (piece + 1) * PIECE)
    }

    /// The cells of the piece of this rank's run that has this index.
    pub fn piece(&self, piece: usize) -> Range<usize> {
        self.piece_of(self.ranks.rank(), piece)
    }

    /// Which of the cells of a box, in their order, lie in a `run`.
    fn among(&self, cuboid: &Cuboid, run: &Range<usize>) -> Range<usize> {
        let [nx, ny, _] = self.partition.shape;
        let before = |cell: usize| {
            let position = [cell % nx, cell / nx % ny, cell / nx / ny];
            (0..3).fold((0, 1), |(inner, size), axis| {
                let own = &cuboid[axis];
                let whole = position[axis].clamp(own.start, own.end) - own.start;
                (whole * size + if own.contains(&position[axis]) { inner } else { 0 }, size * own.len())
            })
        };
        before(run.start).0..before(run.end).0
    }

    /// Each rank whose `piece` has cells of this box, and which those are.
    fn takers(&self, piece: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let own = move |rank| (rank, self.among(&self.own, &self.piece_of(rank, piece)));
        (0..self.ranks.count()).map(own).filter(|taken| !taken.1.is_empty())
    }

    /// Each rank whose box has some of these `cells`, and room for those.
    fn givers(&self, cells: &Range<usize>) -> Vec<Parcel> {
        let counts =
            (0..self.ranks.count()).map(|rank| (rank, self.among(&self.partition.box_of(rank), cells).len()));
        counts.filter(|own| own.1 > 0).map(|(rank, count)| (rank, vec![0.0; count])).collect()
    }

    /// Pairs the values that a rank gives with their places among these `cells`.
    fn pair(
        &self,
        cells: &Range<usize>,
        (rank, values): &mut Parcel,
        mut visit: impl FnMut(&mut [f64], Range<usize>),
    ) {
        let (mut cuboid, plane) =
            (self.partition.box_of(*rank), self.partition.shape[0] * self.partition.shape[1]);
        cuboid[2] = overlap(&cuboid[2], &(cells.start / plane..cells.end.div_ceil(plane)));
        let mut rest = &mut values[..];
        for row in self.rows(&cuboid).map(|row| overlap(&row, cells)) {
            if let Some(own) = rest.split_off_mut(..row.len()).filter(|own| !own.is_empty()) {
                visit(own, row.start - cells.start..row.end - cells.start);
            }
        }
    }

    /// Sends each parcel to its rank, which may be this one, and fills the `rooms`.
    fn pass(&self, parcels: &[Parcel], rooms: &mut [Parcel]) {
        let me = self.ranks.rank();
        let own = parcels.iter().find(|own| own.0 == me).zip(rooms.iter_mut().find(|own| own.0 == me));
        own.into_iter().for_each(|(parcel, room)| room.1.copy_from_slice(&parcel.1));
        let sends: Vec<_> = parcels.iter().filter(|own| own.0 != me).map(|own| (own.0, &own.1[..])).collect();
        let mut receives: Vec<_> =
            rooms.iter_mut().filter(|own| own.0 != me).map(|own| (own.0, &mut own.1[..])).collect();
        self.ranks.exchange(&sends, &mut receives, &mut || false);
    }

    /// The values in a [piece](Self::piece). Each rank's `values` gives those in some cells of its box.
    pub fn to_piece(&self, piece: usize, values: &dyn Fn(Range<usize>) -> Vec<f64>) -> Vec<f64> {
        let cells = self.piece(piece);
        let (mut givers, mut whole) = (self.givers(&cells), vec![0.0; cells.len()]);
        self.pass(
            &self.takers(piece).map(|(rank, own)| (rank, values(own))).collect::<Vec<_>>(),
            &mut givers,
        );
        for giver in &mut givers {
            self.pair(&cells, giver, |given, place| whole[place].copy_from_slice(given));
        }
        whole
    }

    /// The values in its box, from what each rank `reads` of the cells of its pieces.
    pub fn to_box(&self, read: &mut dyn FnMut(Range<usize>) -> Vec<f64>) -> Vec<f64> {
        let mut values = vec![0.0; self.cells()];
        for piece in 0..self.pieces() {
            let cells = self.piece(piece);
            let (mut givers, whole) = (self.givers(&cells), read(cells.clone()));
            for giver in &mut givers {
                self.pair(&cells, giver, |room, place| room.copy_from_slice(&whole[place]));
            }
            let mut rooms: Vec<_> =
                self.takers(piece).map(|(rank, own)| (rank, vec![0.0; own.len()])).collect();
            self.pass(&givers, &mut rooms);
            self.takers(piece).zip(rooms).for_each(|((_, own), room)| values[own].copy_from_slice(&room.1));
        }
        values
    }

    /// The values of the whole mesh on every rank, from those in their boxes.
    pub fn gathered(&self, values: &[f64]) -> Vec<f64> {
        let run = (0..self.pieces()).flat_map(|piece| self.to_piece(piece, &|cells| values[cells].into()));
        self.ranks.merged(run.collect::<Vec<_>>(), |own, other| own.extend(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Grid;

    #[test]
    fn the_pieces_of_a_file_hold_for_4096_cubed() {
        let side = Grid::new(0.0, 1.0, 4096);
        let partition = Partition::new(Mesh::space(side, side, side).shape(), 4096, [false; 3]);
        let own = partition.box_of(4095);
        let part = Part { ranks: Ranks::default(), partition, own, known: [(0, 0); 3], is_whole: [false; 3] };
        assert_eq!((part.most_cells(), part.run_of(0)), (1 << 24, 0..1 << 36));
        assert_eq!(part.own_rows().last(), Some((1 << 36) - 256..1 << 36));
        // The last plane holds the last of the box's 256.
        assert_eq!(part.among(&part.own, &(4095 << 24..1 << 36)), 255 << 16..1 << 24);
        assert!(part.among(&part.own, &(0..3840 << 24)).is_empty());
    }
}
