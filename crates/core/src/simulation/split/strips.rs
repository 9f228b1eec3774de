//! Vector passes that know no physics: gathering strips of lines, and finding the cells that a step can change.

use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::lanes::{Lanes, MAX_LANES};
use std::ops::Range;

/// Busy stretches closer than this are one. Their halos must not meet, and a shorter gap would save nothing.
const GAP: usize = 3 * MAX_LANES;

/// Which cells a step leaves as they are, if all in their stencil are such.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quiet {
    /// Equal ones.
    Uniform,
    /// Equal ones in which the row with this index, the momentum along the line, is zero.
    Resting(usize),
    /// Those in which the row with this index, the density, is at most this cutoff.
    Empty(usize, f64),
    Never,
}

pub(super) trait Strips: Send + Sync {
    /// Copies `cells` rows that lie a `stride` apart in `from` into the columns of so many `lines`, which lie a
    /// `pitch` apart in `to`. It reads and writes whole vectors.
    fn transpose(&self, from: (&[f64], usize), to: (&mut [f64], usize), lines: usize, cells: usize);
    /// Adds the stretches of these `cells` that are not quiet to `busy`, widened by the `reach` of a step.
    fn find_busy(
        &self,
        rows: &[&mut [f64]],
        cells: Range<usize>,
        rule: (Quiet, usize),
        busy: &mut Vec<Range<usize>>,
    );
}

pub(super) fn strips(set: InstructionSet) -> Box<dyn Strips> {
    struct Build;
    impl LaneJob for Build {
        type Output = Box<dyn Strips>;
        fn run<R: Lanes>(self, lanes: R) -> Self::Output {
            Box::new(lanes)
        }
    }
    set.dispatch(Build)
}

/// Adds a stretch that starts after those in `busy`.
pub(super) fn add_busy(busy: &mut Vec<Range<usize>>, cells: Range<usize>) {
    match busy.last_mut() {
        Some(last) if cells.start < last.end + GAP => last.end = last.end.max(cells.end),
        _ => busy.push(cells),
    }
}

impl<R: Lanes> Strips for R {
    fn transpose(
        &self,
        (from, stride): (&[f64], usize),
        (to, pitch): (&mut [f64], usize),
        lines: usize,
        cells: usize,
    ) {
        let lanes = *self;
        R::outline(
            lanes,
            #[inline(always)]
            || {
                for cell in (0..cells.div_ceil(R::LANES)).map(|vector| vector * R::LANES) {
                    for line in (0..lines.div_ceil(R::LANES)).map(|vector| vector * R::LANES) {
                        let mut square = [lanes; MAX_LANES];
                        for k in 0..R::LANES {
                            square[k] = lanes.load(from, (cell + k).min(cells - 1) * stride + line);
                        }
                        for _ in 0..R::LANES.ilog2() {
                            let before = square;
                            for k in 0..R::LANES / 2 {
                                [square[2 * k], square[2 * k + 1]] =
                                    before[k].interleaved(before[k + R::LANES / 2]);
                            }
                        }
                        for k in 0..R::LANES {
                            if line + k < lines {
                                square[k].store(to, (line + k) * pitch + cell);
                            }
                        }
                    }
                }
            },
        );
    }

    fn find_busy(
        &self,
        rows: &[&mut [f64]],
        cells: Range<usize>,
        (quiet, reach): (Quiet, usize),
        busy: &mut Vec<Range<usize>>,
    ) {
        let lanes = *self;
        R::outline(
            lanes,
            #[inline(always)]
            || {
                let mut at = cells.start;
                while at < cells.end {
                    // A stretch is at least this long, so the last cells of a busy one need no look.
                    let ahead =
                        busy.last().map_or(at, |last| (last.end + GAP + reach - R::LANES).min(cells.end - 1));
                    if ahead > at && ahead < at + GAP + 2 * reach + MAX_LANES {
                        let bits = busy_bits(lanes, rows, ahead..cells.end, quiet);
                        if bits != 0 {
                            at = ahead;
                        }
                    }
                    let bits = busy_bits(lanes, rows, at..cells.end, quiet);
                    if bits != 0 {
                        let (first, last) = (at + bits.trailing_zeros() as usize, at + bits.ilog2() as usize);
                        add_busy(
                            busy,
                            first.saturating_sub(reach).max(cells.start)..(last + reach + 1).min(cells.end),
                        );
                    }
                    at += R::LANES;
                }
            },
        );
    }
}

/// A bit for each cell of the first vector of `cells` that is not quiet, or differs from the next of them.
#[inline(always)]
fn busy_bits<R: Lanes>(lanes: R, rows: &[&mut [f64]], cells: Range<usize>, quiet: Quiet) -> u64 {
    let (zero, at, live) = (lanes.constant(0.0), cells.start, |count: usize| (1 << count.min(R::LANES)) - 1);
    let own = match quiet {
        Quiet::Uniform => 0,
        Quiet::Resting(row) => R::bits(lanes.load(rows[row], at).abs().positive()),
        Quiet::Empty(row, cutoff) => {
            return R::bits((zero + cutoff).lt(lanes.load(rows[row], at))) & live(cells.len());
        }
        Quiet::Never => u64::MAX,
    };
    let mut change = zero;
    for row in rows {
        change = change + (lanes.load(row, at + 1) - lanes.load(row, at)).abs();
    }
    own & live(cells.len()) | R::bits(change.positive()) & live(cells.len() - 1)
}
