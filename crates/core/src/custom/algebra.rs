//! Sums of products of real powers, in which what cancels on paper cancels exactly.
//!
//! For a gas that turns `(∂U/∂q)⁻¹ ∂F/∂q` into the matrix of the textbooks. Whatever is no such sum is an atom.

use crate::expression::{Expression, Function, Operation};
use crate::math::lanes::Expansion;
use std::collections::HashMap;
use std::sync::Arc;

/// Coefficients cancel if their sum is below this share of them, and exponents if it is below this.
const ROUND_OFF: f64 = 1e-14;

/// A sum that would make a product longer than this becomes an atom.
const MOST_TERMS: usize = 48;

/// Derivation stops here, so that no formula keeps it busy for long.
const MOST_ATOMS: usize = 20_000;

/// Each atom with its exponent, in the order of the atoms.
pub(super) type Powers = Vec<(usize, f64)>;

/// Each product with its coefficient, in the order of the products.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Sum(pub Vec<(Powers, f64)>);

#[derive(Clone)]
pub(super) enum Atom {
    /// The leaf with this number. The variables come first.
    Leaf(usize),
    /// A sum under a power. Its first power is multiplied out, unless it is sealed.
    Base(Sum),
    Sealed(Sum),
    Exp(Sum),
    Ln(Sum),
    /// The derivative of this order of a function.
    Derivative(Expansion, usize, Sum),
    /// The second where the first is positive, and otherwise the third.
    Choice([Sum; 3]),
}

impl Atom {
    pub(super) fn parts(&self) -> &[Sum] {
        match self {
            Self::Leaf(_) => &[],
            Self::Base(sum) | Self::Sealed(sum) | Self::Exp(sum) | Self::Ln(sum) => std::slice::from_ref(sum),
            Self::Derivative(.., sum) => std::slice::from_ref(sum),
            Self::Choice(parts) => parts,
        }
    }
}

impl Sum {
    pub(super) fn constant(value: f64) -> Self {
        Self::term(Vec::new(), value)
    }

    pub(super) fn term(powers: Powers, coefficient: f64) -> Self {
        Self(if coefficient == 0.0 { Vec::new() } else { vec![(powers, coefficient)] })
    }

    pub(super) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn as_constant(&self) -> Option<f64> {
        match &self.0[..] {
            [] => Some(0.0),
            [(powers, value)] if powers.is_empty() => Some(*value),
            _ => None,
        }
    }

    pub(super) fn times(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    /// `self + factor other`.
    pub(super) fn plus(&self, factor: f64, other: &Self) -> Self {
        let scaled = other.0.iter().map(|(powers, coefficient)| (powers.clone(), factor * coefficient));
        Self::collected(self.0.iter().cloned().chain(scaled).collect())
    }

    fn collected(mut terms: Vec<(Powers, f64)>) -> Self {
        terms.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let total = |alike: &[(Powers, f64)]| {
            let (sum, size) =
                alike.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
            (!(f64::abs(sum) <= ROUND_OFF * size) || size == f64::INFINITY).then(|| (alike[0].0.clone(), sum))
        };
        Self(terms.chunk_by(|a, b| a.0 == b.0).filter_map(total).collect())
    }

    pub(super) fn atoms(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|term| &term.0).map(|power| power.0)
    }
}

/// The product of `a` and of `b` to this `exponent`.
pub(super) fn joined(a: &Powers, b: &Powers, exponent: f64) -> Powers {
    let mut all: Powers =
        a.iter().copied().chain(b.iter().map(|&(atom, own)| (atom, own * exponent))).collect();
    all.sort_by_key(|power| power.0);
    let total = |alike: &[(usize, f64)]| {
        // On this grid, sums of exponents are exact.
        let sum = (alike.iter().map(|power| power.1).sum::<f64>() * GRID).round() / GRID;
        let whole = sum.round();
        Some((alike[0].0, if (sum - whole).abs() <= ROUND_OFF { whole } else { sum }))
            .filter(|power| power.1 != 0.0)
    };
    const GRID: f64 = (1_u64 << 49) as f64;
    all.chunk_by(|a, b| a.0 == b.0).filter_map(total).collect()
}

/// The atoms of some sums. Each is made of earlier ones.
#[derive(Default)]
pub(super) struct Algebra {
    pub atoms: Vec<Atom>,
    /// For each, a bit for each leaf that it depends on, and [`SWITCHES`].
    contents: Vec<u64>,
    indices: HashMap<String, usize>,
    slopes: HashMap<(usize, usize), Sum>,
}

/// The bit of an atom that may jump or have a kink.
const SWITCHES: u64 = 1 << 63;

impl Algebra {
    /// Whether it has outgrown its limit. Its products mean nothing from then on.
    pub(super) fn is_spent(&self) -> bool {
        self.atoms.len() > MOST_ATOMS
    }

