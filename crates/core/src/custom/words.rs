//! Sums as a user would type them.

use super::algebra::{Algebra, Atom, Powers, Sum};

/// A longer formula tells a reader nothing.
const LONGEST: usize = 72;

/// `None` if it is too long, or has a function without a name here.
pub(super) fn formula(algebra: &Algebra, names: &[&str], sum: &Sum) -> Option<String> {
    let mut text = String::new();
    // What is added comes first, and of that the variables.
    let mut terms: Vec<_> = sum.0.iter().collect();
    terms.sort_by_key(|(powers, coefficient)| (*coefficient < 0.0, !matches!(powers[..], [(_, 1.0)])));
    for (powers, coefficient) in terms {
        text += match (text.is_empty(), *coefficient < 0.0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &term(algebra, names, powers, coefficient.abs())?;
        (text.len() <= LONGEST).then_some(())?;
    }
    Some(if text.is_empty() { "0".into() } else { text })
}

fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if (1e-4..1e7).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
}

fn term(algebra: &Algebra, names: &[&str], powers: &Powers, mut coefficient: f64) -> Option<String> {
    let (mut above, mut below) = (Vec::new(), String::new());
    for &(atom, exponent) in powers {
        let inner = |sum: &Sum| formula(algebra, names, sum);
        let base = match &algebra.atoms[atom] {
            // A root takes the number in front of it back in.
            Atom::Base(sum) if exponent == 0.5 => {
                above.push(format!(
                    "sqrt({})",
                    inner(&sum.times(std::mem::replace(&mut coefficient, 1.0).powi(2)))?
                ));
                continue;
            }
            Atom::Leaf(v) => (*names.get(*v)?).to_string(),
            Atom::Base(sum) | Atom::Sealed(sum) => format!("({})", inner(sum)?),
            Atom::Exp(sum) => format!("exp({})", inner(sum)?),
            Atom::Ln(sum) => format!("log({})", inner(sum)?),
            Atom::Derivative(..) | Atom::Choice(_) => return None,
        };
        let power = if exponent.abs() == 1.0 { base } else { format!("{base}^{}", number(exponent.abs())) };
        if exponent > 0.0 { above.push(power) } else { below += &format!("/{power}") }
    }
    if above.is_empty() || number(coefficient) != "1" {
        above.insert(0, number(coefficient));
    }
    Some(above.join("*") + &below)
}
