//! Small dense linear algebra.

use super::real::{Real, column, select_each};

/// Rows of a square matrix.
pub(crate) type Matrix<const N: usize> = [[f64; N]; N];

/// Solves `a x = b` by elimination, with rows scaled and pivoted in each lane.
/// A singular matrix gives values that are not finite.
#[inline(always)]
pub(crate) fn solve<R: Real, const N: usize>(mut a: [[R; N]; N], mut b: [R; N]) -> [R; N] {
    for i in 0..N {
        let mut largest = a[i][0].base().abs();
        for j in 1..N {
            largest = largest.max(a[i][j].base().abs());
        }
        let factor = largest.recip();
        for j in 0..N {
            a[i][j] = a[i][j].scale(factor);
        }
        b[i] = b[i].scale(factor);
    }
    for k in 0..N {
        for i in k + 1..N {
            let swap = a[k][k].abs().lt(a[i][k].abs());
            if R::any(swap) {
                (a[k], a[i]) = (select_each(swap, &a[i], &a[k]), select_each(swap, &a[k], &a[i]));
                (b[k], b[i]) = (R::select(swap, b[i], b[k]), R::select(swap, b[k], b[i]));
            }
        }
        a[k][k] = a[k][k].recip();
        for i in k + 1..N {
            let factor = -(a[i][k] * a[k][k]);
            for j in k + 1..N {
                a[i][j] = a[k][j].mul_add(factor, a[i][j]);
            }
            b[i] = b[k].mul_add(factor, b[i]);
        }
    }
    for k in (0..N).rev() {
        for j in k + 1..N {
            b[k] = b[k] - a[k][j] * b[j];
        }
        b[k] = b[k] * a[k][k];
    }
    b
}

#[inline(always)]
pub(crate) fn unit<const N: usize>(k: usize) -> [f64; N] {
    let mut vector = [0.0; N];
    vector[k] = 1.0;
    vector
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `Σ weights[j] vectors[j]`: a matrix stored by columns, times a vector.
#[inline]
pub(crate) fn combination<const N: usize>(vectors: &[[f64; N]], weights: &[f64]) -> [f64; N] {
    let mut sum = [0.0; N];
    for (vector, weight) in vectors.iter().zip(weights) {
        for i in 0..N {
            sum[i] += weight * vector[i];
        }
    }
    sum
}

/// Solves `Σ x[j] columns[j] = b`.
pub(crate) fn solve_columns<const N: usize>(columns: &Matrix<N>, b: [f64; N]) -> [f64; N] {
    let mut rows = *columns;
    for i in 0..N {
        rows[i] = column(columns, i);
    }
    solve(rows, b)
}

/// The largest magnitude, or infinity if any value is NaN.
#[inline]
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let size = |value: f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
    values.into_iter().map(size).fold(0.0, Real::max)
}

/// The largest `|vector[i]| / scales[i]`, where 0/0 is 0.
#[inline]
pub(crate) fn relative_size<const N: usize>(vector: &[f64; N], scales: &[f64; N]) -> f64 {
    largest((0..N).map(|i| if vector[i] == 0.0 { 0.0 } else { vector[i] / scales[i] }))
}

/// The sum of the values, and that of their magnitudes.
pub(crate) fn sums(values: &[f64]) -> [f64; 2] {
    // Eight running sums, since one would wait on each addition in turn.
    let (mut sums, mut sizes) = ([0.0; 8], [0.0; 8]);
    let mut add = |chunk: &[f64]| {
        for (lane, &value) in chunk.iter().enumerate() {
            (sums[lane], sizes[lane]) = (sums[lane] + value, sizes[lane] + value.abs());
        }
    };
    let (chunks, rest) = values.as_chunks::<8>();
    chunks.iter().for_each(|chunk| add(chunk));
    add(rest);
    [sums.iter().sum(), sizes.iter().sum()]
}

#[cfg(test)]
mod tests {
    #[test]
    fn solves_with_a_zero_pivot_and_rows_of_unlike_size() {
        let x = super::solve([[0.0, 2e-20, 1e-20], [3e9, 1e9, 0.0], [1.0, 1.0, 1.0]], [7e-20, 5e9, 6.0]);
        for (got, want) in x.iter().zip([1.0, 2.0, 3.0]) {
            assert!((got - want).abs() < 1e-14, "{x:?}");
        }
    }
}