    fn atom(&mut self, atom: Atom) -> usize {
        let (kind, own) = match &atom {
            Atom::Leaf(number) => (format!("{number}"), 1 << number),
            Atom::Derivative(function, order, _) => {
                (format!("{:p} {order}", Arc::as_ptr(function)), SWITCHES)
            }
            Atom::Choice(_) => (String::new(), SWITCHES),
            other => (format!("{:?}", std::mem::discriminant(other)), 0),
        };
        let contents = atom.parts().iter().fold(own, |bits, part| bits | self.contents(part));
        *self.indices.entry(format!("{kind}{:?}", atom.parts())).or_insert_with(|| {
            self.atoms.push(atom);
            self.contents.push(contents);
            self.atoms.len() - 1
        })
    }

    fn alone(&mut self, atom: Atom) -> Sum {
        Sum::term(vec![(self.atom(atom), 1.0)], 1.0)
    }

    pub(super) fn leaf(&mut self, number: usize) -> Sum {
        self.alone(Atom::Leaf(number))
    }

    /// A bit for each leaf in a sum.
    pub(super) fn contents(&self, sum: &Sum) -> u64 {
        sum.atoms().fold(0, |bits, atom| bits | self.contents[atom])
    }

    pub(super) fn may_switch(&self, sum: &Sum) -> bool {
        self.contents(sum) & SWITCHES != 0
    }

    /// 1 or -1 if the form of a sum shows its sign, given the bits of the leaves that are `positive`.
    pub(super) fn sign(&self, sum: &Sum, positive: u64) -> Option<f64> {
        let is_positive = |&(atom, exponent): &(usize, f64)| match &self.atoms[atom] {
            _ if exponent.fract() != 0.0 => true,
            Atom::Leaf(number) => positive >> number & 1 == 1,
            Atom::Base(sum) | Atom::Sealed(sum) => self.sign(sum, positive) == Some(1.0),
            other => matches!(other, Atom::Exp(_)),
        };
        let sign = sum.0.first()?.1.signum();
        let is_alike = |term: &(Powers, f64)| {
            term.1.signum() == sign && term.0.iter().all(|power| power.1 % 2.0 == 0.0 || is_positive(power))
        };
        (sum.0.iter().all(is_alike) && sum.0.iter().any(|term| term.0.iter().all(is_positive)))
            .then_some(sign)
    }

    /// A term with what can be multiplied out of it.
    fn normal(&mut self, powers: Powers, coefficient: f64) -> Sum {
        for &(atom, exponent) in &powers {
            let Atom::Base(base) = &self.atoms[atom] else { continue };
            let whole = exponent.floor();
            if exponent == 1.0 || (base.0.len() == 1 && whole != 0.0) {
                let (base, rest) = (base.clone(), joined(&powers, &vec![(atom, whole)], -1.0));
                let (factor, rest) = (self.power(&base, whole), self.normal(rest, coefficient));
                return self.product(&factor, &rest);
            }
        }
        Sum::term(powers, coefficient)
    }

    pub(super) fn product(&mut self, a: &Sum, b: &Sum) -> Sum {
        if self.is_spent() {
            return Sum::constant(f64::NAN);
        }
        if a.0.len() * b.0.len() > MOST_TERMS {
            let (long, short) = if a.0.len() > b.0.len() { (a, b) } else { (b, a) };
            let sealed = self.alone(Atom::Sealed(long.clone()));
            return self.product(&sealed, short);
        }
        let mut terms = Vec::new();
        for (a, b) in a.0.iter().flat_map(|a| b.0.iter().map(move |b| (a, b))) {
            terms.extend(self.normal(joined(&a.0, &b.0, 1.0), a.1 * b.1).0);
        }
        Sum::collected(terms)
    }

    /// `sum + factor a b`.
    pub(super) fn add_product(&mut self, sum: &Sum, factor: f64, [a, b]: [&Sum; 2]) -> Sum {
        sum.plus(factor, &self.product(a, b))
    }

    pub(super) fn quotient(&mut self, a: &Sum, b: &Sum) -> Sum {
        let inverse = self.power(b, -1.0);
        self.product(a, &inverse)
    }

    pub(super) fn power(&mut self, base: &Sum, exponent: f64) -> Sum {
        if let Some(value) = base.as_constant().or((exponent == 0.0).then_some(1.0)) {
            return Sum::constant(value.powf(exponent));
        }
        match &base.0[..] {
            _ if exponent == 1.0 => base.clone(),
            // The root of a product is not that of its factors, which may both be negative.
            [(powers, coefficient)]
                if exponent.fract() == 0.0
                    || (*coefficient > 0.0 && matches!(powers[..], [(_, own)] if own % 2.0 != 0.0)) =>
            {
                self.normal(joined(&Vec::new(), powers, exponent), coefficient.powf(exponent))
            }
            terms => {
                // Multiples of one sum share an atom.
                let size = terms[0].1.abs();
                let atom = self.atom(Atom::Base(Sum(terms
                    .iter()
                    .map(|term| (term.0.clone(), term.1 / size))
                    .collect())));
                self.normal(joined(&Vec::new(), &vec![(atom, 1.0)], exponent), size.powf(exponent))
            }
        }
    }

