//! Curved rarefaction fans.
//!
//! Label each characteristic `x = X(t, θ)` by the point θ of the integral curve at which it
//! starts, and write `Q = Σ Qₙ(θ) tⁿ`. The PDE becomes `X_θ (U_t - S) + F_θ - λ U_θ = 0`, whose
//! order n is a linear ODE in θ. It is solved by collocation on a row of panels.

use super::Taylor;
use super::site::Site;
use super::smooth::{Region, speed_series};
use crate::expression::Axes;
use crate::math::array::{Each, tabulate};
use crate::math::chebyshev::{Chebyshev, Samples};
use crate::math::jet::{Dual, Jet, Series, duals, terms};
use crate::math::linear::{Matrix, combination, dot, relative_size, unit};
use crate::math::real::{add_scaled, constants, difference};
use crate::physics::Physics;
use crate::riemann::{Effort, curve};
use crate::system::System;

/// The most Taylor coefficients that a fan can hold.
pub(crate) const MAX_TERMS: usize = 7;

/// The most that a panel changes the state, relative to its scales.
const WIDEST_PANEL: f64 = 0.8;

/// A fan may overrun its last panel by this share, so that round-off adds no panel.
const PANEL_OVERRUN: f64 = 1e-9;

/// Scratch memory for the general solver. With [`Effort::Quick`] it never grows.
pub(crate) struct Workspace<const N: usize> {
    pub effort: Effort,
    rule: Chebyshev,
    nodes: Vec<Node<N>>,
}

impl<const N: usize> Workspace<N> {
    pub(crate) fn new(effort: Effort, order: usize) -> Self {
        let rule = Chebyshev::new(effort.tolerances().fan_nodes[usize::from(order > 1)]);
        let panels = if effort == Effort::Quick { N * effort.tolerances().fan_panels } else { 0 };
        let nodes = Vec::with_capacity(panels * rule.count);
        Self { effort, rule, nodes }
    }

    pub(super) fn clear(&mut self) {
        self.nodes.clear();
    }
}

#[derive(Clone, Copy)]
struct Node<const N: usize> {
    /// `Qₙ`.
    q: [[f64; N]; MAX_TERMS],
    scales: [f64; N],
    /// The fan's right and left eigenvector.
    r: [f64; N],
    l: [f64; N],
    /// `dλ/dθ`.
    steepening: f64,
    /// The derivative of `r` with respect to the state.
    bend: Matrix<N>,
    /// The inverse of `J - λ` on the other fields.
    resolvent: Matrix<N>,
    /// At the current order: the part of `dQₙ/dθ` that lower orders fix, and `l·Qₙ`.
    forcing: [f64; N],
    own_amplitude: f64,
}

impl<const N: usize> Node<N> {
    /// Also returns the rate in θ at which the other fields relax, for each order in t.
    fn new<S: System<N>>(system: &S, state: &[f64; N], field: usize) -> (Self, f64) {
        let basis = system.basis(state);
        let r = basis.combine[field];
        let steepening = system.speed_change(state, field, &r);
        let inverse: [f64; N] =
            tabulate(|i| if i == field { 0.0 } else { 1.0 / (basis.speeds[i] - basis.speeds[field]) });
        let mut q = [[0.0; N]; MAX_TERMS];
        q[0] = *state;
        let node = Self {
            q,
            scales: system.scales(state),
            r,
            l: basis.split.each(|column| column[field]),
            steepening,
            bend: tabulate(|j| {
                let moved = duals(state, &unit(j));
                terms(&system.combine_waves(&moved, &constants(moved[0], &unit(field))), 1)
            }),
            resolvent: basis
                .split
                .each(|column| combination(&basis.combine, &tabulate::<_, N>(|i| column[i] * inverse[i]))),
            forcing: [0.0; N],
            own_amplitude: 0.0,
        };
        (node, steepening.abs() * crate::math::linear::largest(inverse))
    }

