//! What a run on a mesh asks of its system, behind a type without parameters.

use super::solver::Solver;
use super::stretch::{LineSetting, LineSolver};
use crate::axes::Components;
use crate::math::instruction_set::InstructionSet;
use crate::physics::{Inadmissible, Physics};
use crate::roles::{Forces, Roles};
use crate::scheme::{self, Corrector};
use crate::simulation::ends::Boundary;
use crate::simulation::input::{Input, SetupError};
use crate::state::State;
use crate::system::System;
use crate::vacuum::{Cavity, Vacuum};

/// States are in the order of the mesh's variables.
pub(crate) trait MeshPhysics: Send + Sync {
    fn components(&self) -> &Components;
    /// Those of the system's own variables.
    fn roles(&self) -> Roles;
    /// The names of the primitive and of the conserved variables.
    fn names(&self) -> &[Vec<&'static str>; 2];
    fn forces(&self) -> Forces;
    /// The sign of each of the system's own variables in a mirror across an axis.
    fn mirror_signs(&self, axis: usize) -> Option<Vec<f64>>;
    /// Whether a duct or a bed acts on each of them.
    fn is_forced(&self) -> Vec<bool>;
    fn has_vacuum(&self) -> bool;
    /// The cutoffs for the highest density so far.
    fn vacuum(&self, peak: f64, has_bed: bool) -> Vacuum;
    /// For initial data with this `least` density that is no vacuum, and this fastest wave.
    fn cavity(&self, vacuum: &Vacuum, least: f64, speed: f64) -> Cavity;
    /// Checks a user's state, and turns it into a conserved one.
    fn conserve(&self, state: &mut [f64]) -> Result<(), Inadmissible>;
    /// Turns a conserved state into the primitive one that a user sees. False unless that is admissible or the vacuum.
    fn report(&self, vacuum: &Vacuum, state: &mut [f64]) -> bool;
    /// The fastest wave along `axis` in an admissible primitive state.
    fn fastest(&self, axis: usize, state: &[f64]) -> f64;
    /// Checks the condition of a line.
    fn check(&self, axis: usize, boundary: &Boundary, input: Input) -> Result<(), SetupError>;
    fn solver(&self, axis: usize, setting: LineSetting) -> Box<dyn LineSolver>;
    fn corrector(&self, set: InstructionSet) -> Box<dyn Corrector>;
}

/// `None` if the system does not have these `dimensions`.
pub(crate) fn mesh_physics<S: System<N>, const N: usize>(
    system: &S,
    dimensions: usize,
) -> Option<Box<dyn MeshPhysics>> {
    // Nothing is compiled for a system of one dimension.
    if const { !(S::AXES.allow(2) || S::AXES.allow(3)) } {
        return None;
    }
    let components = Components::new(S::AXES, system.count(), S::VELOCITY, dimensions)?;
    let names = system.names();
    Some(Box::new(Typed::<S, N> {
        system: system.clone(),
        orders: (0..dimensions).map(|axis| components.along(axis)).collect(),
        names: components.names([&names[0], &names[1]]),
        components,
    }))
}

struct Typed<S, const N: usize> {
    system: S,
    components: Components,
    orders: Vec<Vec<usize>>,
    names: [Vec<&'static str>; 2],
}

impl<S: System<N>, const N: usize> Typed<S, N> {
    /// A state as `axis` sees it. What the fluid does not carry is zero.
    fn along(&self, axis: usize, state: &[f64]) -> State<f64, N, 2> {
        State::of(0.0, |slot| self.orders[axis].get(slot).map_or(0.0, |&variable| state[variable]))
    }

    fn put(&self, along_x: &State<f64, N, 2>, state: &mut [f64]) {
        self.orders[0].iter().enumerate().for_each(|(slot, &variable)| state[variable] = along_x.at(slot));
    }
}

impl<S: System<N>, const N: usize> MeshPhysics for Typed<S, N> {
    fn components(&self) -> &Components {
        &self.components
    }

    fn roles(&self) -> Roles {
        S::ROLES
    }

    fn names(&self) -> &[Vec<&'static str>; 2] {
        &self.names
    }

    fn forces(&self) -> Forces {
        self.system.forces(0.0)
    }

    fn mirror_signs(&self, axis: usize) -> Option<Vec<f64>> {
        self.system.facing(axis).mirror_signs().map(|signs| signs[..self.system.count()].to_vec())
    }

    fn is_forced(&self) -> Vec<bool> {
        let forces = [self.system.wall_force(&[1.0; N]), self.system.bed_force(&[1.0; N])];
        (0..self.system.count()).map(|v| forces.iter().flatten().any(|force| force[v] != 0.0)).collect()
    }

    fn has_vacuum(&self) -> bool {
        self.system.vacuum().is_some()
    }

    fn vacuum(&self, peak: f64, has_bed: bool) -> Vacuum {
        Vacuum::new(&self.system, peak, has_bed)
    }

    fn cavity(&self, vacuum: &Vacuum, least: f64, speed: f64) -> Cavity {
        Cavity::of(&self.system, vacuum, &[least], speed)
    }

    fn conserve(&self, state: &mut [f64]) -> Result<(), Inadmissible> {
        let mut q = self.along(0, state);
        let blame = |slot: usize, fault: Inadmissible| {
            let variable = self.orders[0][slot];
            fault.of(variable, self.names[0][variable], state[variable])
        };
        q.own = self.system.checked(&q.own).map_err(|fault| blame(fault.variable, fault))?;
        for along in (1..self.orders.len()).filter_map(|axis| self.system.along(axis)) {
            along.checked(&q.own)?;
        }
        if let Some(slot) = (N..self.components.count()).find(|&slot| !q.at(slot).is_finite()) {
            return self.system.checked(&[f64::NAN; N]).map(|_| ()).map_err(|fault| blame(slot, fault));
        }
        self.put(&q.conserved(&self.system), state);
        Ok(())
    }

    fn report(&self, vacuum: &Vacuum, state: &mut [f64]) -> bool {
        let u = self.along(0, state);
        let is_empty = vacuum.is_empty(&self.system, u.own[S::DENSITY]);
        let mut q =
            if is_empty || !S::AXES.carries { State { carried: [0.0; 2], ..u } } else { u.reduced::<S>() };
        q.own = vacuum.reported(&self.system, &q.own);
        self.put(&q, state);
        (self.system.admits(&q.own) || self.system.is_vacuum(&q.own))
            && (q.carried[0] + q.carried[1]).is_finite()
    }

    fn fastest(&self, axis: usize, state: &[f64]) -> f64 {
        let q = self.along(axis, state).own;
        if self.system.is_vacuum(&q) {
            0.0
        } else {
            self.system.along(axis).as_ref().unwrap_or(&self.system).fastest(&q)
        }
    }

    fn check(&self, axis: usize, boundary: &Boundary, input: Input) -> Result<(), SetupError> {
        boundary.check(&self.system.facing(axis), input)
    }

    fn solver(&self, axis: usize, setting: LineSetting) -> Box<dyn LineSolver> {
        Box::new(Solver::new(self.system.facing(axis), setting))
    }

    fn corrector(&self, set: InstructionSet) -> Box<dyn Corrector> {
        scheme::corrector(&self.system, self.orders.len(), set)
    }
}
