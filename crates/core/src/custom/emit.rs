//! Records sums as operations, with few products: a product of series costs many of numbers.

use super::algebra::{Algebra, Atom, Powers, Sum, joined};
use crate::math::lanes::{Lanes, TERMS};
use crate::math::real::Real;
use crate::tape::Symbol;
use std::collections::HashMap;

/// Whole powers up to this are products.
const LOW_POWER: f64 = 64.0;

/// The relative round-off in a sum.
const ROUND_OFF: f64 = 1e-14;

/// Beyond this, an exponent has no fraction or parity to speak of.
const HIGH_POWER: f64 = 1e9;

pub(super) struct Emitter<'a> {
    algebra: &'a Algebra,
    /// The symbol of each leaf that has one yet.
    pub leaves: Vec<Symbol>,
    atoms: HashMap<usize, Symbol>,
    /// The products that are at hand.
    known: Vec<(Powers, Symbol)>,
}

impl<'a> Emitter<'a> {
    pub(super) fn new(algebra: &'a Algebra, leaves: Vec<Symbol>) -> Self {
        Self { algebra, leaves, atoms: HashMap::new(), known: Vec::new() }
    }

    /// Tells it the `value` of a sum, which serves if that is one product.
    pub(super) fn offer(&mut self, sum: &Sum, value: Symbol) {
        if let [(powers, coefficient)] = &sum.0[..] {
            self.known.push((powers.clone(), value * coefficient.recip()));
        }
    }

    /// Gives a leaf its value, and forgets what was found from the one that it had.
    pub(super) fn set(&mut self, leaf: usize, value: Symbol) {
        let algebra = self.algebra;
        let is_stale = |powers: Powers| algebra.contents(&Sum::term(powers, 1.0)) >> leaf & 1 == 1;
        self.atoms.retain(|&atom, _| !is_stale(vec![(atom, 1.0)]));
        self.known.retain(|known| !is_stale(known.0.clone()));
        self.leaves[leaf] = value;
    }

    pub(super) fn sums(&mut self, sums: &[Sum]) -> Vec<Symbol> {
        sums.iter().map(|sum| self.sum(sum)).collect()
    }

    /// By Horner's rule, on the factor that most terms share.
    pub(super) fn sum(&mut self, sum: &Sum) -> Symbol {
        let has = |powers: &Powers, (atom, sign): (usize, f64)| {
            powers.iter().any(|own| own.0 == atom && own.1 * sign >= 1.0)
        };
        let is_new = |powers: &&Powers| self.known.iter().all(|known| known.0 != **powers);
        let new: Vec<&Powers> = sum.0.iter().map(|term| &term.0).filter(is_new).collect();
        let shared = |factor: (usize, f64)| new.iter().filter(|powers| has(powers, factor)).count();
        let factors =
            sum.0.iter().flat_map(|term| &term.0).map(|&(atom, exponent)| (atom, exponent.signum()));
        let Some(factor) = factors.max_by_key(|&factor| shared(factor)).filter(|&factor| shared(factor) > 1)
        else {
            let add = |total, (powers, coefficient): &(Powers, f64)| {
                self.product(powers).scale_add(*coefficient, total)
            };
            return sum.0.iter().fold(Symbol::of(0.0), add);
        };
        let (with, without): (Vec<_>, Vec<_>) = sum.0.iter().cloned().partition(|term| has(&term.0, factor));
        let exponents = with.iter().flat_map(|term| &term.0).filter(|power| power.0 == factor.0);
        let factor =
            (factor.0, factor.1 * exponents.fold(f64::MAX, |least, power| power.1.abs().trunc().min(least)));
        let inner = with.into_iter().map(|term| (joined(&term.0, &vec![factor], -1.0), term.1)).collect();
        self.sum(&Sum(inner)).mul_add(self.product(&vec![factor]), self.sum(&Sum(without)))
    }