    fn choice(&mut self, test: &Sum, yes: Sum, no: Sum) -> Sum {
        match test.as_constant() {
            _ if yes == no => yes,
            Some(value) if value > 0.0 => yes,
            Some(_) => no,
            None => self.alone(Atom::Choice([test.clone(), yes, no])),
        }
    }

    /// The derivative with respect to a leaf.
    pub(super) fn slope(&mut self, sum: &Sum, leaf: usize) -> Sum {
        let mut terms = Vec::new();
        for (powers, coefficient) in &sum.0 {
            for &(atom, exponent) in powers {
                if self.contents[atom] >> leaf & 1 == 1 {
                    let outer = self.normal(joined(powers, &vec![(atom, 1.0)], -1.0), coefficient * exponent);
                    let inner = self.slope_of_atom(atom, leaf);
                    terms.extend(self.product(&outer, &inner).0);
                }
            }
        }
        Sum::collected(terms)
    }

    fn slope_of_atom(&mut self, index: usize, leaf: usize) -> Sum {
        if let Some(known) = self.slopes.get(&(index, leaf)) {
            return known.clone();
        }
        let slope = match self.atoms[index].clone() {
            Atom::Leaf(_) => Sum::constant(1.0),
            Atom::Choice([test, yes, no]) => {
                let (yes, no) = (self.slope(&yes, leaf), self.slope(&no, leaf));
                self.choice(&test, yes, no)
            }
            atom => {
                let inner = self.slope(&atom.parts()[0], leaf);
                let outer = match atom {
                    Atom::Exp(_) => self.alone(atom),
                    Atom::Ln(argument) => self.power(&argument, -1.0),
                    Atom::Derivative(function, order, argument) => {
                        self.alone(Atom::Derivative(function, order + 1, argument))
                    }
                    _ => Sum::constant(1.0),
                };
                self.product(&outer, &inner)
            }
        };
        self.slopes.insert((index, leaf), slope.clone());
        slope
    }

    /// The sum of a formula in the variables alone.
    pub(super) fn read(&mut self, expression: &Expression) -> Sum {
        match expression {
            Expression::Constant(value) => Sum::constant(*value),
            Expression::Variable(index) => self.leaf(*index),
            Expression::Space(_) | Expression::Time(_) => Sum::constant(f64::NAN),
            Expression::Apply(function, argument) => {
                let argument = self.read(argument);
                match function {
                    Function::Abs => self.choice(&argument, argument.clone(), argument.times(-1.0)),
                    Function::Exp => self.alone(Atom::Exp(argument)),
                    Function::Ln => self.alone(Atom::Ln(argument)),
                    Function::Power(exponent) => self.power(&argument, *exponent),
                    Function::Other(function) => {
                        self.alone(Atom::Derivative(Arc::clone(function), 0, argument))
                    }
                }
            }
            Expression::Chain(first, rest) => {
                rest.iter().fold(self.read(first), |left, (operation, right)| {
                    let right = self.read(right);
                    self.operate(*operation, left, right)
                })
            }
            Expression::If(parts) => {
                let [test, yes, no] = parts.each_ref().map(|part| self.read(part));
                // A comparison gives its own test, which is continuous.
                match &test.0[..] {
                    [(powers, 1.0)] if powers.len() == 1 => match self.atoms[powers[0].0].clone() {
                        Atom::Choice([own, holds, fails])
                            if holds.as_constant().and(fails.as_constant()).is_some() =>
                        {
                            let [holds, fails] =
                                [holds, fails].map(|side| self.choice(&side, yes.clone(), no.clone()));
                            self.choice(&own, holds, fails)
                        }
                        _ => self.choice(&test, yes, no),
                    },
                    _ => self.choice(&test, yes, no),
                }
            }
        }
    }

    fn operate(&mut self, operation: Operation, left: Sum, right: Sum) -> Sum {
        let excess = left.plus(-1.0, &right);
        match operation {
            Operation::Add => left.plus(1.0, &right),
            Operation::Subtract => excess,
            Operation::Multiply => self.product(&left, &right),
            Operation::Divide => self.quotient(&left, &right),
            Operation::Min => self.choice(&excess, right, left),
            Operation::Max => self.choice(&excess, left, right),
            Operation::Compare(holds) => {
                let [below, equal, above] = holds.map(|holds| Sum::constant(f64::from(u8::from(holds))));
                let is_settled = above == equal;
                let otherwise = self.choice(&excess.times(-1.0), below, equal);
                if is_settled { otherwise } else { self.choice(&excess, above, otherwise) }
            }
            Operation::Hypot => {
                let squares = self.power(&left, 2.0).plus(1.0, &self.power(&right, 2.0));
                self.power(&squares, 0.5)
            }
        }
    }
}
