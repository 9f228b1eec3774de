//! The Riemann problem of a system with one sound wave each way, whose wave curve is known in
//! closed form. The system has mirror signs and a vacuum.

use super::pattern::{NEGLIGIBLE, Pattern};
use super::vacuum;
use crate::math::array::Each;
use crate::math::roots;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::{Side, Wave, WaveKind};

/// `cross(ahead, level)` follows the left wave until the pressure in `ROLES`, or else the density,
/// has that `level`. It gives the state behind, and the speed of a shock.
pub(crate) fn waves<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
    cross: impl Fn(&[f64; N], f64) -> ([f64; N], Option<f64>),
) -> Option<[Wave<N>; N]> {
    let (matched, velocity) = (S::ROLES.pressure.unwrap_or(S::DENSITY), S::VELOCITY);
    let turned = |side: Side, q: &[f64; N]| side.pick(*q, system.mirrored(q));
    let sides = [*left, system.mirrored(right)];
    let closing = |level: f64| cross(&sides[0], level).0[velocity] + cross(&sides[1], level).0[velocity];
    if system.is_vacuum(left) || system.is_vacuum(right) || closing(0.0) <= 0.0 {
        let fans = Side::BOTH.map(|side| {
            let q = &sides[side as usize];
            (!system.is_vacuum(q))
                .then(|| [system.speed(q, 0), cross(q, 0.0).0[velocity]].each(|speed| -side.sign() * speed))
        });
        return Some(vacuum::assemble(*left, *right, system.vacuum()?, fans).waves);
    }
    let mean = 0.5 * (left[matched] + right[matched]);
    let level = mean * roots::decreasing_root(|rise| Some(closing(mean * rise.exp())), 0.0, 0.25)?.exp();
    let crossed = [cross(&sides[0], level), cross(&sides[1], level)];
    // The side with the slower sound has the smaller round-off in its velocity.
    let [a, b] = sides.each_ref().each(|q| q[velocity] - system.speed(q, 0));
    let u = (b * crossed[0].0[velocity] - a * crossed[1].0[velocity]) / (a + b);
    let [first, last] = Side::BOTH.map(|side| {
        let (mut behind, shock) = crossed[side as usize];
        behind[velocity] = -side.sign() * u;
        let fan = [system.speed(&sides[side as usize], 0), system.speed(&behind, 0)];
        let (kind, speeds) =
            shock.map_or((WaveKind::Rarefaction, fan), |speed| (WaveKind::Shock, [speed; 2]));
        Wave::new(kind, side.arrange(speeds.each(|speed| -side.sign() * speed)), turned(side, &behind))
    });
    let mut pattern = Pattern { left: *left, waves: [Wave::new(WaveKind::Contact, [u; 2], last.right); N] };
    (pattern.waves[0], pattern.waves[N - 1]) = (first, Wave { right: *right, ..last });
    for k in 0..N {
        if pattern.jump(system, k, k + 1) <= 10.0 * NEGLIGIBLE {
            pattern.waves[k] =
                Wave::new(WaveKind::None, [pattern.waves[k].speeds[0]; 2], pattern.waves[k].right);
        }
    }
    Some(pattern.waves)
}
