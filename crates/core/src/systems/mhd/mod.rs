mod hlld;

use super::{DENSITY_RULE, PRESSURE_RULE, ParameterError, require, require_gamma};
use crate::math::real::Real;
use crate::roles::{Forces, Roles};
use crate::system::{Constraint, System, are_parallel, interpolate, turn};

/// Ideal magnetohydrodynamics of a polytropic gas, with a constant normal field `bx`.
///
/// The variables are the density `ρ`, the velocity `(u, v, w)`, the gas pressure `p` and the
/// tangential field `(by, bz)`. The magnetic pressure is `B²/2`. Mass, momentum, total energy and
/// the tangential field are conserved.
#[derive(Clone, Debug)]
pub struct Mhd {
    gamma: f64,
    /// `1/(γ - 1)`.
    heat_capacity: f64,
    bx: f64,
}

/// The wave speeds relative to the fluid, and the eigenvectors' factors of Roe and Balsara
/// (SIAM J. Appl. Math. 56, 1996), which stay finite where speeds coincide.
struct Waves<R> {
    sound: R,
    fast: R,
    alfven: R,
    slow: R,
    root_density: R,
    fast_share: R,
    slow_share: R,
    /// The direction of the tangential field.
    direction: [R; 2],
}

impl Mhd {
    /// Fails unless `gamma > 1` and `bx` is finite.
    pub fn new(gamma: f64, bx: f64) -> Result<Self, ParameterError> {
        let (gamma, bx) = (require_gamma(gamma)?, require("bx", bx, true, "finite")?);
        Ok(Self { gamma, heat_capacity: 1.0 / (gamma - 1.0), bx })
    }

    #[inline(always)]
    fn waves<R: Real>(&self, &[rho, _, _, _, p, by, bz]: &[R; 7]) -> Waves<R> {
        let (zero, one) = (rho.constant(0.0), rho.constant(1.0));
        let (volume, root_density, tangential) = (rho.recip(), rho.sqrt(), by * by + bz * bz);
        let a2 = p * volume * self.gamma;
        let excess = (tangential + self.bx * self.bx) * volume - a2;
        let coupling = a2 * tangential * volume;
        let gap = (excess * excess + coupling * 4.0).sqrt();
        let (sound, fast) = (a2.sqrt(), (a2 + (excess + gap) * 0.5).sqrt());
        let alfven = root_density * volume * self.bx.abs();

        let magnetised = tangential.positive();
        let strength = R::select(magnetised, tangential.sqrt(), zero);
        let inverse = R::select(magnetised, strength.recip(), zero);
        // The smaller share comes from the product of the two, as a difference would cancel.
        let (apart, inverse_gap) = (gap.positive(), gap.recip());
        let larger = R::select(apart, (excess.abs() * inverse_gap * 0.5 + 0.5).sqrt(), one);
        let smaller = R::select(apart, sound * strength * root_density * volume * inverse_gap / larger, zero);
        let magnetic = excess.positive();
        Waves {
            sound,
            fast,
            alfven,
            slow: alfven * sound / fast,
            root_density,
            fast_share: R::select(magnetic, smaller, larger),
            slow_share: R::select(magnetic, larger, smaller),
            direction: [R::select(magnetised, by * inverse, one * self.polarity()), bz * inverse],
        }
    }

    #[inline(always)]
    fn polarity(&self) -> f64 {
        if self.bx < 0.0 { -1.0 } else { 1.0 }
    }
}

