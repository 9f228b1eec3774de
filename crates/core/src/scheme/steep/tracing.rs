//! The states at the faces of a steep cell, averaged over the step by tracing characteristics back,
//! as in the method of Colella and Woodward (J. Comput. Phys. 54, 1984).

use super::Primitives;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{add_scaled, column, difference, midpoint, ramp, select_each};
use crate::physics::Physics;
use crate::scheme::options::Limiter;
use crate::scheme::row::REACH;
use crate::scheme::step::Step;
use crate::scheme::{contact, flattening, inflection, limiter};
use crate::system::System;
use crate::vacuum::thinning::Pressure;
use crate::wave::Side;

/// The size of the nonlinear waves across a cell, relative to the scales, from which each variable is
/// limited by itself.
const STRONG: f64 = 1.0;

/// Over these distances from a stagnation point, in half cells, [`bound_by_heat`] sets in. At the point
/// itself, a shortened slope would make gas collide at a face and pile up.
const STAGNANT: [f64; 2] = [4.0, 300.0];

/// A face keeps this share of the lesser density and pressure of its two cells. Any less would
/// overshoot towards a vacuum.
const KEPT_MARGIN: f64 = 0.5;

/// A cell gets no slope if the medium changes by this share across it. The jump there is none of its own waves.
const INTERFACE: f64 = 0.25;

/// The states at the left and right face of these cells, and their [`flattening::weight`].
#[inline(always)]
pub(super) fn trace<S: System<N>, R: Lanes, const N: usize>(
    step: &Step<S, N>,
    primitives: Primitives<N>,
    at: Run<R>,
    pressure: Option<Pressure>,
) -> ([[R; N]; 2], R) {
    let (system, zero, order) = (step.system, at.0.constant(0.0), step.scheme.method().order());
    let (mut around, mut d) = ([[zero; N]; 5], [[zero; N]; 4]);
    for n in 0..5 {
        around[n] = at.offset(n).read_each(primitives.0);
    }
    for n in 0..4 {
        d[n] = primitives.difference(step, at, n);
    }
    let (q, terms, ratio) = (around[2], step.terms(), step.ratio(zero));
    let start = at.offset(step.line.first - REACH);
    let (mut flat, mut weight) = (step.is_flat(&start, &q, order), zero);
    if order == 1 {
        flat = flat | !step.vacuum.is_trace(q[S::DENSITY]);
    } else if const { N > 1 } {
        weight = flattening::weight(system, &around, terms.unevenness(&start, q[S::DENSITY]));
    }
    if const { !S::IS_CONVEX } && order > 1 && system.may_be_non_convex() {
        flat = flat | inflection::lies_among(system, &around);
    }
    if const { S::IS_CUSTOM } && !system.medium().is_empty() {
        flat = flat | system.medium_differs(&around[1], &around[3], INTERFACE);
    }

    // 1. The parabola of each primitive variable, as its two rises.
    let mut rises = limited_rises(system, step.scheme.limiter().unwrap_or(Limiter::Mc), &q, &d);
    let thinning = if let Some(pressure) = pressure { pressure.thinning(&around) } else { None };
    if let Some(thinning) = &thinning {
        thinning.weigh_by_mass::<S, N>(q[S::DENSITY], &mut rises);
    }
    bound_by_heat(system, &q, &mut rises);
    let mut waves = rises;
    for side in 0..2 {
        rises[side] = select_each(flat, &[zero; N], &flattening::flattened(&rises[side], weight));
        waves[side] = system.split_waves(&q, &rises[side]);
    }

    // 2. Its mean over what each wave carries through a face in the step.
    let (speeds, mut edges) = (system.speeds(&q), rises);
    for side in Side::BOTH {
        let (near, far) = (side as usize, side.other() as usize);
        // A parabola with the rises a and b has the mean `a - ν (a + b)/2 - (a - b) ν (3/2 - ν)`
        // over the share ν of the cell next to a's face. A wave that runs away keeps the face's value.
        let mut shift = [zero; N];
        for k in 0..N {
            let (a, b, nu) = (waves[near][k], waves[far][k], (speeds[k] * (ratio * side.sign())).max(zero));
            shift[k] = nu * (a - b).mul_add(nu - 1.5, (a + b) * -0.5);
        }
        let change = add_scaled(&rises[near], zero + 1.0, &system.combine_waves(&q, &shift));
        let mut edge = add_scaled(&q, zero + side.sign(), &change);
        if terms.is_some() {
            edge = add_scaled(&edge, zero + 1.0, &terms.traced_change(&start.offset(2), side, &q, ratio));
        }
        // 3. That state, drawn towards the average as far as it must be to stay admissible.
        let neighbour = &around[1 + 2 * near];
        let share = admissible_share(system, &q, &edge, neighbour, KEPT_MARGIN);
        edge = select_each(share.lt(zero + 1.0), &add_scaled(&q, share, &difference(&edge, &q)), &edge);
        if let Some(thinning) = &thinning {
            thinning.follow_isentrope(system, &mut edge, &q, neighbour);
        }
        edges[near] = select_each(system.admits(&edge), &edge, &q);
    }
    (edges, weight)
}