    fn product(&mut self, powers: &Powers) -> Symbol {
        if let Some(known) = self.known.iter().find(|known| known.0 == *powers) {
            return known.1;
        }
        let fraction = |&(atom, exponent): &(usize, f64)| (atom, exponent - exponent.floor());
        let product = match powers[..] {
            [] => return Symbol::of(1.0),
            _ if powers.iter().any(|power| !(power.1.abs() < HIGH_POWER)) => Symbol::of(f64::NAN),
            [(atom, 1.0)] => return self.atom(atom),
            [(atom, -1.0)] => self.atom(atom).recip(),
            [(atom, 0.5)] => self.radicand(atom).sqrt(),
            [(atom, 0.25 | 0.75)] => self.product(&vec![(atom, 2.0 * powers[0].1)]).sqrt(),
            [(atom, exponent)] if 0.0 < exponent && exponent < 1.0 => self.atom(atom).powf(exponent),
            [(atom, exponent)] if exponent.abs() > LOW_POWER && exponent % 2.0 == 0.0 => {
                self.atom(atom).abs().powf(exponent)
            }
            _ => {
                // The largest product at hand that divides it, or else a root, or half of its first power.
                let size = |powers: &Powers| powers.iter().map(|power| power.1.abs().ceil()).sum::<f64>();
                let divides = |known: &&Powers| {
                    let is_within = |own: &(usize, f64)| {
                        let is_whole =
                            |power: &(usize, f64)| own.1.fract() == 0.0 || (power.1 - own.1).fract() == 0.0;
                        powers
                            .iter()
                            .any(|power| power.0 == own.0 && power.1 / own.1 >= 1.0 && is_whole(power))
                    };
                    size(known) > 1.0 && known.iter().all(is_within)
                };
                let known = self.known.iter().map(|known| &known.0).filter(divides);
                let largest = known.max_by(|a, b| size(a).total_cmp(&size(b))).cloned();
                let root = powers.iter().map(fraction).find(|power| power.1 != 0.0);
                let (atom, exponent) = powers[0];
                let part = match powers.len() {
                    1 if exponent.abs() > LOW_POWER => exponent.signum(),
                    1 => (0.5 * exponent).trunc(),
                    _ => exponent,
                };
                let factor = largest.unwrap_or_else(|| vec![root.unwrap_or((atom, part))]);
                self.product(&factor) * self.product(&joined(powers, &factor, -1.0))
            }
        };
        self.known.push((powers.clone(), product));
        product
    }

    /// An atom under a root. A long sum may be a square, as where two speeds cross, and negative by round-off alone.
    fn radicand(&mut self, index: usize) -> Symbol {
        let (value, zero) = (self.atom(index), Symbol::of(0.0));
        let Atom::Base(Sum(terms)) = &self.algebra.atoms[index] else { return value };
        if terms.len() < 3 {
            return value;
        }
        let size = terms
            .iter()
            .fold(zero, |size, (powers, factor)| self.product(powers).abs().scale_add(factor.abs(), size));
        Symbol::select(value.lt(zero) & (size * -ROUND_OFF).le(value), zero, value)
    }

    fn atom(&mut self, index: usize) -> Symbol {
        if let Some(&known) = self.atoms.get(&index) {
            return known;
        }
        let atom = &self.algebra.atoms[index];
        let parts = self.sums(atom.parts());
        let symbol = match atom {
            Atom::Leaf(number) => self.leaves[*number],
            Atom::Base(_) | Atom::Sealed(_) => parts[0],
            Atom::Exp(_) => parts[0].exp(),
            Atom::Ln(_) => parts[0].ln(),
            Atom::Derivative(function, order, _) => (1..=*order)
                .fold(parts[0].expanded::<TERMS>(function)[*order], |term, factor| term * factor as f64),
            Atom::Choice(_) => Symbol::select(parts[0].positive(), parts[1], parts[2]),
        };
        self.atoms.insert(index, symbol);
        symbol
    }
}
