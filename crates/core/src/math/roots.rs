//! Roots of monotone functions of one variable.

/// The error in a root, over the first step: the round-off of functions that hold an iteration themselves.
const TOLERANCE: f64 = 1e-13;

/// The most strides to find a change of sign. They double, and so span 60 orders of magnitude.
const STRIDES: usize = 200;

/// After this many secant steps every other one is a bisection, so that this many rounds close any bracket.
const SECANTS: usize = 12;
const ROUNDS: usize = 400;

/// The value at the far end is scaled by no less than this, or the next secant would land on that end.
const MOST_SHRINKING: f64 = 1e-3;

/// The root of a decreasing function, searched from `guess` in steps that start at `step`.
/// `None` if `f` fails, never changes sign, or the search does not converge.
pub fn decreasing_root(mut f: impl FnMut(f64) -> Option<f64>, guess: f64, step: f64) -> Option<f64> {
    let mut f = |x| f(x).filter(|value| value.is_finite());
    let (mut a, mut fa) = (guess, f(guess)?);
    if fa == 0.0 {
        return Some(a);
    }
    let mut stride = step.copysign(fa);
    for _ in 0..STRIDES {
        // A failure marks the edge of the domain, so approach it more slowly.
        let Some(fb) = f(a + stride) else {
            stride *= 0.25;
            continue;
        };
        if fb == 0.0 || (fb > 0.0) != (fa > 0.0) {
            return bracketed(f, (a, fa), (a + stride, fb), TOLERANCE * step);
        }
        (a, fa, stride) = (a + stride, fb, 2.0 * stride);
    }
    None
}

/// The Anderson-Björck method, with bisection where that is slow.
fn bracketed(
    mut f: impl FnMut(f64) -> Option<f64>,
    (mut a, mut fa): (f64, f64),
    (mut b, mut fb): (f64, f64),
    tolerance: f64,
) -> Option<f64> {
    for round in 0..ROUNDS {
        let resolution = tolerance.max(4.0 * f64::EPSILON * b.abs());
        let x = b - fb * (b - a) / (fb - fa);
        if fb == 0.0 || (b - a).abs() <= 2.0 * resolution {
            return Some(x);
        }
        // A short step alone proves nothing, so it is made long enough to close the bracket.
        let x = match (x - b).abs() {
            _ if round >= SECANTS && round % 2 == 0 => 0.5 * (a + b),
            step if step < resolution => b + resolution.copysign(a - b),
            _ => x,
        };
        let fx = f(x)?;
        if (fx > 0.0) == (fb > 0.0) {
            let shrink = 1.0 - fx / fb;
            fa *= if shrink > 0.0 { shrink.max(MOST_SHRINKING) } else { 0.5 };
        } else {
            (a, fa) = (b, fb);
        }
        (b, fb) = (x, fx);
    }
    None
}

#[cfg(test)]
mod tests {
    #[test]
    fn finds_a_root_near_the_edge_of_the_domain() {
        let root = super::decreasing_root(|x| Some(1e-3 - x.sqrt()), 5.0, 1.0).unwrap();
        assert!((root - 1e-6).abs() < 1e-12, "{root}");
    }

    #[test]
    fn a_stalled_secant_is_not_taken_for_a_root() {
        let steep = super::decreasing_root(|x| Some(2.0 - (600.0 * x).exp()), 1.0, 2.0).unwrap();
        let flat = super::decreasing_root(|x| Some(2.0 - (600.0 * x).exp()), -1.0, 2.0).unwrap();
        assert!(
            [steep, flat].iter().all(|root| (root - 2_f64.ln() / 600.0).abs() < 1e-12),
            "{steep}, {flat}"
        );
        assert_eq!(super::decreasing_root(|x| Some((-x).exp() + 1.0), 0.0, 1.0), None);
    }
}
