//! Steady flow of an ideal or stiffened gas from a reservoir against a back pressure.

use crate::case::{Field, Spec};
use wavefan_core::Grid;
use wavefan_core::internal::decreasing_root;

/// How often sound must have crossed the duct for a run to be compared with the steady flow.
const CROSSINGS: f64 = 2.5;
const SAMPLES: usize = 4096;

pub(super) struct Nozzle {
    area: Field,
    gamma: f64,
    p_inf: f64,
    /// The reservoir's density, and its pressure with `p_inf`.
    rest: [f64; 2],
    /// 1 if the flow runs to the right, otherwise -1.
    direction: f64,
    /// The area at which the flow would be sonic.
    sonic_area: f64,
    /// Where the flow turns supersonic.
    throat: Option<f64>,
    /// Where a shock stands, and the share of the stagnation pressure that it leaves.
    shock: Option<(f64, f64)>,
}

impl Nozzle {
    pub(super) fn find(spec: &Spec, grid: &Grid, time: f64) -> Option<Self> {
        let inlet = spec.boundaries.iter().position(|boundary| boundary.kind == "reservoir")?;
        let (reservoir, outlet) = (&spec.boundaries[inlet].values, &spec.boundaries[1 - inlet]);
        let gas = &spec.system.materials[spec.only_material()?];
        let (gamma, p_inf) = (gas.constant("gamma")?, gas.constant("p_inf")?);
        let back = outlet.values.first().filter(|_| outlet.kind == "pressure")?.as_constant()? + p_inf;
        let rest = [reservoir[0].as_constant()?, reservoir[2].as_constant()? + p_inf];
        let ends = [grid.face(0), grid.face(grid.cells())];
        let is_settled = (gamma * rest[1] / rest[0]).sqrt() * time >= CROSSINGS * (ends[1] - ends[0]);
        let is_plain = gas.constant("covolume")? == 0.0 && spec.system.source.is_none();
        if !(is_plain && 0.0 < back && back < rest[1] && is_settled) {
            return None;
        }
        let direction = if inlet == 0 { 1.0 } else { -1.0 };
        let nozzle = Self {
            area: spec.system.area.clone()?,
            gamma,
            p_inf,
            rest,
            direction,
            sonic_area: 0.0,
            throat: None,
            shock: None,
        };
        nozzle.settle(ends[inlet], ends[1 - inlet], back / rest[1])
    }

    /// Finds the flow for a back pressure that is this share of the reservoir's.
    fn settle(mut self, inlet: f64, outlet: f64, back: f64) -> Option<Self> {
        let along = |i: usize| inlet + (outlet - inlet) * i.min(SAMPLES) as f64 / SAMPLES as f64;
        let areas: Vec<f64> = (0..=SAMPLES).map(|i| self.area.at(along(i))).collect();
        let narrowest = (0..=SAMPLES).rev().min_by(|&a, &b| areas[a].total_cmp(&areas[b]))?;
        let (a, b) = (along(narrowest.saturating_sub(1)), along(narrowest + 1));
        let throat = self.area.lowest_between(a.min(b), a.max(b));
        let (throat_area, exit_area) = (self.area.at(throat), areas[SAMPLES]);
        let (gamma, k) = (self.gamma, 0.5 * (self.gamma - 1.0));

        let free_mach = ((back.powf(-2.0 * k / gamma) - 1.0) / k).sqrt();
        self.sonic_area = exit_area / self.widening(free_mach);
        if free_mach < 1.0 && self.sonic_area <= throat_area {
            return Some(self);
        }
        // With a second throat, a choked duct has several steady flows.
        if !areas[narrowest..].is_sorted() {
            return None;
        }
        (self.sonic_area, self.throat) = (throat_area, Some(throat));
        // Behind a shock, the mass flow fixes the exit's Mach number, and so the loss.
        let flow = throat_area / (exit_area * back) * (1.0 + k).powf(-0.5 * (gamma + 1.0) / (gamma - 1.0));
        let exit_squared = ((1.0 + 4.0 * k * flow * flow).sqrt() - 1.0) / (2.0 * k);
        let kept = back * (1.0 + k * exit_squared).powf(gamma / (gamma - 1.0));
        if exit_squared < 1.0 {
            let mach =
                decreasing_root(|mach| (mach >= 1.0).then(|| self.kept_by_shock(mach) - kept), 1.5, 0.25)?;
            let shock_area = throat_area * self.widening(mach);
            if shock_area < exit_area {
                let position = |share: f64| throat + share * (outlet - throat);
                let share = decreasing_root(
                    |share| (0.0..=1.0).contains(&share).then(|| shock_area - self.area.at(position(share))),
                    0.5,
                    0.5,
                )?;
                self.shock = Some((position(share), kept));
            }
        }
        Some(self)
    }

    /// The area at this Mach number over the sonic one.
    fn widening(&self, mach: f64) -> f64 {
        let k = 0.5 * (self.gamma - 1.0);
        ((1.0 + k * mach * mach) / (1.0 + k)).powf(0.25 * (self.gamma + 1.0) / k) / mach
    }

    /// The share of the stagnation pressure that a shock of this Mach number leaves.
    fn kept_by_shock(&self, mach: f64) -> f64 {
        let k = 0.5 * (self.gamma - 1.0);
        let behind = ((1.0 + k * mach * mach) / (self.gamma * mach * mach - k)).sqrt();
        self.widening(behind) / self.widening(mach)
    }

    pub(super) fn shock(&self) -> Option<f64> {
        self.shock.map(|shock| shock.0)
    }

    pub(super) fn at(&self, x: f64) -> [f64; 3] {
        let is_past = |place: f64| (x - place) * self.direction > 0.0;
        let kept = self.shock.filter(|shock| is_past(shock.0)).map(|shock| shock.1);
        let branch = if self.throat.is_some_and(is_past) && kept.is_none() { 1.0 } else { -1.0 };
        let (kept, k) = (kept.unwrap_or(1.0), 0.5 * (self.gamma - 1.0));
        // The root of the logarithm is linear in ln M through the sonic point.
        let spread = |widening: f64| widening.ln().max(0.0).sqrt();
        let target = branch * spread(self.area.at(x) * kept / self.sonic_area);
        let log_mach = decreasing_root(
            |log: f64| Some(target - spread(self.widening(log.exp())).copysign(log)),
            target,
            0.1,
        );
        let mach = log_mach.map_or(f64::NAN, f64::exp);
        let heat = 1.0 + k * mach * mach;
        let (rho, p) = (
            self.rest[0] * kept * heat.powf(-0.5 / k),
            self.rest[1] * kept * heat.powf(-0.5 * self.gamma / k),
        );
        [rho, self.direction * mach * (self.gamma * p / rho).sqrt(), p - self.p_inf]
    }
}
