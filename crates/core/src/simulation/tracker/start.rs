//! The fronts that a run starts with: its interfaces, its pistons, and the jumps in its data and at its ends.

use super::state::{Fixed, State, Tracker};
use super::sweep::within_grid;
use crate::front::Drive;
use crate::line::{End, HALO, padded_len};
use crate::math::array::Each;
use crate::math::mean::{next_break, spans};
use crate::simulation::initial;
use crate::simulation::input::{Input, SetupError};
use crate::simulation::material::{Material, Started};
use crate::simulation::problem::Problem;
use crate::simulation::report::Progress;
use crate::simulation::time_step::Limits;
use crate::tracking::chain::{Chain, Kind, Node};
use crate::tracking::channel::Channel;
use crate::tracking::fluid::Fluid;
use crate::tracking::setting::Setting;
use crate::tracking::{birth, mesh};
use crate::wave::Side;

/// A layer thinner than this share of a cell would take so many substeps that the run all but stood still.
const THINNEST: f64 = 1e-4;

/// The most breaks in one piece of the data that are looked at for a jump.
const MOST_BREAKS: usize = 1000;

/// The two sides of such a break are sampled this share of a cell away.
const BESIDE: f64 = 1e-6;

const AT_END: &str =
    "this piston would leave the grid at once: extend the grid beyond it, with a vacuum there";

/// The pieces of the initial data on the grid, and the material that each has started.
struct Initial<'a, const N: usize> {
    problem: &'a Problem<'a>,
    pieces: Vec<(usize, [f64; 2])>,
    started: Vec<Option<Started<'a, N>>>,
}

impl<'a, const N: usize> Initial<'a, N> {
    /// The piece that holds the position `x`, in cells.
    fn piece(&self, x: f64) -> usize {
        let place = self.pieces.partition_point(|piece| self.problem.grid.index_of(piece.1[1]) <= x);
        self.pieces[place.min(self.pieces.len() - 1)].0
    }

    fn material(&self, x: f64) -> usize {
        self.problem.materials[self.piece(x)]
    }

    fn started(&self, x: f64) -> &Started<'a, N> {
        self.started[self.material(x)].as_ref().expect("every material on the grid has started")
    }

    fn state(&self, x: f64) -> Result<[f64; N], SetupError> {
        (self.started(x).state)(self.piece(x), self.problem.grid.at(x))
    }
}

impl<const N: usize> Tracker<N> {
    pub(in crate::simulation) fn new(
        materials: &[&dyn Material<N>],
        problem: &Problem,
    ) -> Result<Self, SetupError> {
        let (grid, pieces) = (problem.grid, initial::pieces(problem)?);
        let mut started = Vec::new();
        for (index, material) in materials.iter().enumerate() {
            let is_own = |piece: &(usize, [f64; 2])| problem.materials[piece.0] == index;
            let reaches = [pieces.first(), pieces.last()].map(|piece| piece.is_some_and(is_own));
            started.push(
                pieces.iter().any(is_own).then(|| material.start(problem, index, reaches)).transpose()?,
            );
        }
        let mut initial = Initial { problem, pieces, started };
        let (first, fluids) =
            (initial.started(0.0), materials.iter().map(|material| material.fluid()).collect::<Vec<_>>());
        check_pistons(problem, &fluids[0])?;
        let channel =
            Channel { grid, is_periodic: first.ends[0] == End::Periodic, forcing: (first.forcing)()? };
        // A scalar has no fluid that a wall could stop, so its waves leave as through an open end.
        let is_wall = first.ends.map(|end| end == End::Wall && N > 1);
        let progresses = || initial.started.iter().map(|own| own.as_ref().map(|own| own.medium.progress()));
        let speed = progresses().flatten().map(|progress| progress.speed).fold(0.0, f64::max);
        let zeros = |count: usize| vec![0.0; count];
        let mut state = State {
            chain: Chain::plain(&channel, initial.material(0.0)),
            progress: Progress {
                speed,
                expected: zeros(N),
                throughput: zeros(N),
                outside: zeros(2 * N),
                ..Progress::default()
            },
            peaks: progresses().map(|progress| progress.map_or(0.0, |progress| progress.density)).collect(),
            masses: zeros(materials.len()),
            turnovers: zeros(materials.len()),
            work: 0.0,
            next_id: problem.pistons.len() as u64,
            calm_from: 0,
            stride: (problem.scheme.cfl() / speed).min(f64::MAX),
        };
        let mut fixed = Fixed {
            channel,
            fluids,
            media: Vec::new(),
            pistons: problem.pistons.clone(),
            scheme: problem.scheme,
            limits: Limits::new(problem.scheme.cfl(), grid.spacing()),
            is_wall,
            names: materials[0].all_names(),
        };
        fixed.face(&state);
        fixed.with_setting(&mut state, |state, setting| {
            let nodes = nodes(&initial, setting, &mut state.next_id)?;
            if nodes.iter().any(|node| node.1.is_due) {
                state.chain = chain(&initial, setting, &nodes)?;
            }
            Ok(())
        })?;
        let mut rows: [Vec<f64>; N] = std::array::from_fn(|_| vec![0.0; padded_len(grid.cells())]);
        for segment in &state.chain.segments {
            let Some(own) = initial.started[segment.material].as_mut() else { continue };
            for (cells, _) in within_grid(segment.run(), grid.cells()) {
                let cells = HALO + cells.start..HALO + cells.end;
                (0..N).for_each(|v| {
                    rows[v][cells.clone()].copy_from_slice(&own.medium.rows()[0][v][cells.clone()])
                });
            }
        }
        let piece_at =
            initial.pieces.iter().map(|piece| (grid.index_of(piece.1[1]), piece.0)).collect::<Vec<_>>();
        fixed.media = initial.started.into_iter().map(|own| Some(own?.medium)).collect();
        let mut tracker = Self { fixed, state, next: rows.clone(), rows };
        tracker.open_accounts();
        tracker.fixed.settle(&mut tracker.state, &mut tracker.rows, false).map_err(|trouble| {
            let piece = piece_at.iter().find(|piece| piece.0 >= trouble.x).map_or(0, |piece| piece.1);
            let message = format!("{} at x = {:.6}", trouble.cause.words(), grid.at(trouble.x));
            SetupError::new(Input::Initial(piece), message)
        })?;
        Ok(tracker)
    }
}