    fn series<const K: usize>(&self) -> [Series<f64, K>; N] {
        tabulate(|v| Series::in_x(tabulate(|m| self.q[m][v])))
    }
}

/// The panels of one fan. They may overhang it, so that a narrow fan is not differentiated on its
/// own width, and so that a sonic point is the middle of a panel.
#[derive(Clone, Copy)]
pub(super) struct Fan {
    field: usize,
    first_node: usize,
    panels: usize,
    /// Half a panel's width in θ, signed from head to tail.
    half: f64,
    /// Where the head lies in the first panel and the tail in the last, on [-1, 1].
    entry: f64,
    exit: f64,
    sonic_panel: Option<usize>,
}

impl Fan {
    /// `states` and `speeds` are those of the head and the tail. With `to_axis`, the panels stop
    /// at the sonic point.
    pub(super) fn new<S: System<N>, const N: usize, const K: usize>(
        system: &S,
        field: usize,
        states: [&[f64; N]; 2],
        speeds: [f64; 2],
        to_axis: bool,
        workspace: &mut Workspace<N>,
    ) -> Option<Self> {
        let effort = workspace.effort;
        let distance = |speed| curve::to_speed(system, states[0], field, speed, effort).1;
        let sonic = ((speeds[0] < 0.0 && speeds[1] > 0.0) || (speeds[0] > 0.0 && speeds[1] < 0.0))
            .then(|| distance(0.0));
        let end = sonic.filter(|_| to_axis).unwrap_or_else(|| distance(speeds[1]));
        let tail = if to_axis { states[0] } else { states[1] };
        let mut widest = WIDEST_PANEL
            * curve::natural_step(system, states[0], field, &system.joint_scales(states[0], tail));
        let first_node = workspace.nodes.len();
        for _ in 0..effort.tolerances().fan_refinements {
            let narrowest = widest * effort.tolerances().narrowest_panel;
            let (width, start) = match sonic.map(f64::abs) {
                Some(sonic) => {
                    let width =
                        if effort == Effort::Quick { end.abs().max(narrowest).min(widest) } else { widest };
                    (width, sonic - ((sonic / width).round() + 0.5) * width)
                }
                None => ((end.abs() / (end.abs() / widest).ceil()).max(narrowest), 0.0),
            };
            let span = (end.abs() - start) / width;
            let panels = (span - PANEL_OVERRUN).ceil().max(1.0);
            if !(panels <= effort.tolerances().fan_panels as f64) {
                return None;
            }
            let fan = Self {
                field,
                first_node,
                panels: panels as usize,
                half: 0.5 * width.copysign(end),
                entry: -1.0 - 2.0 * start / width,
                exit: 2.0 * (span - panels) + 1.0,
                sonic_panel: sonic.map(|sonic| (sonic.abs() / width).round() as usize),
            };
            if fan.lay_nodes(system, states[0], K - 1, workspace).is_some() {
                return Some(fan);
            }
            workspace.nodes.truncate(first_node);
            widest = 0.5 * width;
        }
        None
    }

    /// Follows the integral curve through the panels. `None` if they are too wide.
    fn lay_nodes<S: System<N>, const N: usize>(
        &self,
        system: &S,
        head: &[f64; N],
        order: usize,
        Workspace { effort, rule, nodes }: &mut Workspace<N>,
    ) -> Option<()> {
        let (mut start, mut entry) = (*head, self.entry);
        for _ in 0..self.panels {
            let reach = add_scaled(&start, self.half, &system.eigenvector(&start, self.field));
            let scales = system.joint_scales(&start, &reach);
            let states = rule.solve(
                &rule.at(entry),
                &start,
                |_, q| system.eigenvector(q, self.field).each(|r| r * self.half),
                |change, _| relative_size(change, &scales) <= effort.tolerances().panel_states,
            )?;
            if relative_size(&rule.last_coefficient(&states), &scales) > effort.tolerances().panel_tail {
                return None;
            }
            for state in &states[..rule.count] {
                let (node, relaxation) = Node::new(system, state, self.field);
                if !system.admits(state)
                    || !(relaxation * self.half.abs() * order as f64 <= effort.tolerances().panel_stiffness)
                {
                    return None;
                }
                nodes.push(Node { scales, ..node });
            }
            (start, entry) = (states[rule.count - 1], -1.0);
        }
        Some(())
    }

