//! Means of functions that may jump, kink or peak anywhere.

use super::array::{Each, tabulate};
use super::linear::largest;
use super::quadrature::{GAUSS_3, LOBATTO_5, inner_nodes};

/// The gap between two rules at which an interval is halved, relative to the mean. The better rule errs by far less.
const TOLERANCE: f64 = 1e-11;

/// Tells where a function has structure that a few samples could miss. For an interval, it gives the
/// end of the first part that holds no jump, kink or narrow peak.
pub(crate) type Breaks<'a> = dyn Fn(f64, f64) -> f64 + Send + Sync + 'a;

/// The first break in `a..b`, or else `b`. One within `margin` of an end is none.
pub(crate) fn next_break(breaks: Option<&Breaks>, a: f64, b: f64, margin: f64) -> f64 {
    let (from, to) = (a + margin, b - margin);
    breaks.filter(|_| from < to).map(|breaks| breaks(from, to)).filter(|&end| end < to).unwrap_or(b)
}

/// The parts of `from..to` that end where `next` says. After `most` of them, the rest is one.
pub(crate) fn spans(
    mut from: f64,
    to: f64,
    next: &dyn Fn(f64, f64) -> f64,
    mut most: usize,
) -> impl Iterator<Item = (f64, f64)> {
    std::iter::from_fn(move || {
        (from < to).then(|| {
            most = most.saturating_sub(1);
            let end = Some(most).filter(|&left| left > 0).map(|_| next(from, to));
            let end = end.filter(|&end| from < end && end < to).unwrap_or(to);
            (std::mem::replace(&mut from, end), end)
        })
    })
}

/// The means of functions over the cells of a grid, in a bounded time however rough they are.
pub(crate) struct Averager<'a> {
    breaks: Option<&'a Breaks<'a>>,
    /// The round-off in a position.
    margin: f64,
    /// How often each cell may halve an interval, and how many more parts all cells may have together.
    halvings: usize,
    spare: usize,
}

/// A weighted mean, accumulated over intervals.
#[derive(Clone, Copy)]
pub(crate) struct Mean<const N: usize> {
    pub value: [f64; N],
    weight: f64,
}

/// Gives the value and the weight at a position.
type Integrand<'a, E, const N: usize> = dyn FnMut(f64) -> Result<([f64; N], f64), E> + 'a;

impl<const N: usize> Mean<N> {
    pub(crate) const EMPTY: Self = Self { value: [0.0; N], weight: 0.0 };

    /// Adds a `value`, which may leave out the last entries.
    #[inline]
    pub(crate) fn add(&mut self, value: &[f64], weight: f64) {
        let total = self.weight + weight;
        let shares = [self.weight / total, weight / total];
        for (mean, &value) in self.value.iter_mut().zip(value) {
            // A constant stays exact, and a light part with huge values leaves no round-off behind.
            if value != *mean && weight != 0.0 {
                *mean = *mean * shares[0] + value * shares[1];
            }
        }
        self.weight = total;
    }
}

impl<'a> Averager<'a> {
    /// The parts that each cell may have in any case.
    const PARTS: usize = 16;

    pub(crate) fn new(cells: usize, margin: f64, breaks: Option<&'a Breaks<'a>>) -> Self {
        let halvings = (20_000_000 / cells).clamp(40, 200);
        Self { breaks, margin, halvings, spare: 2_000_000 }
    }

    /// Whether `a..b` has a break.
    pub(crate) fn is_broken(&self, a: f64, b: f64) -> bool {
        next_break(self.breaks, a, b, self.margin) < b
    }

    /// Adds `a..b` to `mean`, in parts between the breaks.
    pub(crate) fn add<E, const N: usize>(
        &mut self,
        mean: &mut Mean<N>,
        (a, b): (f64, f64),
        f: &mut Integrand<E, N>,
    ) -> Result<(), E> {
        let (mut spare, next) = (self.spare, |a, b| next_break(self.breaks, a, b, self.margin));
        for (part, span) in spans(a, b, &next, Self::PARTS + spare).enumerate() {
            let allowed = if part < Self::PARTS { self.halvings } else { self.halvings.min(spare) };
            let mut halvings = allowed;
            self.add_part(mean, span, 1.0, &mut halvings, f)?;
            if part >= Self::PARTS {
                spare = spare.saturating_sub(1 + allowed - halvings);
            }
        }
        self.spare = spare;
        Ok(())
    }

    /// Halves the interval around jumps and kinks. It is this `share` of its part.
    fn add_part<E, const N: usize>(
        &self,
        mean: &mut Mean<N>,
        (a, b): (f64, f64),
        share: f64,
        halvings: &mut usize,
        f: &mut Integrand<E, N>,
    ) -> Result<(), E> {
        let (mut first, mut size) = (None, [0.0_f64; N]);
        // Sums are taken of differences from the first sample, which keeps a constant exact.
        let mut apply = |rule: &[(f64, f64)], nodes: &[f64]| {
            let (mut sum, mut total) = ([0.0; N], 0.0);
            for (&(_, w), &x) in rule.iter().zip(nodes) {
                let (value, weight) = f(x)?;
                let first = *first.get_or_insert(value);
                for i in 0..N {
                    sum[i] += w * weight * (value[i] - first[i]);
                    size[i] = size[i].max((weight * value[i]).abs()).max((weight * first[i]).abs());
                }
                total += w * weight;
            }
            Ok((sum, total))
        };
        let (sum, weight) = apply(&LOBATTO_5, &inner_nodes(a, b, self.margin))?;
        let (rough, _) = apply(&GAUSS_3, &GAUSS_3.each(|(node, _)| a + node * (b - a)))?;
        let gap = largest((0..N).filter(|&i| size[i] > 0.0).map(|i| (sum[i] - rough[i]) / size[i]));
        // The gap is the error of the lower rule, far above that of the one used.
        if gap * share > TOLERANCE && *halvings > 0 && b - a > self.margin {
            *halvings -= 1;
            let middle = 0.5 * (a + b);
            self.add_part(mean, (a, middle), 0.5 * share, halvings, f)?;
            return self.add_part(mean, (middle, b), 0.5 * share, halvings, f);
        }
        let first = first.unwrap_or([f64::NAN; N]);
        mean.add(&tabulate::<f64, N>(|i| first[i] + sum[i] / weight), (b - a) * weight);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_of(breaks: Option<&Breaks>, f: impl Fn(f64) -> f64) -> f64 {
        let mut mean = Mean::EMPTY;
        Averager::new(1, 1e-15, breaks)
            .add(&mut mean, (0.0, 1.0), &mut |x| Ok::<_, ()>(([f(x)], x)))
            .unwrap();
        mean.value[0]
    }

    #[test]
    fn the_mean_finds_a_jump_inside_the_interval() {
        assert!((mean_of(None, |x| if x < 0.3 { 1.0 } else { 2.0 }) - 1.91).abs() < 1e-10);
    }

    #[test]
    fn a_huge_value_of_little_weight_leaves_no_round_off() {
        let mean =
            mean_of(Some(&|a, b| if a < 1e-7 { 1e-7 } else { b }), |x| if x < 1e-7 { 1e14 } else { 1.0 });
        assert!((mean - 2.0).abs() < 1e-7, "{mean}");
    }
}
