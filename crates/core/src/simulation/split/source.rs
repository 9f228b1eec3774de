//! A source on a mesh, shared out among the sweeps.
//!
//! A force, and its work, acts in the sweep along its own axis. There it meets the pressure or the slope that
//! balances it. Every other term is shared equally.

use super::problem::MeshSource;
use crate::axes::Components;
use crate::expression::{Expression, Function, Operation, Term};
use crate::forcing::{Sampler, Signal, Source, Tabulated, TypedSource};
use crate::grid::Grid;
use crate::line::End;
use crate::math::mean::Breaks;
use std::sync::Arc;

/// The mean of a function of the position in each cell that the rank knows of, or one for all.
pub(super) type Means = Vec<f64>;

/// The part of a source that the lines along one axis take.
///
/// Its functions of x are the mesh's functions of the position, then each carried velocity half a step on, and
/// then each as it is.
pub(super) struct LineSource {
    terms: Vec<Term>,
    functions: usize,
    feeds_back: bool,
    signals: Vec<Signal>,
    breaks: Option<Arc<Breaks<'static>>>,
}

/// The axis along which a term must act, if it has one.
pub(super) fn axis_of(term: &(usize, Expression, Option<usize>), components: &Components) -> Option<usize> {
    components.axis_of(term.0).or(term.2)
}

/// Whether a steady force acts along an axis on fluid at rest. `velocity` is the index of that among a line's rows.
pub(super) fn has_weight(source: &MeshSource, components: &Components, axis: usize, velocity: usize) -> bool {
    let velocities = || (0..=components.carried).map(|axis| components.along(axis)[velocity]);
    let acts_at_rest =
        |term: &Expression| !term.has_time() && !velocities().any(|own| term.vanishes_with(own));
    source.terms.iter().any(|term| term.0 == components.along(axis)[velocity] && acts_at_rest(&term.1))
}

impl LineSource {
    /// For one of so many `sweeps`. `density` is the index of that quantity. `None` if no term acts in it.
    pub(super) fn new(
        source: &MeshSource,
        (components, density): (&Components, usize),
        axis: usize,
        sweeps: usize,
    ) -> Option<Self> {
        let (order, profiles) = (components.along(axis), source.profiles.len());
        let slot = |variable: usize| order.iter().position(|&own| own == variable).unwrap_or(0);
        let leaf = |variable: usize| match slot(variable).checked_sub(components.own) {
            Some(carried) => Expression::Space(profiles + carried),
            None => Expression::Variable(slot(variable)),
        };
        let times = |term: Expression, factor: Expression| {
            Expression::Chain(Box::new(term), vec![(Operation::Multiply, factor)])
        };
        let mut terms = Vec::new();
        for term in &source.terms {
            let own = match axis_of(term, components) {
                Some(other) if other != axis => continue,
                None if sweeps > 1 => {
                    times(term.1.substituted(&leaf), Expression::Constant(1.0 / sweeps as f64))
                }
                _ => term.1.substituted(&leaf),
            };
            // Mass without momentum slows the carried velocities, and the line gains the energy that they lose.
            if let Some(energy) = components.energy().filter(|_| slot(term.0) == density) {
                for carried in 0..components.carried {
                    let velocity = Box::new(Expression::Space(profiles + components.carried + carried));
                    let kinetic =
                        times(Expression::Apply(Function::Power(2.0), velocity), Expression::Constant(0.5));
                    terms.push((energy, times(own.clone(), kinetic)));
                }
            }
            terms.push((slot(term.0), own));
        }
        (!terms.is_empty()).then(|| Self {
            terms,
            functions: profiles + 2 * components.carried,
            feeds_back: source.feeds_back,
            signals: source.signals.clone(),
            breaks: source.breaks.clone(),
        })
    }

    /// Whether it leaves a fluid alone whose `velocity` along the line, the variable with that index, is zero.
    pub(super) fn spares_rest(&self, velocity: usize) -> bool {
        self.terms.iter().all(|term| term.1.vanishes_with(velocity))
    }

    /// Whether a term reads the function with this index.
    pub(super) fn uses(&self, function: usize) -> bool {
        self.terms
            .iter()
            .any(|term| term.1.any(&|part| matches!(part, Expression::Space(own) if *own == function)))
    }

    /// That of a line of up to so many `places` on `grid`, for a scheme of this `order`. Its functions are set for each line anew.
    pub(super) fn build(
        &self,
        (grid, places): (Grid, usize),
        order: usize,
        velocity: usize,
    ) -> Option<Source> {
        let typed = TypedSource {
            terms: self.terms.clone(),
            drag: None,
            feeds_back: self.feeds_back,
            profiles: (0..self.functions).map(|_| Box::new(|_| 0.0) as _).collect(),
            signals: self.signals.clone(),
            breaks: self.breaks.clone(),
        };
        let sampler = || Sampler::plain(Grid::new(0.0, places as f64, places), [End::Wall; 2]);
        let tabulated = Tabulated::new(&typed, order, &sampler).ok()?;
        let mut source = Source::new(grid, false, false, Some(tabulated), velocity);
        source.is_split = true;
        Some(source)
    }
}
