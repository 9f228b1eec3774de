//! The states at the faces of a steep cell, averaged over the step by tracing characteristics back,
//! as in the method of Colella and Woodward (J. Comput. Phys. 54, 1984).

use super::thinning::Pressure;
use super::{Primitives, viscosity};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{add_scaled, column, difference, midpoint, ramp, resized, select_each};
use crate::physics::Physics;
use crate::scheme::acoustic::half_forced;
use crate::scheme::block::REACH;
use crate::scheme::step::Step;
use crate::scheme::{Limiter, contact, limiter};
use crate::system::System;
use crate::wave::Side;

/// The size of the nonlinear waves across a cell, relative to the scales, from which each variable is
/// limited by itself.
const STRONG: f64 = 1.0;

/// Over these distances from a stagnation point, in half cells, [`bound_by_heat`] sets in. At the point
/// itself, a shortened slope would make gas collide at a face and pile up.
const STAGNANT: [f64; 2] = [4.0, 300.0];

/// The states at the left and right face of these cells, and their [`viscosity::weight`].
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
        around[n] = at.offset(n).read_each(primitives.rows);
    }
    for n in 0..4 {
        d[n] = primitives.difference(step, at, n);
    }
    let (q, cells) = (around[2], at.offset(primitives.first - 1));
    let mut flat = step.is_flat(&at.offset(primitives.first - REACH), &q, order);
    let mut viscosity = zero;
    if order == 1 {
        flat = flat | !step.is_trace(q[0]);
    } else if N > 1 {
        viscosity =
            viscosity::weight(system, &around, step.unevenness(&at.offset(primitives.first - REACH), q[0]));
    }

    let mut rises = limited_rises(system, step.scheme.limiter().unwrap_or(Limiter::Mc), &q, &d);
    let thinning = if let Some(pressure) = pressure { pressure.thinning(&around) } else { None };
    if let Some(thinning) = &thinning {
        thinning.weigh_by_mass(q[0], &mut rises);
    }
    bound_by_heat(system, &q, &mut rises);
    let mut waves = rises;
    for side in 0..2 {
        rises[side] = select_each(
            flat,
            &[zero; N],
            &add_scaled(&rises[side], viscosity * -viscosity::FLATTENING, &rises[side]),
        );
        waves[side] = system.split_waves(&q, &rises[side]);
    }

    let (speeds, mut edges) = (system.speeds(&q), rises);
    for side in Side::BOTH {
        let (near, far) = (side as usize, side.other() as usize);
        // A parabola with the rises a and b has the mean `a - ν (a + b)/2 - (a - b) ν (3/2 - ν)`
        // over the share ν of the cell next to a's face. A wave that runs away keeps the face's value.
        let mut shift = [zero; N];
        for k in 0..N {
            let (a, b, nu) =
                (waves[near][k], waves[far][k], (speeds[k] * (side.sign() * step.ratio)).max(zero));
            shift[k] = nu * (a - b).mul_add(nu - 1.5, (a + b) * -0.5);
        }
        let change = add_scaled(&rises[near], zero + 1.0, &system.combine_waves(&q, &shift));
        let mut edge = add_scaled(&q, zero + side.sign(), &change);
        if step.geometry.is_forced() {
            edge = add_scaled(&edge, zero + 1.0, &forced_change(step, cells, side, &q));
        }
        let neighbour = &around[1 + 2 * near];
        let share = admissible_share(system, &q, &edge, neighbour, 0.5);
        edge = select_each(share.lt(zero + 1.0), &add_scaled(&q, share, &difference(&edge, &q)), &edge);
        if let Some(thinning) = &thinning {
            thinning.follow_isentrope(system, &mut edge, &q, neighbour);
        }
        edges[near] = select_each(system.admits(&edge), &edge, &q);
    }
    (edges, viscosity)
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
    let cancels = limiter::waves_cancel(sound[0], d[1][0], d[2][0]);
    for v in 0..N {
        let share = if v == 0 { R::select(cancels, strong.constant(1.0), strong) } else { strong };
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
        for v in 1..N {
            (rises[0][v], rises[1][v]) = (rises[0][v] * kept, rises[1][v] * kept);
        }
    }
}

/// What a duct, bed or source adds to the state at one face of these cells, whose average is `q`.
#[inline(always)]
fn forced_change<S: System<N>, R: Lanes, const N: usize>(
    step: &Step<S, N>,
    cells: Run<R>,
    side: Side,
    q: &[R; N],
) -> [R; N] {
    let faces = cells.offset(side as usize);
    let mut change = difference(&half_forced(step, q, &step.geometry.face_site::<R, 2>(&faces)), q);
    if let Some(bed) = &step.geometry.bed {
        // What was traced is the level. The depth has the bed's slope less.
        let carried = step.system.carried(q, &resized(&[faces.read(&bed.face[1])]));
        change = add_scaled(&change, q[0].constant(0.5 * step.ratio), &carried);
        change[0] = change[0] + (cells.read(&bed.mean) - faces.read(&bed.face[0]));
    }
    change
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
        let least = own.min(R::select(other.positive(), other, own)) * floor;
        if R::any(new.lt(least)) {
            share = R::select(new.lt(least), share.min((own - least) / (own - new)), share);
        }
    }
    share
}
