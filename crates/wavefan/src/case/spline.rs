//! Smooth interpolation of a table, without overshoot: the monotone cubic of Fritsch and Butland
//! (SIAM J. Sci. Stat. Comput. 5, 1984).

use super::formula::Number;

#[derive(Debug)]
pub(super) struct Spline {
    /// In ascending x; at least two.
    pub rows: Vec<(f64, f64)>,
    slopes: Vec<f64>,
}

impl Spline {
    pub(super) fn new(rows: Vec<(f64, f64)>) -> Self {
        let steps: Vec<(f64, f64)> = rows
            .windows(2)
            .map(|pair| (pair[1].0 - pair[0].0, (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0)))
            .collect();
        let agree = |a: f64, b: f64| a.sign() * b.sign() > 0.0;
        let end = |(h0, s0): (f64, f64), (h1, s1): (f64, f64)| {
            let slope = s0 + (s0 - s1) * h0 / (h0 + h1);
            if agree(slope, s0) { slope.abs().min(3.0 * s0.abs()).copysign(s0) } else { 0.0 }
        };
        let inner = steps.windows(2).map(|pair| {
            let ((h0, s0), (h1, s1)) = (pair[0], pair[1]);
            if agree(s0, s1) { 3.0 * (h0 + h1) / ((2.0 * h1 + h0) / s0 + (h1 + 2.0 * h0) / s1) } else { 0.0 }
        });
        let last = steps.len() - 1;
        let slopes = [end(steps[0], steps[last.min(1)])]
            .into_iter()
            .chain(inner)
            .chain([end(steps[last], steps[last.saturating_sub(1)])]);
        Self { slopes: slopes.collect(), rows }
    }

    /// Beyond the ends, the end's value.
    pub(super) fn evaluate<T: Number>(&self, x: T) -> T {
        let after = self.rows.partition_point(|row| (x - row.0).sign() >= 0.0);
        if after == 0 || after == self.rows.len() {
            return T::of(self.rows[after.saturating_sub(1)].1);
        }
        let ((x0, y0), (x1, y1)) = (self.rows[after - 1], self.rows[after]);
        let (rise, [a, b]) = (y1 - y0, [after - 1, after].map(|row| self.slopes[row] * (x1 - x0)));
        let s = (x - x0) / (x1 - x0);
        let value = s * (s * (s * (a + b - 2.0 * rise) + (3.0 * rise - 2.0 * a - b)) + a) + y0;
        // Round-off must not take a depth or density below the table's zero.
        if (value - y0.min(y1)).sign() < 0.0 { T::of(y0.min(y1)) } else { value }
    }
}

#[cfg(test)]
mod tests {
    use super::Spline;

    #[test]
    fn a_step_is_not_overshot_and_a_smooth_curve_is_third_order() {
        let step = Spline::new(vec![(0.0, 1.0), (1.0, 1.0), (1.1, 5.0), (3.0, 5.1)]);
        let values: Vec<f64> = (0..=300).map(|i| step.evaluate(f64::from(i) / 100.0)).collect();
        assert!(values.is_sorted() && values[0] == 1.0 && values[300] == 5.1);
        let error = |n: i32| {
            let spline =
                Spline::new((0..=n).map(|i| f64::from(i) / f64::from(n)).map(|x| (x, x.exp())).collect());
            (0..1000)
                .map(|i| f64::from(i) / 1e3)
                .map(|x| (spline.evaluate(x) - x.exp()).abs())
                .fold(0.0, f64::max)
        };
        assert!(error(10) / error(20) > 7.0);
    }
}