impl System<7> for Mhd {
    const VARIABLES: [&'static str; 7] = ["rho", "u", "v", "w", "p", "by", "bz"];
    const CONSERVED: [&'static str; 7] =
        ["mass", "momentum", "momentum_y", "momentum_z", "energy", "by", "bz"];
    const ROLES: Roles = Roles::new(0, 1).with_pressure(4);
    const FORCES: Forces = Forces::NONE;
    // Its waves only cease to steepen where the tangential field vanishes, and the schemes cope with that.
    const IS_CONVEX: bool = true;
    const MAY_HAVE_CLOSED_GRP: bool = false;

    // The energy leaves out the constant bx²/2, which would only add round-off.
    #[inline(always)]
    fn conserved<R: Real>(&self, &[rho, u, v, w, p, by, bz]: &[R; 7]) -> [R; 7] {
        let (mx, my, mz) = (rho * u, rho * v, rho * w);
        let ordered = (mx * u + my * v + mz * w + (by * by + bz * bz)) * 0.5;
        [rho, mx, my, mz, p * self.heat_capacity + ordered, by, bz]
    }
    #[inline(always)]
    fn primitive<R: Real>(&self, &[rho, mx, my, mz, energy, by, bz]: &[R; 7]) -> [R; 7] {
        let volume = rho.recip();
        let (u, v, w) = (mx * volume, my * volume, mz * volume);
        let ordered = (mx * u + my * v + mz * w + (by * by + bz * bz)) * 0.5;
        [rho, u, v, w, (energy - ordered) * (self.gamma - 1.0), by, bz]
    }
    #[inline(always)]
    fn flux<R: Real>(&self, &[_, u, v, w, p, by, bz]: &[R; 7], conserved: &[R; 7]) -> [R; 7] {
        let [_, mx, my, mz, energy, ..] = *conserved;
        let pressure = p + (by * by + bz * bz) * 0.5;
        [
            mx,
            mx * u + pressure,
            my * u - by * self.bx,
            mz * u - bz * self.bx,
            (energy + pressure) * u - (by * v + bz * w) * self.bx,
            by * u - v * self.bx,
            bz * u - w * self.bx,
        ]
    }
    #[inline(always)]
    fn speeds<R: Real>(&self, q: &[R; 7]) -> [R; 7] {
        let (u, Waves { fast, alfven, slow, .. }) = (q[1], self.waves(q));
        [u - fast, u - alfven, u - slow, u, u + slow, u + alfven, u + fast]
    }
    #[inline(always)]
    fn combine_waves<R: Real>(&self, q: &[R; 7], a: &[R; 7]) -> [R; 7] {
        let Waves { sound, fast, slow, root_density, fast_share, slow_share, direction: [y, z], .. } =
            self.waves(q);
        let (fast_even, fast_odd, slow_even, slow_odd) = (a[6] + a[0], a[6] - a[0], a[4] + a[2], a[4] - a[2]);
        let compression = fast_share * fast_even + slow_share * slow_even;
        // Components along and across the tangential field.
        let v_along = (fast_share * fast * slow_odd - slow_share * slow * fast_odd) * self.polarity();
        let b_along = root_density * sound * (slow_share * fast_even - fast_share * slow_even);
        let v_across = fast * (a[1] - a[5]) * self.polarity();
        let b_across = root_density * fast * (a[1] + a[5]);
        [
            q[0] * (compression + a[3]),
            fast_share * fast * fast_odd + slow_share * slow * slow_odd,
            v_along * y - v_across * z,
            v_along * z + v_across * y,
            q[4] * self.gamma * compression,
            b_along * y - b_across * z,
            b_along * z + b_across * y,
        ]
    }
    #[inline(always)]
    fn split_waves<R: Real>(&self, q: &[R; 7], &[drho, du, dv, dw, dp, dby, dbz]: &[R; 7]) -> [R; 7] {
        let Waves { sound, fast, slow, root_density, fast_share, slow_share, direction: [y, z], .. } =
            self.waves(q);
        let (volume, softness, per_fast) = (q[0].recip(), (q[4] * self.gamma).recip(), fast.recip());
        let (per_a2, per_root) = (q[0] * softness, root_density * volume);
        let compression = dp * softness;
        let v_along = (dv * y + dw * z) * self.polarity();
        let b_along = (dby * y + dbz * z) * (per_root * sound * per_a2);
        let v_across = (dw * y - dv * z) * (per_fast * self.polarity());
        let b_across = (dbz * y - dby * z) * (per_root * per_fast);
        let fast_even = fast_share * compression + slow_share * b_along;
        let slow_even = slow_share * compression - fast_share * b_along;
        let fast_odd = (fast_share * fast * du - slow_share * slow * v_along) * per_a2;
        let slow_odd = (slow_share * slow * du + fast_share * fast * v_along) * per_a2;
        [
            (fast_even - fast_odd) * 0.5,
            (b_across + v_across) * 0.5,
            (slow_even - slow_odd) * 0.5,
            drho * volume - compression,
            (slow_even + slow_odd) * 0.5,
            (b_across - v_across) * 0.5,
            (fast_even + fast_odd) * 0.5,
        ]
    }
    #[inline(always)]
    fn scales<R: Real>(&self, q: &[R; 7]) -> [R; 7] {
        let Waves { fast, root_density, .. } = self.waves(q);
        [q[0], fast, fast, fast, q[4] * self.gamma, root_density * fast, root_density * fast]
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, q: &[R; 7]) -> impl AsRef<[Constraint<R>]> {
        [
            Constraint::new(
                q[0],
                0,
                if self.bx == 0.0 { DENSITY_RULE } else { "the density must be positive unless bx = 0" },
            ),
            Constraint::new(q[4], 4, PRESSURE_RULE),
        ]
    }
    #[inline(always)]
    fn is_contact(&self, field: usize) -> bool {
        field % 2 == 1 || (self.bx == 0.0 && (field == 2 || field == 4))
    }
    // A conducting wall holds the field lines that cross it, and the fluid with them.
    #[inline(always)]
    fn mirror_signs(&self) -> Option<[f64; 7]> {
        let slip = if self.bx == 0.0 { 1.0 } else { -1.0 };
        Some([1.0, -1.0, slip, slip, 1.0, 1.0, 1.0])
    }
    #[inline(always)]
    fn vacuum(&self) -> Option<[f64; 7]> {
        (self.bx == 0.0).then_some([0.0; 7])
    }

    #[inline(always)]
    fn approximate_flux<R: Real>(&self, left: &[R; 7], right: &[R; 7]) -> Option<[R; 7]> {
        Some(hlld::flux(self, left, right))
    }

    fn between(&self, from: &[f64; 7], to: &[f64; 7], fraction: f64) -> [f64; 7] {
        let mut q = interpolate(from, to, fraction);
        turn(&mut q, [from, to], [5, 6], fraction);
        q
    }

    // A coplanar reversal of the field can be a rotation or a compound wave.
    fn is_ambiguous(&self, left: &[f64; 7], right: &[f64; 7]) -> bool {
        let in_plane = |y: f64, z: f64| are_parallel([left[5], left[6]], [y, z]);
        self.bx != 0.0
            && left[5] * right[5] + left[6] * right[6] < 0.0
            && in_plane(right[5], right[6])
            && in_plane(right[2] - left[2], right[3] - left[3])
    }
}