fn check_pistons<const N: usize>(problem: &Problem, fluid: &Fluid<N>) -> Result<(), SetupError> {
    let (start, end) = (problem.grid.face(0), problem.grid.face(problem.grid.cells()));
    for (index, piston) in problem.pistons.iter().enumerate() {
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let (place, is_periodic) =
            (problem.grid.index_of(piston.at), problem.boundaries[0].end() == End::Periodic);
        let outwards = if is_periodic {
            0.0
        } else {
            f64::from(i8::from(place == problem.grid.cells() as f64) - i8::from(place == 0.0))
        };
        let fault = match &piston.drive {
            _ if N < 2 || !fluid.mirror_signs.is_some_and(|signs| signs[fluid.velocity] < 0.0) => {
                "a piston needs a system with mirror signs and a velocity".into()
            }
            _ if !(start..=end).contains(&piston.at) => {
                format!("a piston must lie on the grid, from x = {start} to {end}, but is at {}", piston.at)
            }
            _ if piston.burst.is_some_and(|burst| !is_positive(burst)) => {
                "the pressure difference at which it bursts must be positive".into()
            }
            Drive::Mass(_) if outwards != 0.0 => AT_END.into(),
            Drive::Velocity(velocity) if outwards * velocity(0.0) > 0.0 => AT_END.into(),
            Drive::Mass(mass) if !is_positive(*mass) => {
                format!("a piston's mass must be positive, but is {mass}")
            }
            Drive::Velocity(velocity) if !velocity(0.0).is_finite() => {
                "a piston's velocity must be a finite number, but is not at t = 0".into()
            }
            _ => continue,
        };
        return Err(SetupError::new(Input::Piston(index), fault));
    }
    Ok(())
}

