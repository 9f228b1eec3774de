//! The state on the axis of the Riemann problem between two wet states, without branches.

use crate::math::real::{Real, select_each};

/// Newton's method stops after a step below this share, since the error left is its square. Beside a depth that
/// is 4ⁿ times less, it takes about n/2 more steps.
const LAST_STEP: f64 = 1e-4;
const ITERATIONS: usize = 40;

/// The celerity and the velocity there, from those on each side.
#[inline(always)]
pub(super) fn axis<R: Real>([left, right]: [[R; 2]; 2]) -> [R; 2] {
    let (zero, closing) = (left[0].constant(0.0), left[1] - right[1]);
    // Two fans give the celerity between the waves, or else a bound on it.
    let mut middle = ((left[0] + right[0]) * 0.5 + closing * 0.25).max(zero);
    let mut open = left[0].min(right[0]).lt(middle);
    for _ in 0..ITERATIONS {
        if !R::any(open) {
            break;
        }
        let (a, b) = (Crossing::of(left[0], middle), Crossing::of(right[0], middle));
        let step = R::select(open, ((a.drop + b.drop) - closing) / (a.slope + b.slope), zero);
        middle = middle - step;
        open = open & (middle * LAST_STEP).lt(step.abs());
    }
    let (a, b) = (Crossing::of(left[0], middle), Crossing::of(right[0], middle));
    let velocity = ((left[1] + right[1]) + (b.drop - a.drop)) * 0.5;

    // The wave on the side that the water comes from, mirrored so that it runs to the left.
    let is_right = velocity.lt(zero);
    let sign = R::select(is_right, zero - 1.0, zero + 1.0);
    let [celerity, speed, lead] =
        select_each(is_right, &[right[0], -right[1], b.lead], &[left[0], left[1], a.lead]);
    let sonic = (speed + celerity * 2.0) * (1.0 / 3.0);
    let behind = select_each(middle.lt(sonic.min(celerity)), &[sonic; 2], &[middle, velocity.abs()]);
    let [celerity, speed] = select_each(lead.le(speed), &[celerity, speed], &behind);
    [celerity, speed * sign]
}

/// A wave from one celerity to another.
struct Crossing<R> {
    /// The drop of the velocity, and its derivative with respect to the celerity behind.
    drop: R,
    slope: R,
    /// The speed of its front through the water ahead.
    lead: R,
}

impl<R: Real> Crossing<R> {
    #[inline(always)]
    fn of(ahead: R, behind: R) -> Self {
        let (is_bore, squares) = (ahead.lt(behind), [ahead * ahead, behind * behind]);
        let root = ((squares[0] + squares[1]) * 0.5).sqrt();
        let inverse = (ahead * behind * root).recip();
        let (factor, excess) = (root * root * inverse, squares[1] - squares[0]);
        let slope = behind * factor * 2.0 - excess * (squares[0] * inverse * 0.5) / behind;
        Self {
            drop: R::select(is_bore, excess * factor, (behind - ahead) * 2.0),
            slope: R::select(is_bore, slope, ahead.constant(2.0)),
            lead: R::select(is_bore, squares[1] * factor, ahead),
        }
    }
}
