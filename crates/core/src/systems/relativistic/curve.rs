//! The curve of the left sound wave, after Pons, Martí and Müller (J. Fluid Mech. 422, 2000).
//! It is written in the heat `η = h - 1`, so that cold gas loses no digits.

use super::Relativistic;
use crate::math::quadrature::GAUSS_4;

/// The width in y over which four Gauss points integrate a fan to round-off.
const PANEL: f64 = 0.08;

impl Relativistic {
    /// The state behind the wave at pressure `p`, and the speed of a shock.
    pub(super) fn cross(&self, ahead: &[f64; 4], p: f64) -> ([f64; 4], Option<f64>) {
        let &[rho, u, v, p_ahead] = ahead;
        let heat = self.enthalpy_factor * p_ahead / rho;
        let lorentz = (1.0 - u * u - v * v).sqrt().recip();
        // `h W v` is the same on both sides of either kind of wave.
        let tangential = (1.0 + heat) * lorentz * v;
        let (rho, u, heat, shock) = if p > p_ahead {
            self.shock(ahead, heat, lorentz, p)
        } else {
            let cooling = (p / p_ahead).powf(self.enthalpy_factor.recip());
            let rho = rho * (p / p_ahead).powf(self.gamma.recip());
            (rho, (u.atanh() + self.boost(heat, heat * cooling, tangential)).tanh(), heat * cooling, None)
        };
        (
            [
                rho,
                u,
                tangential * ((1.0 - u * u) / ((1.0 + heat).powi(2) + tangential * tangential)).sqrt(),
                p,
            ],
            shock,
        )
    }

    /// The density, velocity and heat behind a shock, and its speed.
    fn shock(
        &self,
        &[rho, u, _, p_ahead]: &[f64; 4],
        heat: f64,
        lorentz: f64,
        p: f64,
    ) -> (f64, f64, f64, Option<f64>) {
        let (h, rise, softness) = (1.0 + heat, p - p_ahead, (self.enthalpy_factor * p).recip());
        // Taub's adiabat is a quadratic for the gain in heat, here per unit rise of the pressure.
        let (share, load) = (softness * rise, h * (softness * heat + rho.recip()));
        let linear = 2.0 * h - share * (h + heat);
        let gain = 2.0 * load / (linear + (linear * linear + 4.0 * (1.0 - share) * load * rise).sqrt());
        let mass = rho * lorentz;
        // The squared mass flux through the shock, over that of the lab-frame density.
        let flux = (softness * (h * heat / p_ahead - gain * (h + heat + gain * rise)) * mass * mass).recip();
        let lead = -(flux * u + (flux * (flux + 1.0 - u * u)).sqrt()) / (1.0 + flux);
        let (inertia, push) = (h * lorentz * mass, rise / lead);
        let heat = heat + gain * rise;
        (
            self.enthalpy_factor * p / heat,
            (inertia * u + push) / (inertia + push * u + rise),
            heat,
            Some(u + lead),
        )
    }

    /// The rapidity gained in a fan that cools from the heat `from` to `to`.
    fn boost(&self, from: f64, to: f64, tangential: f64) -> f64 {
        // In y, with η = sinh²y, the integrand is constant without a tangential velocity.
        let [from, to] = [from, to].map(|heat| heat.sqrt().asinh());
        let mut mean = 1.0;
        if tangential != 0.0 && to < from {
            let panels = ((from - to) / PANEL).ceil();
            let nodes = (0..panels as usize)
                .flat_map(|panel| GAUSS_4.map(|(node, weight)| (panel as f64 + node, weight)));
            let term = |(node, weight): (f64, f64)| {
                let h = (to + (from - to) * node / panels).cosh().powi(2);
                let sound_squared = (self.gamma - 1.0) * (1.0 - h.recip());
                weight * h * (h * h + tangential * tangential * (1.0 - sound_squared)).sqrt()
                    / (h * h + tangential * tangential)
            };
            mean = nodes.map(term).sum::<f64>() / panels;
        }
        2.0 * (from - to) * mean / (self.gamma - 1.0).sqrt()
    }
}
