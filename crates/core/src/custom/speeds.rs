//! The eigenvalues of `A = (∂U/∂q)⁻¹ ∂F/∂q`, in closed form as far as its structure gives them.
//!
//! Variables that all act on one another form a block. A block's characteristic polynomial loses any root that is
//! at hand, such as the fluid's velocity. What remains is a quadratic, or is [solved](super::roots) in each state.

use super::algebra::Sum;
use super::emit::Emitter;
use super::roots::{constant_roots, real_roots};
use super::workbench::{Matrix, Workbench, identity};
use crate::tape::Symbol;

pub(super) enum Roots {
    Closed(Sum),
    /// A centre, and the coefficients of a polynomial in the distance from it.
    Polynomial(Sum, Vec<Sum>),
}

/// Each part with the variables of its block. Equal speeds are the same sum.
pub(super) struct Spectrum(pub Vec<(Roots, Vec<usize>)>);

impl Spectrum {
    /// Any of the `guesses` may be a root.
    pub(super) fn new(bench: &mut Workbench, matrix: &Matrix, guesses: &[Sum]) -> Self {
        let mut parts: Vec<(Roots, Vec<usize>)> = Vec::new();
        for block in blocks(matrix) {
            let own: Matrix =
                block.iter().map(|&i| block.iter().map(|&j| matrix[i][j].clone()).collect()).collect();
            let diagonal = (0..matrix.len()).map(|v| matrix[v][v].clone());
            for mut roots in
                of_block(bench, &own, &guesses.iter().cloned().chain(diagonal).collect::<Vec<_>>())
            {
                let known = parts
                    .iter()
                    .filter_map(|part| if let Roots::Closed(sum) = &part.0 { Some(sum) } else { None });
                if let Roots::Closed(speed) = &mut roots
                    && let Some(same) =
                        known.into_iter().find(|known| bench.vanishes(&known.plus(-1.0, speed)))
                {
                    *speed = same.clone();
                }
                parts.push((roots, block.clone()));
            }
        }
        Self(parts)
    }

    pub(super) fn closed(&self) -> impl Iterator<Item = &Sum> {
        self.0.iter().filter_map(|part| if let Roots::Closed(speed) = &part.0 { Some(speed) } else { None })
    }

    /// All the speeds, if their form shows them to ascend.
    pub(super) fn in_order(&self, bench: &mut Workbench) -> Option<Vec<Sum>> {
        let (sample, algebra) = (&mut bench.samples.plain[0], &bench.algebra);
        let mut speeds: Vec<(f64, Sum)> =
            self.closed().map(|sum| (sample.value(algebra, sum), sum.clone())).collect();
        speeds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ascends = |pair: &[(f64, Sum)]| {
            pair[0].1 == pair[1].1 || bench.proven_sign(&pair[1].1.plus(-1.0, &pair[0].1)) == Some(1.0)
        };
        (speeds.len() == bench.count() && speeds.windows(2).all(ascends))
            .then(|| speeds.into_iter().map(|speed| speed.1).collect())
    }

    /// Each speed with its block, in no order.
    pub(super) fn emit(&self, emitter: &mut Emitter) -> Vec<(Symbol, &[usize])> {
        let mut speeds = Vec::new();
        for (roots, block) in &self.0 {
            match roots {
                Roots::Closed(speed) => speeds.push((emitter.sum(speed), &block[..])),
                Roots::Polynomial(centre, coefficients) => {
                    let is_even =
                        coefficients.len() % 2 == 0 && coefficients.iter().step_by(2).all(Sum::is_zero);
                    let (centre, roots) =
                        (emitter.sum(centre), real_roots(&emitter.sums(coefficients), is_even));
                    speeds.extend(roots.into_iter().map(|root| (centre + root, &block[..])));
                }
            }
        }
        speeds
    }
}

