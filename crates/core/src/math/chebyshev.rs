//! Collocation on the Chebyshev-Lobatto nodes of [-1, 1].

use super::array::{Each, tabulate};
use super::linear::combination;
use std::f64::consts::PI;

pub(crate) const MAX_NODES: usize = 17;

/// One number for each node.
pub(crate) type Weights = [f64; MAX_NODES];
/// One vector for each node.
pub(crate) type Samples<const N: usize> = [[f64; N]; MAX_NODES];

pub(crate) struct Chebyshev {
    pub count: usize,
    nodes: Weights,
    /// Row `i` gives the derivative at node `i`.
    pub derivative: [Weights; MAX_NODES],
    /// Row `i` gives the integral from -1 to node `i`.
    integral: [Weights; MAX_NODES],
}

impl Chebyshev {
    /// `count` is odd, so that the middle is a node.
    pub(crate) fn new(count: usize) -> Self {
        let last = (count - 1) as f64;
        let angle = |i: usize| PI * (1.0 - i as f64 / last);
        let mut rule = Self {
            count,
            nodes: tabulate(|i| (0.5 * PI - angle(i)).sin()),
            derivative: [[0.0; MAX_NODES]; MAX_NODES],
            integral: [[0.0; MAX_NODES]; MAX_NODES],
        };
        // The antiderivative of T_m at cos(a).
        let antiderivative = |m: f64, a: f64| {
            let lower = if m == 1.0 { 0.0 } else { ((m - 1.0) * a).cos() / (m - 1.0) };
            0.5 * (((m + 1.0) * a).cos() / (m + 1.0) - lower)
        };
        for i in 0..count {
            for j in 0..count {
                if i != j {
                    let entry = rule.barycentric(j) / rule.barycentric(i) / (rule.nodes[i] - rule.nodes[j]);
                    rule.derivative[i][j] = entry;
                    rule.derivative[i][i] -= entry;
                }
                for mode in 0..count {
                    let m = mode as f64;
                    let ends = (rule.barycentric(mode) * rule.barycentric(j)).abs();
                    let coefficient = 2.0 / last * ends * (m * angle(j)).cos();
                    rule.integral[i][j] +=
                        coefficient * (antiderivative(m, angle(i)) - antiderivative(m, PI));
                }
            }
        }
        rule
    }

    fn barycentric(&self, i: usize) -> f64 {
        let sign = if i.is_multiple_of(2) { 1.0 } else { -1.0 };
        if i == 0 || i + 1 == self.count { 0.5 * sign } else { sign }
    }

    /// The weights that interpolate at `x`.
    pub(crate) fn at(&self, x: f64) -> Weights {
        let mut weights = [0.0; MAX_NODES];
        if let Some(i) = self.nodes[..self.count].iter().position(|&node| node == x) {
            weights[i] = 1.0;
            return weights;
        }
        for i in 0..self.count {
            weights[i] = self.barycentric(i) / (x - self.nodes[i]);
        }
        let total: f64 = weights.iter().sum();
        weights.each(|weight| weight / total)
    }

    pub(crate) fn apply<const N: usize>(&self, weights: &Weights, samples: &Samples<N>) -> [f64; N] {
        combination(&samples[..self.count], weights)
    }

    /// The highest Chebyshev coefficient, which is small for a resolved function.
    pub(crate) fn last_coefficient<const N: usize>(&self, samples: &Samples<N>) -> [f64; N] {
        self.apply(&tabulate(|i| self.barycentric(i) / (self.count - 1) as f64), samples)
    }

    /// Solves `y' = slope(node, y)` with `y = start` at the point that `entry` interpolates, by
    /// Picard iteration until `settled(change, y)` holds at every node.
    pub(crate) fn solve<const N: usize>(
        &self,
        entry: &Weights,
        start: &[f64; N],
        mut slope: impl FnMut(usize, &[f64; N]) -> [f64; N],
        settled: impl Fn(&[f64; N], &[f64; N]) -> bool,
    ) -> Option<Samples<N>> {
        let (mut y, mut slopes, mut sums) =
            ([*start; MAX_NODES], [[0.0; N]; MAX_NODES], [[0.0; N]; MAX_NODES]);
        for _ in 0..80 {
            for i in 0..self.count {
                slopes[i] = slope(i, &y[i]);
            }
            for i in 0..self.count {
                sums[i] = self.apply(&self.integral[i], &slopes);
            }
            let offset = self.apply(entry, &sums);
            let mut done = true;
            for i in 0..self.count {
                let next = tabulate(|v| start[v] + (sums[i][v] - offset[v]));
                done = done && settled(&tabulate(|v| next[v] - y[i][v]), &next);
                y[i] = next;
            }
            if done {
                return Some(y);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_the_exponential_from_an_inner_point() {
        let rule = Chebyshev::new(MAX_NODES);
        let y = rule.solve(&rule.at(0.3), &[1.0], |_, y| *y, |change, _| change[0].abs() < 1e-15);
        let y = y.unwrap();
        assert!((rule.apply(&rule.at(-0.9), &y)[0] - (-1.2_f64).exp()).abs() < 1e-14);
        assert!((rule.apply(&rule.derivative[8], &y)[0] - (-0.3_f64).exp()).abs() < 1e-13);
    }
}
