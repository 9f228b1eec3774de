//! States at which sums are tried out, to tell what their form does not show.

use super::algebra::{Algebra, Atom, Sum};
use crate::math::real::Real;

/// A sum vanishes if it is below this share of the size of its terms.
const ROUND_OFF: f64 = 1e-12;

/// States are drawn from so many decades on each side of 1 in turn, since the units are not known.
const DECADES: [f64; 6] = [0.3, 1.0, 0.5, 2.0, 5.0, 10.0];

/// A number from -1 to 1 that is always the same for one `seed`.
pub(super) fn scatter(seed: [usize; 2]) -> f64 {
    let mix = |bits: u64| (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mix(mix(mix(seed[0] as u64 + 1) + seed[1] as u64)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// One state, with the value and the condition number of each atom there.
#[derive(Clone)]
pub(super) struct Sample {
    pub state: Vec<f64>,
    /// With this seed, choices are made at random. So a sum is seen to vanish only if it does in all its cases.
    wild: Option<usize>,
    atoms: Vec<[f64; 2]>,
}

impl Sample {
    /// The state of so many variables with this `number`. The bits of `positive` are those that are.
    pub(super) fn new(count: usize, number: usize, positive: u64) -> Self {
        let value = |v: usize| {
            let size = 10_f64.powf(DECADES[number % DECADES.len()] * scatter([number, v]));
            // Half of the states have no negative value, which most systems admit.
            let may_be_negative = positive >> v & 1 == 0 && number / DECADES.len() % 2 == 1;
            if may_be_negative { size.copysign(scatter([number, count + v])) } else { size }
        };
        Self::at((0..count).map(value).collect())
    }

    pub(super) fn at(state: Vec<f64>) -> Self {
        Self { state, wild: None, atoms: Vec::new() }
    }

    /// The same state with one variable changed.
    pub(super) fn with(&self, variable: usize, value: f64) -> Self {
        let mut state = self.state.clone();
        state[variable] = value;
        Self::at(state)
    }

    pub(super) fn value(&mut self, algebra: &Algebra, sum: &Sum) -> f64 {
        self.measure(algebra, sum)[0]
    }

    /// The value of a sum, and the size to which its round-off is proportional.
    fn measure(&mut self, algebra: &Algebra, sum: &Sum) -> [f64; 2] {
        for atom in &algebra.atoms[self.atoms.len()..] {
            let [value, size] = match (atom, atom.parts().first().map_or([0.0; 2], |part| self.add_up(part)))
            {
                (Atom::Leaf(number), _) => [self.state.get(*number).copied().unwrap_or(1.0), 0.0],
                (Atom::Base(_) | Atom::Sealed(_), measure) => measure,
                (Atom::Exp(_), [value, size]) => [value.exp(), value.exp() * size],
                (Atom::Ln(_), [value, size]) => [value.ln(), size / value.abs()],
                (Atom::Derivative(function, order, _), [value, size]) => {
                    let derivative = |order: usize| {
                        (1..=order).fold(function(value).get(order).copied().unwrap_or(0.0), |term, n| {
                            term * n as f64
                        })
                    };
                    [derivative(*order), derivative(order + 1).abs() * size]
                }
                (Atom::Choice([_, yes, no]), [test, _]) => {
                    let chance = self.wild.map(|seed| scatter([seed, test.to_bits() as usize >> 20]));
                    self.add_up(if chance.unwrap_or(test) > 0.0 { yes } else { no })
                }
            };
            self.atoms.push([value, if value == 0.0 { 0.0 } else { size / value.abs() }]);
        }
        self.add_up(sum)
    }

    fn add_up(&self, sum: &Sum) -> [f64; 2] {
        sum.0.iter().fold([0.0; 2], |[total, size], (powers, coefficient)| {
            let (mut term, mut condition) = (*coefficient, 1.0);
            for &(atom, exponent) in powers {
                let [value, own] = self.atoms[atom];
                term *= if exponent.fract() == 0.0 {
                    value.powi(exponent as i32)
                } else {
                    f64::powf(value, exponent)
                };
                condition += own * exponent.abs();
            }
            [total + term, size + term.abs() * condition]
        })
    }
}

/// States that a system admits.
pub(super) struct Samples {
    pub plain: Vec<Sample>,
    wild: Vec<Sample>,
}

impl Samples {
    const WILD: usize = 48;

    pub(super) fn new(plain: Vec<Sample>) -> Self {
        let wild = |(seed, sample): (usize, &Sample)| Sample {
            wild: Some(seed),
            ..Sample::at(sample.state.clone())
        };
        Self { wild: plain.iter().take(Self::WILD).enumerate().map(wild).collect(), plain }
    }

    /// Whether a sum is zero but for round-off.
    pub(super) fn vanishes(&mut self, algebra: &Algebra, sum: &Sum) -> bool {
        let measures = self.wild.iter_mut().map(|sample| sample.measure(algebra, sum));
        let mut finite = measures.filter(|measure| measure[1].is_finite()).peekable();
        sum.is_zero()
            || (finite.peek().is_some() && finite.all(|[value, size]| value.abs() <= ROUND_OFF * size))
    }

    /// The sum, or zero if it vanishes.
    pub(super) fn pruned(&mut self, algebra: &Algebra, sum: Sum) -> Sum {
        if self.vanishes(algebra, &sum) { Sum::default() } else { sum }
    }

    /// 1 or -1 if a sum has that sign wherever it can be told.
    pub(super) fn sign(&mut self, algebra: &Algebra, sum: &Sum) -> Option<f64> {
        let measures = self.plain.iter_mut().map(|sample| sample.measure(algebra, sum));
        let mut signs = measures
            .filter(|[value, size]| (ROUND_OFF * size).lt(value.abs()))
            .map(|[value, _]| value.signum());
        let first = signs.next()?;
        signs.all(|sign| sign == first).then_some(first)
    }
}