/// The strongly connected parts of the matrix's graph.
fn blocks(matrix: &Matrix) -> Vec<Vec<usize>> {
    let count = matrix.len();
    let mut reaches: Vec<Vec<bool>> =
        (0..count).map(|i| (0..count).map(|j| i == j || !matrix[i][j].is_zero()).collect()).collect();
    for k in 0..count {
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            reaches[i][j] |= reaches[i][k] && reaches[k][j];
        }
    }
    let block = |i: usize| (0..count).filter(|&j| reaches[i][j] && reaches[j][i]).collect::<Vec<_>>();
    (0..count).map(block).enumerate().filter(|(i, block)| block[0] == *i).map(|found| found.1).collect()
}

fn trace(matrix: &Matrix) -> Sum {
    (0..matrix.len()).fold(Sum::default(), |sum, i| sum.plus(1.0, &matrix[i][i]))
}

fn of_block(bench: &mut Workbench, matrix: &Matrix, guesses: &[Sum]) -> Vec<Roots> {
    let mut centre = trace(matrix).times(1.0 / matrix.len() as f64);
    let mut coefficients = match &matrix[..] {
        // As a square, the first term cannot be negative by round-off.
        [first, second] => {
            let square = bench.algebra.power(&first[0].plus(-1.0, &centre), 2.0);
            vec![Sum::default(), bench.algebra.add_product(&square, 1.0, [&first[1], &second[0]]).times(-1.0)]
        }
        _ => characteristic(bench, matrix, &centre),
    };
    if matrix.len() > 2
        && let Some(numbers) = coefficients.iter().map(Sum::as_constant).collect::<Option<Vec<_>>>()
        && let Some(roots) = constant_roots(&numbers)
    {
        return roots.into_iter().map(|root| Roots::Closed(centre.plus(1.0, &Sum::constant(root)))).collect();
    }
    let mut roots = Vec::new();
    while coefficients.len() > 1 {
        let divided = |guess: &Sum| {
            let mut quotient = divide(bench, &coefficients, &guess.plus(-1.0, &centre));
            bench.vanishes(&quotient.pop()?).then(|| (guess.clone(), quotient))
        };
        let Some((root, quotient)) = guesses.iter().chain([&centre]).find_map(divided) else { break };
        roots.push(Roots::Closed(root));
        // Horner's rule, done over and over, moves the centre to the mean of the other roots.
        let shift = bench.pruned(quotient[0].times(-1.0 / quotient.len() as f64));
        (centre, coefficients) = (centre.plus(1.0, &shift), quotient);
        for end in (1..=coefficients.len()).rev() {
            let moved = divide(bench, &coefficients[..end], &shift);
            coefficients.splice(..end, moved);
        }
        coefficients = coefficients.into_iter().map(|sum| bench.pruned(sum)).collect();
    }
    match &coefficients[..] {
        [_] => roots.push(Roots::Closed(centre)),
        [_, square] => {
            let half = bench.algebra.power(&square.times(-1.0), 0.5);
            roots.extend([-1.0, 1.0].map(|sign| Roots::Closed(centre.plus(sign, &half))));
        }
        _ => roots.push(Roots::Polynomial(centre, coefficients)),
    }
    roots
}

/// The quotient of a monic polynomial by `x - root`, and then the remainder.
fn divide(bench: &mut Workbench, coefficients: &[Sum], root: &Sum) -> Vec<Sum> {
    let mut carried = Sum::constant(1.0);
    let next = |coefficient| {
        carried = bench.algebra.add_product(coefficient, 1.0, [&carried, root]);
        carried.clone()
    };
    coefficients.iter().map(next).collect()
}

/// The coefficients of `det(x - (matrix - centre))` after the first, by the method of Faddeev and LeVerrier.
fn characteristic(bench: &mut Workbench, matrix: &Matrix, centre: &Sum) -> Vec<Sum> {
    let (mut power, mut coefficients) = (identity(matrix.len()), Vec::new());
    for order in 1..=matrix.len() {
        power = bench.shifted_product(&power, matrix, centre);
        let coefficient = bench.pruned(trace(&power).times(-1.0 / order as f64));
        (0..matrix.len()).for_each(|i| power[i][i] = power[i][i].plus(1.0, &coefficient));
        coefficients.push(coefficient);
    }
    coefficients
}
