//! Vector passes that know no physics: turning strips of a sheet into rows, and finding the cells that a step can change.

use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::lanes::{Lanes, MAX_LANES};
use std::ops::Range;

/// The lines of a sheet that are turned together. Each place along them lies in a page of its own, which is dear to reach.
pub(super) const STRIP: usize = 4 * MAX_LANES;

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

/// For each variable and each place along the lines of a sheet, their cells there.
pub(super) type Places<'a> = [Vec<&'a mut [f64]>];

pub(super) trait Strips: Send + Sync {
    /// Copies these `cells` of up to a strip of lines of a sheet to the `rows`, which hold each variable of each line in turn.
    /// They start at a whole vector, and go this far into the rows.
    fn gather(&self, sheet: (&Places, Range<usize>), cells: Range<usize>, rows: (&mut [&mut [f64]], usize));
    /// The reverse of that.
    fn scatter(&self, sheet: (&mut Places, Range<usize>), cells: Range<usize>, rows: (&[&mut [f64]], usize));
    /// For each strip of a sheet of so many `lines`, the places from the first to the last at which a cell is not quiet.
    /// Only these `places` are looked at.
    fn find_windows(&self, sheet: (&Places, usize), places: Range<usize>, quiet: Quiet) -> Vec<Range<usize>>;
    /// Adds the stretches of one line's `cells` that are not quiet to `busy`, widened by the `reach` of a step.
    /// Only those in the `window` are looked at.
    fn find_busy(
        &self,
        rows: &[&mut [f64]],
        spans: [Range<usize>; 2],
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
        Some(last) if cells.start <= last.end => last.end = last.end.max(cells.end),
        _ => busy.push(cells),
    }
}

/// Swaps the rows and the columns of the square that the first vectors make.
#[inline(always)]
fn transpose<R: Lanes>(square: &mut [R; MAX_LANES]) {
    for _ in 0..R::LANES.ilog2() {
        let before = *square;
        for k in 0..R::LANES / 2 {
            [square[2 * k], square[2 * k + 1]] = before[k].interleaved(before[k + R::LANES / 2]);
        }
    }
}

/// Runs `$body` for each square of one variable in these `$cells` of a strip, with its first cell and its first line.
macro_rules! each_square {
    ($lanes:ident, $variables:expr, $cells:ident, $lines:ident, |$variable:ident, $cell:ident, $line:ident, $square:ident| $body:block) => {
        R::outline(
            $lanes,
            #[inline(always)]
            || {
                for $variable in 0..$variables {
                    for $cell in
                        (0..$cells.len().div_ceil(R::LANES)).map(|vector| $cells.start + vector * R::LANES)
                    {
                        for $line in (0..$lines.len().div_ceil(R::LANES)).map(|vector| vector * R::LANES) {
                            let mut $square = [$lanes; MAX_LANES];
                            $body
                        }
                    }
                }
            },
        )
    };
}

impl<R: Lanes> Strips for R {
    fn gather(
        &self,
        (sheet, lines): (&Places, Range<usize>),
        cells: Range<usize>,
        (rows, first): (&mut [&mut [f64]], usize),
    ) {
        let (lanes, variables) = (*self, sheet.len());
        each_square!(lanes, variables, cells, lines, |variable, cell, line, square| {
            for k in 0..R::LANES {
                square[k] = lanes.load(sheet[variable][(cell + k).min(cells.end - 1)], lines.start + line);
            }
            transpose(&mut square);
            for k in 0..R::LANES {
                square[k].store(rows[(line + k) * variables + variable], first + cell);
            }
        });
    }

    fn scatter(
        &self,
        (sheet, lines): (&mut Places, Range<usize>),
        cells: Range<usize>,
        (rows, first): (&[&mut [f64]], usize),
    ) {
        let (lanes, variables) = (*self, sheet.len());
        each_square!(lanes, variables, cells, lines, |variable, cell, line, square| {
            for k in 0..R::LANES {
                square[k] = lanes.load(rows[(line + k) * variables + variable], first + cell);
            }
            transpose(&mut square);
            for k in 0..R::LANES {
                if cell + k < cells.end {
                    square[k].store(sheet[variable][cell + k], lines.start + line);
                }
            }
        });
    }

