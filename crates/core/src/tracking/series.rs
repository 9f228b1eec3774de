//! A shock by the Taylor series of its GRP, for the exact and the acoustic [`Solver`].

use super::flank::Flank;
use super::meeting::Crossing;
use super::setting::Setting;
use crate::grp::site::Site;
use crate::grp::{Data, Taylor};
use crate::math::array::{Each, tabulate};
use crate::math::linear::combination;
use crate::math::real::{add_scaled, column, difference, horner, resized};
use crate::riemann::pattern::Pattern;
use crate::scheme::Solver;
use crate::wave::WaveKind;

/// The shock of a `field` at these delays, if the scheme asks for a series and that has an answer.
pub(super) fn crossings<const N: usize>(
    setting: &Setting<N>,
    flanks: &[Flank<N>; 2],
    field: usize,
    delays: [f64; 3],
) -> Option<[Crossing<N>; 3]> {
    if setting.scheme.solver() == Solver::Auto {
        return None;
    }
    let (fluid, order) = (flanks[0].fluid, setting.scheme.front_order());
    let sides: [Taylor<f64, N, 3>; 2] = flanks.each_ref().map(|flank| {
        let uniform = || flank.state(None, setting, 0.0, 0.0).each(|value| resized(&[value]));
        let series = flank.cell.flow.as_ref().map_or_else(uniform, |flow| flow.about(flank.x, setting.now));
        series.each(|terms| tabulate(|power| if power <= order { terms[power] } else { 0.0 }))
    });
    let leading = sides.each(|side| column(&side, 0));
    let pattern =
        leading.iter().all(|q| fluid.admits(q)).then(|| fluid.riemann(&leading[0], &leading[1]))??;
    if pattern.waves[field].kind != WaveKind::Shock {
        return None;
    }
    let crossings = if order > 0 && setting.scheme.solver() == Solver::Exact {
        let solve = |site: &Site<_>| fluid.grp(&Data { sides, site: *site }, &pattern, field, order);
        let (speed, states) = setting.channel.with_site(flanks[1].x, setting.now, solve)?;
        let at = |terms: [f64; 3], delay: f64| {
            horner(&tabulate::<f64, 3>(|power| if power <= order { terms[power] } else { 0.0 }), delay)
        };
        delays.map(|delay| Crossing {
            speed: at(speed.coefficients(), delay),
            sides: states.each(|side| side.each(|series| at(series.coefficients(), delay))),
        })
    } else {
        delays.map(|delay| acoustic(setting, flanks, (&pattern, field), if order > 0 { delay } else { 0.0 }))
    };
    crossings.iter().flat_map(|crossing| &crossing.sides).all(|q| fluid.admits(q)).then_some(crossings)
}

/// The shock as if it had no strength: each field changes as it does on the side that it comes from.
fn acoustic<const N: usize>(
    setting: &Setting<N>,
    flanks: &[Flank<N>; 2],
    (pattern, field): (&Pattern<N>, usize),
    delay: f64,
) -> Crossing<N> {
    let (fluid, speed) = (flanks[0].fluid, pattern.waves[field].speeds[0]);
    let changes = flanks.each_ref().map(|flank| {
        let state = |delay: f64| flank.state(flank.cell.flow.as_ref(), setting, speed * delay, delay);
        difference(&state(delay), &state(0.0))
    });
    let mut crossing = Crossing { speed, sides: [*pattern.state(field), *pattern.state(field + 1)] };
    for side in 0..2 {
        let (q, basis) = (crossing.sides[side], fluid.basis(&crossing.sides[side]));
        let waves = changes.each(|change| combination(&basis.split, &change));
        let upwind: [f64; N] = tabulate(|k| waves[usize::from(basis.speeds[k] < speed)][k]);
        crossing.sides[side] = add_scaled(&q, 1.0, &combination(&basis.combine, &upwind));
        crossing.speed += 0.5 * (fluid.speeds(&crossing.sides[side])[field] - basis.speeds[field]);
    }
    crossing
}
