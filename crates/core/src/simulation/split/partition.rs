//! The cut of a mesh into one box for each rank.

use super::cuboid::Cuboid;
use std::ops::Range;

/// The fewest cells of a box along an axis that is cut. An open end reads so many.
const NARROWEST: usize = 4;

/// The halos along an axis cost about so many layers of cells. Those along x also take rows out of their place.
const HALO_COSTS: [f64; 3] = [6.0, 4.0, 3.9];

/// Up to this share of the ranks may stay idle, if the others then get better boxes.
const IDLE: f64 = 0.1;

/// Ranks count boxes with x fastest. Any beyond the last have an empty one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Partition {
    /// For each axis, its cells and its boxes.
    pub shape: [usize; 3],
    pub counts: [usize; 3],
}

impl Partition {
    /// The one with the quickest step. Along an axis that `is_whole`, a rank steps whole lines whatever its box.
    pub(super) fn new(shape: [usize; 3], ranks: usize, is_whole: [bool; 3]) -> Self {
        let most = shape.map(|cells| (cells / NARROWEST).max(1));
        let cost = |counts: [usize; 3]| {
            let widths = [0, 1, 2].map(|axis| shape[axis].div_ceil(counts[axis]) as f64);
            let beyond = |axis: usize| match counts[axis] {
                1 => 0.0,
                count if is_whole[axis] => (count - 1) as f64,
                // Unless the axis is periodic, each of two boxes has only one halo.
                2 => 0.5 * HALO_COSTS[axis] / widths[axis],
                _ => HALO_COSTS[axis] / widths[axis],
            };
            widths.iter().product::<f64>() * (3.0 + (0..3).map(beyond).sum::<f64>())
        };
        let divisors =
            |whole: usize, most: usize| (1..=whole.min(most)).filter(move |&part| whole.is_multiple_of(part));
        let mut best: Option<(f64, [usize; 3])> = None;
        for used in (1..=ranks.min(most.into_iter().fold(1, usize::saturating_mul))).rev() {
            if best.is_some() && (used as f64) < (1.0 - IDLE) * ranks as f64 {
                break;
            }
            for z in divisors(used, most[2]) {
                for counts in divisors(used / z, most[1]).map(|y| [used / z / y, y, z]) {
                    if counts[0] <= most[0] && best.is_none_or(|best| cost(counts) < best.0) {
                        best = Some((cost(counts), counts));
                    }
                }
            }
        }
        Self { shape, counts: best.map_or([1; 3], |best| best.1) }
    }

    /// The place of a rank's box along each axis, unless it is idle.
    pub(super) fn place_of(&self, rank: usize) -> Option<[usize; 3]> {
        let [x, y, z] = self.counts;
        (rank < x * y * z).then_some([rank % x, rank / x % y, rank / x / y])
    }

    pub(super) fn rank_at(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.counts[0] * (j + self.counts[1] * k)
    }

    /// The cells along an axis of the boxes at a `place` on it.
    pub(super) fn cells(&self, axis: usize, place: usize) -> Range<usize> {
        let cut = |place: usize| place * self.shape[axis] / self.counts[axis];
        cut(place)..cut(place + 1)
    }

    /// The place along an axis of the boxes that have this `cell` of it.
    pub(super) fn place_with(&self, axis: usize, cell: usize) -> usize {
        ((cell + 1) * self.counts[axis] - 1) / self.shape[axis]
    }

    pub(super) fn owner(&self, position: [usize; 3]) -> usize {
        self.rank_at([0, 1, 2].map(|axis| self.place_with(axis, position[axis])))
    }

    pub(super) fn box_of(&self, rank: usize) -> Cuboid {
        self.place_of(rank)
            .map_or_else(Cuboid::default, |place| [0, 1, 2].map(|axis| self.cells(axis, place[axis])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_has_one_owner() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (shape, ranks) = ([(); 3].map(|()| random.usize(1..30)), random.usize(1..40));
            let partition = Partition::new(shape, ranks, [(); 3].map(|()| random.bool()));
            let mut cells = 0;
            for rank in 0..ranks {
                let own = partition.box_of(rank);
                cells += own.iter().map(Range::len).product::<usize>();
                for corner in (0..8).filter(|_| !own[0].is_empty()) {
                    let end = |axis: usize| [own[axis].start, own[axis].end - 1][corner >> axis & 1];
                    assert_eq!(partition.owner([0, 1, 2].map(end)), rank);
                }
            }
            assert_eq!(cells, shape.iter().product());
        }
    }

    #[test]
    fn boxes_are_compact_and_spare_whole_lines() {
        let counts = |shape, ranks, is_whole| Partition::new(shape, ranks, is_whole).counts;
        assert_eq!(counts([4096; 3], 4096, [false; 3]), [16; 3]);
        assert_eq!(counts([128; 3], 2, [false; 3]), [1, 1, 2]);
        assert_eq!(counts([64, 64, 1], 4, [false; 3]), [2, 2, 1]);
        assert_eq!(counts([64, 256, 1], 4, [false, true, false]), [4, 1, 1]);
        // A prime number of ranks would give slabs of one cell.
        assert!((480..509).contains(&counts([512; 3], 509, [false; 3]).iter().product::<usize>()));
    }
}