    fn find_windows(
        &self,
        (sheet, lines): (&Places, usize),
        places: Range<usize>,
        quiet: Quiet,
    ) -> Vec<Range<usize>> {
        let (lanes, cells) = (*self, sheet[0].len());
        R::outline(
            lanes,
            #[inline(always)]
            || {
                // The places are read whole and in order, from each end until every strip has shown a busy cell.
                let (mut windows, mut open) = (vec![0..0; lines.div_ceil(STRIP)], Vec::new());
                for is_upward in [true, false] {
                    open.clear();
                    open.extend((0..windows.len()).filter(|&strip| is_upward || !windows[strip].is_empty()));
                    for place in (0..places.len())
                        .map(|step| if is_upward { places.start + step } else { places.end - 1 - step })
                    {
                        let (next, mut left) = ((place + 1).min(cells - 1), 0);
                        for index in 0..open.len() {
                            let (strip, mut bits) = (open[index], 0);
                            let count = STRIP.min(lines - strip * STRIP);
                            for line in (0..count.div_ceil(R::LANES)).map(|vector| vector * R::LANES) {
                                let [own, change] = busy_bits(
                                    lanes,
                                    (sheet.len(), quiet),
                                    #[inline(always)]
                                    |row, ahead| {
                                        lanes.load(sheet[row][[place, next][ahead]], strip * STRIP + line)
                                    },
                                );
                                bits |= (own | change) << line;
                            }
                            if bits & first_bits(count) == 0 {
                                (open[left], left) = (strip, left + 1);
                            } else {
                                windows[strip] =
                                    if is_upward { place } else { windows[strip].start }..place + 1;
                            }
                        }
                        open.truncate(left);
                        if left == 0 {
                            break;
                        }
                    }
                }
                windows
            },
        )
    }

    fn find_busy(
        &self,
        rows: &[&mut [f64]],
        [cells, window]: [Range<usize>; 2],
        (quiet, reach): (Quiet, usize),
        busy: &mut Vec<Range<usize>>,
    ) {
        let (lanes, end) = (*self, cells.end.min(window.end));
        R::outline(
            lanes,
            #[inline(always)]
            || {
                let (mut at, mut resume) = (cells.start.max(window.start), None);
                while at < end {
                    let [own, change] = busy_bits(
                        lanes,
                        (rows.len(), quiet),
                        #[inline(always)]
                        |row, ahead| lanes.load(rows[row], at + ahead),
                    );
                    let bits = (own | change & first_bits(cells.end - 1 - at)) & first_bits(end - at);
                    let next = at + R::LANES;
                    if bits == 0 {
                        at = resume.take().unwrap_or(next);
                        continue;
                    }
                    let (first, last) = (at + bits.trailing_zeros() as usize, at + bits.ilog2() as usize);
                    add_busy(
                        busy,
                        first.saturating_sub(reach).max(cells.start)..(last + reach + 1).min(cells.end),
                    );
                    // If a cell this far ahead is busy too, those between belong to the stretch and need no look.
                    let ahead = (last + 2 + 2 * reach - R::LANES).min(end - 1);
                    (at, resume) = if ahead > next { (ahead, Some(next)) } else { (next, None) };
                }
            },
        );
    }
}

/// The bits of up to so many lanes.
#[inline(always)]
fn first_bits(count: usize) -> u64 {
    (1 << count.min(STRIP)) - 1
}

/// A bit for each cell that is not quiet in itself, and one for each that differs from the next where that counts.
/// `value` gives one of so many `rows` in these cells (0) or the next (1).
#[inline(always)]
fn busy_bits<R: Lanes>(
    lanes: R,
    (rows, quiet): (usize, Quiet),
    value: impl Fn(usize, usize) -> R,
) -> [u64; 2] {
    let zero = lanes.constant(0.0);
    let own = match quiet {
        Quiet::Uniform => 0,
        Quiet::Resting(row) => R::bits(value(row, 0).abs().positive()),
        Quiet::Empty(row, cutoff) => return [R::bits((zero + cutoff).lt(value(row, 0))), 0],
        Quiet::Never => return [R::bits(zero.le(zero)), 0],
    };
    let mut change = zero;
    for row in 0..rows {
        change = change + (value(row, 1) - value(row, 0)).abs();
    }
    [own, R::bits(change.positive())]
}