    fn node_range(&self, count: usize) -> std::ops::Range<usize> {
        self.first_node..self.first_node + self.panels * count
    }

    /// Evaluates order n of the PDE at each node with `Qₙ = 0`.
    pub(super) fn prepare<S: System<N>, const N: usize, const K: usize>(
        &self,
        system: &S,
        site: &Site<Series<f64, K>>,
        n: usize,
        Workspace { rule, nodes, .. }: &mut Workspace<N>,
    ) {
        if n == 1 && !site.is_forced() {
            return;
        }
        for panel in nodes[self.node_range(rule.count)].chunks_exact_mut(rule.count) {
            for i in 0..rule.count {
                let mut slopes = panel[i].r.each(Series::<f64, K>::uniform);
                for m in 1..n {
                    let slope = rule.apply(&rule.derivative[i], &samples(panel, |node| node.q[m]));
                    for v in 0..N {
                        slopes[v][m] = slope[v] / self.half;
                    }
                }
                let node = &mut panel[i];
                let (residual, own) = self.residuals(system, site, &node.series(), &slopes);
                let state = &node.q[0];
                let residual = system.primitive_change(state, &system.conserved(state), &terms(&residual, n));
                node.forcing = combination(&node.resolvent, &residual).each(|term| -term);
                node.own_amplitude = -own[n - 1] / n as f64;
            }
        }
    }

    /// The PDE, and its component along the characteristic, which holds no derivative in θ.
    fn residuals<S: System<N>, const N: usize, const K: usize>(
        &self,
        system: &S,
        site: &Site<Series<f64, K>>,
        q: &[Series<f64, K>; N],
        slopes: &[Series<f64, K>; N],
    ) -> ([Series<f64, K>; N], Series<f64, K>) {
        let moving = duals(q, slopes);
        let [speed, spreading] = system.speeds(&moving)[self.field].coefficients();
        let u = system.conserved(q);
        let path = speed.integral();
        let mut rate = site.map(|part| part.along(path)).rate(system, q, &system.flux(q, &u));
        if let Some(formulas) = &site.formulas {
            rate = add_scaled(&rate, Series::uniform(site.length), &formulas.values(q, Axes::Along(&path)));
        }
        let change = difference(&u.each(Series::slope), &rate);
        let across = terms(&system.moving_flux(&moving, Dual::uniform(speed)), 1);
        let own = system.split_waves(q, &system.primitive_change(q, &u, &change))[self.field];
        (add_scaled(&across, spreading.integral(), &change), own)
    }