/// The rises from the left face to the average `q`, and from there to the right face.
///
/// Each wave is limited apart, unless the waves are too strong for the eigenvectors of one state.
#[inline(always)]
fn limited_rises<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    limiter: Limiter,
    q: &[R; N],
    d: &[[R; N]; 4],
) -> [[R; N]; 2] {
    let (mut waves, mut rises) = (*d, [*q; 2]);
    for n in 0..4 {
        waves[n] = system.split_waves(q, &d[n]);
    }
    for k in 0..N {
        let d = column(&waves, k);
        [rises[0][k], rises[1][k]] = limiter::rises(limiter, &d);
        if limiter == Limiter::Mp && system.is_contact(k) {
            [rises[0][k], rises[1][k]] = contact::steepened(system, q, k, &d, [rises[0][k], rises[1][k]]);
        }
    }
    rises = [system.combine_waves(q, &rises[0]), system.combine_waves(q, &rises[1])];

    let sound = system.nonlinear_change(q, &waves[1], &waves[2]);
    let strong = ramp(system.relative_size(q, &sound), STRONG, 2.0 * STRONG);
    let cancels = limiter::waves_cancel(sound[S::DENSITY], d[1][S::DENSITY], d[2][S::DENSITY]);
    for v in 0..N {
        let share = if v == S::DENSITY { R::select(cancels, strong.constant(1.0), strong) } else { strong };
        let own = limiter::slope(limiter, d[1][v], d[2][v]) * 0.5;
        for side in 0..2 {
            rises[side][v] = (own - rises[side][v]).mul_add(share, rises[side][v]);
        }
    }
    rises
}

/// Shortens the `rises` of all but the density, where they hold more energy of motion or field than
/// the cell of average `q` has heat to pay for. After Zhang and Shu (J. Comput. Phys. 229, 2010).
///
/// Cold flow is thus warmed smoothly to the level of its truncation errors, which would otherwise
/// make its pressure negative here and there.
#[inline(always)]
fn bound_by_heat<S: System<N>, R: Lanes, const N: usize>(system: &S, q: &[R; N], rises: &mut [[R; N]; 2]) {
    let (one, half) = (q[0].constant(1.0), midpoint(&rises[0], &rises[1]));
    let faces = midpoint(
        &system.conserved(&add_scaled(q, -one, &half)),
        &system.conserved(&add_scaled(q, one, &half)),
    );
    // The state inside, if each face stands for a third of the cell.
    let u = system.conserved(q);
    let inner = system.primitive(&add_scaled(&u, one * -2.0, &difference(&faces, &u)));
    let share = admissible_share(system, q, &inner, q, 0.0);
    if R::any(share.lt(one)) {
        let (here, ahead) = (system.speeds(q), system.speeds(&add_scaled(q, one, &half)));
        let flow = here[0] + here[N - 1];
        let passes = ramp((flow / (ahead[0] + ahead[N - 1] - flow)).abs(), STAGNANT[0], STAGNANT[1]);
        // The lack of heat is quadratic in the rises.
        let kept = (share.sqrt() - 1.0).mul_add(passes, one);
        for v in 0..N {
            if v != S::DENSITY {
                (rises[0][v], rises[1][v]) = (rises[0][v] * kept, rises[1][v] * kept);
            }
        }
    }
}

/// The share of the way from `q` to `target` that keeps each margin of admissibility above `floor`
/// times the lesser of its values at `q` and at `neighbour`.
#[inline(always)]
fn admissible_share<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    q: &[R; N],
    target: &[R; N],
    neighbour: &[R; N],
    floor: f64,
) -> R {
    let (own, new, other) =
        (system.constraints(q), system.constraints(target), system.constraints(neighbour));
    let mut share = q[0].constant(1.0);
    for i in 0..own.as_ref().len() {
        let (own, new, other) = (own.as_ref()[i].margin, new.as_ref()[i].margin, other.as_ref()[i].margin);
        let bound = own.min(R::select(other.positive(), other, own)) * floor;
        if R::any(new.lt(bound)) {
            share = R::select(new.lt(bound), share.min((own - bound) / (own - new)), share);
        }
    }
    share
}