/// Each node from the left, with its position.
fn nodes<const N: usize>(
    initial: &Initial<N>,
    setting: &Setting<N>,
    next_id: &mut u64,
) -> Result<Vec<(f64, Node<N>)>, SetupError> {
    let (problem, channel, length) = (initial.problem, setting.channel, setting.channel.length());
    let (grid, due) = (problem.grid, |id: u64, kind: Kind| Node { is_due: true, ..Node::new(id, kind) });
    let mut nodes = Vec::new();
    for (index, piston) in problem.pistons.iter().enumerate() {
        nodes.push((channel.wrapped(grid.index_of(piston.at)), due(index as u64, Kind::Piston(index))));
    }
    let has_atmosphere =
        initial.started(0.0).medium.forcing().source.as_ref().is_some_and(|source| source.holds_rest);
    let beside = BESIDE.max(4.0 * grid.round_off() / grid.spacing());
    for &(_, [from, to]) in &initial.pieces {
        let next = |a, b| next_break(problem.breaks.as_deref(), a, b, grid.round_off());
        for (start, _) in spans(from, to, &next, if problem.scheme.is_tracking() { MOST_BREAKS } else { 1 }) {
            let x = grid.index_of(start);
            let sides = [channel.wrapped(x - beside), x + beside];
            if sides[0] < 0.0
                || nodes.iter().any(|node| node.1.kind != Kind::Interface && (node.0 - x).abs() < beside)
            {
                continue;
            }
            let fluid = &setting.fluids[initial.material(x)];
            if start == from
                && initial.material(channel.wrapped(x - 4.0 * grid.round_off() / grid.spacing()))
                    != initial.material(x)
            {
                nodes.push((x, due(*next_id, Kind::Interface)));
                *next_id += 1;
            } else if problem.scheme.is_tracking()
                && let Some(pattern) = fluid.riemann(&initial.state(sides[0])?, &initial.state(sides[1])?)
                // The layers of an atmosphere are at rest on the grid, and would not be as fronts.
                && birth::waves((setting, fluid), x, &pattern, None).iter().any(|kind| !(has_atmosphere && matches!(kind, Kind::Contact(_))))
            {
                nodes.push((x, due(0, Kind::Released)));
            }
        }
    }
    nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
    for side in Side::BOTH.into_iter().filter(|_| !channel.is_periodic) {
        let x = side.pick(beside, length - beside);
        let (inside, fluid) = (initial.state(x)?, &setting.fluids[initial.material(x)]);
        let is_passive = initial.started(x).ends[side as usize] == End::Open { is_passive: true };
        let outside = initial
            .started(x)
            .medium
            .outside(side, &inside, &inside, 0.0)
            .filter(|_| problem.scheme.is_tracking() && !is_passive);
        let pattern = outside
            .map(|outside| side.arrange([outside, inside]))
            .and_then(|[left, right]| fluid.riemann(&left, &right));
        let is_due = pattern.is_some_and(|pattern| {
            !birth::waves((setting, fluid), x, &pattern, Some((side.other(), true))).is_empty()
        });
        nodes.insert(
            side.pick(0, nodes.len()),
            (side.pick(0.0, length), Node { is_due, ..Node::new(0, Kind::End(side)) }),
        );
    }
    Ok(nodes)
}

/// The segments between the `nodes`, filled.
fn chain<const N: usize>(
    initial: &Initial<N>,
    setting: &Setting<N>,
    nodes: &[(f64, Node<N>)],
) -> Result<Chain<N>, SetupError> {
    let (channel, grid) = (setting.channel, setting.channel.grid);
    let mut chain = Chain::plain(channel, 0);
    let outside = chain.segments.drain(..).nth(1).map(|outside| (outside, nodes[nodes.len() - 1].1));
    for i in 0..nodes.len() - usize::from(outside.is_some()) {
        let ((from, left), (to, right)) = (&nodes[i], &nodes[(i + 1) % nodes.len()]);
        let to = if i + 1 == nodes.len() { to + channel.length() } else { *to };
        let middle = channel.wrapped(0.5 * (from + to));
        let kinds = [left.kind, right.kind];
        // Behind a piston that starts at an end, a vacuum opens.
        let is_gap = to == *from
            && kinds.iter().any(|kind| matches!(kind, Kind::End(_)))
            && setting.fluids[0].vacuum.is_some();
        if kinds.iter().all(|kind| kind.is_barrier()) && to - from < THINNEST && !is_gap {
            let piston = kinds.iter().rev().find_map(|kind| {
                if let Kind::Piston(index) = kind { Some(Input::Piston(*index)) } else { None }
            });
            let message = format!(
                "the layer at x = {:.6} is thinner than {THINNEST} of a cell: widen it, or use more cells",
                grid.at(middle)
            );
            return Err(SetupError::new(piston.unwrap_or(Input::Initial(initial.piece(middle))), message));
        }
        let mut segment = mesh::lay_out(setting, [*from, to], [left, right], initial.material(middle));
        for cell in &mut segment.cells {
            let turn = channel.length().clamp(cell.from, cell.to);
            for (a, b) in [(cell.from, turn), (turn, cell.to)].into_iter().filter(|(a, b)| a < b) {
                let start = channel.wrapped(a);
                let mean = (initial.started(middle).mean)(grid.at(start), grid.at(start + (b - a)))?;
                (0..N).for_each(|v| cell.amount[v] += mean[v] * channel.volume(a, b));
            }
            cell.mean = setting.fluids[segment.material]
                .reported(&cell.average(channel).each(|value| if value.is_nan() { 0.0 } else { value }));
        }
        chain.segments.push(segment);
    }
    if let Some((mut outside, node)) = outside {
        (outside.node, outside.material) = (node, initial.material(0.0));
        chain.segments.push(outside);
    }
    Ok(chain)
}