    /// The amplitudes of `x^n` behind the tail. With `affine`, also stores `Qₙ`.
    pub(super) fn cross<const N: usize, const K: usize>(
        &self,
        [outer, inner]: [&Region<N, K>; 2],
        speeds: [Series<f64, K>; 2],
        n: usize,
        (amplitudes, free): (&[f64; N], &[f64; N]),
        affine: bool,
        Workspace { effort, rule, nodes }: &mut Workspace<N>,
    ) -> Option<[f64; N]> {
        let [head, tail] = speeds.each(|speed| speed.value());
        let mut value = combination(&outer.basis.combine, &outer.carried(amplitudes, head, n));
        if affine {
            value = add_scaled(&value, 1.0, &terms(&outer.along(speeds[0]), n));
        }
        let mut entry = self.entry;
        let panels = if affine || value != [0.0; N] { self.panels } else { 0 };
        for (index, panel) in nodes[self.first_node..].chunks_exact_mut(rule.count).take(panels).enumerate() {
            let slope = |i: usize, q: &[f64; N]| {
                let node: &Node<N> = &panel[i];
                let relaxation = combination(&node.resolvent, q);
                let slope =
                    add_scaled(&combination(&node.bend, q), -(n as f64) * node.steepening, &relaxation);
                add_scaled(&slope, f64::from(u8::from(affine)), &node.forcing).each(|slope| slope * self.half)
            };
            let scales = &panel[0].scales;
            let size = relative_size(&value, scales).max(relative_size(&slope(0, &value), scales));
            let settled = |change: &[f64; N], q: &[f64; N]| {
                relative_size(change, scales)
                    <= effort.tolerances().panel_terms * size.max(relative_size(q, scales))
            };
            let mut solution = rule.solve(&rule.at(entry), &value, slope, settled)?;
            // The ODE leaves the fan's own field open; the relation along the characteristic sets it.
            for (node, q) in panel.iter_mut().zip(&mut solution) {
                let own = if affine { node.own_amplitude } else { 0.0 };
                *q = add_scaled(q, own - dot(&node.l, q), &node.r);
                if affine {
                    node.q[n] = *q;
                }
            }
            value = rule.apply(&rule.at(if index + 1 == panels { self.exit } else { 1.0 }), &solution);
            entry = -1.0;
        }
        if affine {
            value = difference(&value, &terms(&inner.along(speeds[1]), n));
        }
        let carried = combination(&inner.basis.split, &value);
        Some(tabulate(|i| if i == self.field { free[i] } else { carried[i] / inner.gain(i, tail, n) }))
    }

    /// The series in t on the axis, if that lies in the fan: solves `X(t, θ(t)) = 0` and expands
    /// `Q(t, θ(t))`.
    pub(super) fn on_axis<S: System<N>, const N: usize, const K: usize>(
        &self,
        system: &S,
        order: usize,
        Workspace { rule, nodes, .. }: &Workspace<N>,
    ) -> Option<Taylor<f64, N, K>> {
        let panel =
            &nodes[self.first_node + self.sonic_panel?.min(self.panels - 1) * rule.count..][..rule.count];
        let middle = rule.count / 2;
        let speeds =
            samples(panel, |node| speed_series::<S, N, K>(system, &node.series(), self.field).coefficients());
        let mut q = [Jet::<f64, K, K>::uniform(0.0); N];
        let mut mean_speed = q[0];
        for m in 0..=order {
            let mut state = samples(panel, |node| node.q[m]);
            let mut speed = speeds.each(|series| [series[m] / (m + 1) as f64]);
            for j in 0..=order - m {
                for v in 0..N {
                    q[v].set_term(m, j, state[middle][v]);
                }
                mean_speed.set_term(m, j, speed[middle][0]);
                if m + j == 0 {
                    (state, speed) =
                        (samples(panel, |node| node.r), samples(panel, |node| [node.steepening]));
                } else {
                    let factor = 1.0 / (self.half * (j + 1) as f64);
                    (state, speed) =
                        (differentiate(rule, &state, factor), differentiate(rule, &speed, factor));
                }
            }
        }
        mean_speed.set_term(0, 0, 0.0);
        let mut label = Series::<f64, K>::uniform(0.0);
        for _ in 0..order {
            label = label - mean_speed.along(label) / panel[middle].steepening;
        }
        Some(q.each(|jet| jet.along(label).coefficients()))
    }
}

fn samples<const N: usize, const M: usize>(
    panel: &[Node<N>],
    value: impl Fn(&Node<N>) -> [f64; M],
) -> Samples<M> {
    tabulate(|i| panel.get(i).map_or([0.0; M], &value))
}

fn differentiate<const M: usize>(rule: &Chebyshev, values: &Samples<M>, factor: f64) -> Samples<M> {
    let mut out = *values;
    for i in 0..rule.count {
        out[i] = rule.apply(&rule.derivative[i], values).each(|slope| slope * factor);
    }
    out
}
