//! The Riemann problem at a tracked wave, where the other waves are weak. Taking these as linear is far quicker than
//! following their curves, and errs by the square of what is itself an error.

use super::fluid::Fluid;
use crate::math::array::{Each, tabulate};
use crate::math::linear::{combination, largest, relative_size, solve_columns};
use crate::math::real::{add_scaled, difference, midpoint};
use crate::riemann::pattern::Pattern;
use crate::wave::{Wave, WaveKind};

/// A wave is linear below this share of the scales.
pub(super) const WEAK: f64 = 3e-3;

/// The jump conditions are met when a step changes no state by this share of the scales. Each gains at least two digits.
const LAST_STEP: f64 = 1e-12;
const STEPS: usize = 6;

/// The solution in which only the wave of `field` may be strong, if there is one.
pub(super) fn solve<const N: usize>(
    fluid: &Fluid<N>,
    [left, right]: &[[f64; N]; 2],
    field: usize,
) -> Option<Pattern<N>> {
    if fluid.is_empty(left) || fluid.is_empty(right) {
        return None;
    }
    let mut pattern = Pattern { left: *left, waves: [Wave::new(WaveKind::None, [0.0; 2], *right); N] };
    let is_weak = fluid.jump(left, right) <= WEAK;
    let bases = if is_weak {
        [fluid.basis(&midpoint(left, right)); 2]
    } else {
        [fluid.basis(left), fluid.basis(right)]
    };
    let basis = |k: usize| &bases[usize::from(k > field)];
    let mut amplitudes =
        if is_weak { combination(&bases[0].split, &difference(right, left)) } else { [0.0; N] };
    // The states next to the wave.
    let inner = |amplitudes: &[f64; N]| {
        let [before, after] = [0..field, field + 1..N].map(|fields| {
            combination(&basis(fields.end.max(1) - 1).combine[fields.clone()], &amplitudes[fields])
        });
        [add_scaled(left, 1.0, &before), difference(right, &after)]
    };
    let mut speed = f64::NAN;
    if !is_weak {
        // The Rankine-Hugoniot conditions are linear in the speed, so the first step may start from any.
        let sizes: [f64; N] = tabulate(|k| {
            relative_size(&basis(k).combine[k], &fluid.scales(if k > field { right } else { left }))
        });
        let vectors: [_; N] =
            tabulate(|k| fluid.conserved_change(if k > field { right } else { left }, &basis(k).combine[k]));
        speed = 0.5 * (bases[0].speeds[field] + bases[1].speeds[field]);
        (0..STEPS).find(|&round| {
            let [a, b] = inner(&amplitudes);
            let jump = difference(&fluid.conserved(&b), &fluid.conserved(&a));
            let columns = tabulate(|k| {
                if k == field { jump } else { vectors[k].each(|term| term * (basis(k).speeds[k] - speed)) }
            });
            let mut step = solve_columns(
                &columns,
                difference(&fluid.moving_flux(&b, speed), &fluid.moving_flux(&a, speed)),
            );
            speed += std::mem::take(&mut step[field]);
            amplitudes = add_scaled(&amplitudes, 1.0, &step);
            round > 0 && largest((0..N).map(|k| step[k] * sizes[k])) <= LAST_STEP
        })?;
        (largest((0..N).map(|k| amplitudes[k] * sizes[k])) <= WEAK).then_some(())?;
    }
    let sides = Some(inner(&amplitudes)).filter(|sides| sides.iter().all(|q| fluid.admits(q)))?;
    let [behind, ahead] = sides.each(|q| fluid.speeds(&q)[field]);
    let own = match () {
        () if fluid.is_contact[field] => Wave::new(WaveKind::Contact, [0.5 * (behind + ahead); 2], sides[1]),
        () if is_weak && behind < ahead => Wave::new(WaveKind::Rarefaction, [behind, ahead], sides[1]),
        () if is_weak => Wave::new(WaveKind::Shock, [0.5 * (behind + ahead); 2], sides[1]),
        () if (ahead..=behind).contains(&speed) => Wave::new(WaveKind::Shock, [speed; 2], sides[1]),
        () => return None,
    };
    if fluid.is_contact[field]
        && !is_weak
        && (speed - own.speeds[0]).abs() > WEAK * fluid.sound(left).min(fluid.sound(right))
    {
        return None;
    }
    // The weak waves on each side count as one.
    for k in 0..N {
        pattern.waves[k] = match k.cmp(&field) {
            std::cmp::Ordering::Less => Wave::new(WaveKind::None, [basis(k).speeds[k]; 2], sides[0]),
            std::cmp::Ordering::Equal => own,
            std::cmp::Ordering::Greater => Wave::new(WaveKind::None, [basis(k).speeds[k]; 2], *right),
        };
    }
    Some(pattern)
}
