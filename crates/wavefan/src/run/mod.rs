//! Running a case: the loop around the steps on a line or a mesh, with frames, gauges, fronts and checkpoints.

mod options;
mod record;
mod result;

use crate::case::{Case, Portion, Spec};
use crate::error::Error;
use crate::exact::Exact;
use crate::fronts::FrontHistory;
use crate::job::{Job, UNLIKE};
use crate::output::{Folder, Run};
use crate::stepping::AnySimulation;
pub use options::RunOptions;
use record::Record;
pub use result::{Comparison, Frame, Gauge, RunResult};
use std::time::Duration;
use wavefan_core::{InstructionSet, MeshSimulation, Simulation};

impl Case {
    /// Starts a simulation at t = 0, to be stepped by the caller. Of `options`, only the threads
    /// and the instruction set apply.
    pub fn simulate(&self, options: &RunOptions) -> Result<Simulation, Error> {
        let spec = self.spec()?;
        if spec.mesh().is_some() {
            return Err(Error::input("this case has more than one dimension, so it needs `simulate_mesh`"));
        }
        spec.simulate(spec.grid()?, spec.scheme, options.threads, options.instruction_set)
    }

    /// The same for a case in two or three dimensions.
    pub fn simulate_mesh(&self, options: &RunOptions) -> Result<MeshSimulation, Error> {
        let spec = self.spec()?;
        let mesh = spec
            .mesh()
            .ok_or_else(|| Error::input("this case has no `y` in [grid], so it needs `simulate`"))?;
        spec.simulate_mesh(&spec.whole(mesh), spec.scheme, options.threads, options.instruction_set)
    }

    /// The same for any case. Not part of the stable API.
    #[doc(hidden)]
    pub fn simulate_any(&self, options: &RunOptions) -> Result<AnySimulation, Error> {
        let spec = self.spec()?;
        spec.simulate_on(spec.domain()?, spec.scheme, options)
    }

    /// Runs the case to its end time.
    ///
    /// ```
    /// use wavefan::{Case, RunOptions};
    ///
    /// let mut case = Case::load("sod")?;
    /// case.set("grid.cells", "400")?;
    /// let result = case.run(RunOptions::new())?;
    /// assert_eq!(result.variable("rho").unwrap()[0], 1.0);
    /// assert!(result.comparison.unwrap().errors[0].l1 < 1e-3);
    /// # Ok::<(), wavefan::Error>(())
    /// ```
    pub fn run(&self, options: RunOptions) -> Result<RunResult, Error> {
        let spec = options.job.map_or_else(
            || self.spec(),
            |job| {
                if !job.meet("run")? {
                    return Err(Error::input(UNLIKE));
                }
                Error::agreed(&job.ranks, self.spec())
            },
        )?;
        Ok(run(self, &spec, options)?.0)
    }
}

/// The most bytes that a run on a line holds beside its simulation: its results and an exact solution, or a
/// checkpoint that is being read.
pub(crate) fn bytes_beside(spec: &Spec, cells: usize) -> u64 {
    let shapes = [&spec.system.area, &spec.system.bed].into_iter().flatten().count();
    8 * (1 + shapes + spec.columns.names().len() + spec.system.model.variables().len()) as u64 * cells as u64
}

/// What this process has of any mesh, once all ranks are known to have the same run. It settles their `options`.
/// Only a job needs the `run` described.
pub(crate) fn share(
    spec: &Spec,
    run: Option<&Run>,
    options: &mut RunOptions,
) -> Result<Option<Portion>, Error> {
    let Some((job, run)) = options.job.filter(|job| !job.ranks.is_alone()).zip(run) else {
        return Ok(spec.mesh().map(|mesh| spec.whole(mesh)));
    };
    if !job.is_same(&format!("{:?} {}", run.identity, options.terms())) {
        return Err(Error::input(UNLIKE));
    }
    let mesh =
        spec.mesh().ok_or_else(|| Error::input("ranks share only a grid of two or three dimensions"))?;
    // Both sides of a seam must find the same flux, even on unlike machines.
    let own = options.instruction_set.unwrap_or_else(InstructionSet::best);
    let index = InstructionSet::ALL.iter().position(|&set| set == own).unwrap_or(0);
    let common = job.ranks.merged(index, |own, other| *own = other.min(*own));
    (options.instruction_set, options.threads) =
        (Some(InstructionSet::ALL[common]), options.threads.or(job.threads()));
    Ok(Some(spec.portion(mesh, job)))
}

/// The run of a case, as all ranks of any `job` see it.
pub(crate) fn describe<'a>(case: &'a Case, spec: &'a Spec, job: Option<&Job>) -> Result<Run<'a>, Error> {
    let ranks = job.map(|job| job.ranks.clone()).unwrap_or_default();
    Ok(Run { is_shared: !ranks.is_alone(), ..Error::agreed(&ranks, Run::new(case, spec))? })
}

/// Starts its simulation, if there is memory for that and for what the result holds.
fn start(spec: &Spec, portion: Option<&Portion>, options: &RunOptions) -> Result<AnySimulation, Error> {
    let (domain, row) = (spec.domain()?, 8 * spec.columns.names().len() as u64);
    let history = if options.keep_history { spec.schedule()?.frames().count() as u64 * row } else { 0 };
    let Some(portion) = portion else {
        let beside =
            bytes_beside(spec, domain.cells()).saturating_add(history.saturating_mul(domain.cells() as u64));
        spec.require_memory(domain.cells(), beside, options.threads)?;
        return spec.simulate_on(domain, spec.scheme, options);
    };
    // An exact solution is averaged by a simulation of its own, beside the final values.
    let beside = history + if spec.exact.is_empty() { 0 } else { row };
    spec.require_mesh_memory(portion, beside.saturating_mul(portion.part.cells() as u64), options.threads)?;
    let simulation = spec.simulate_mesh(portion, spec.scheme, options.threads, options.instruction_set)?;
    Ok(AnySimulation::Mesh(simulation.into()))
}

/// Also returns the folder, which stays locked while it is held.
pub(crate) fn run(
    case: &Case,
    spec: &Spec,
    mut options: RunOptions,
) -> Result<(RunResult, Option<Folder>), Error> {
    let (domain, schedule, columns) = (spec.domain()?, spec.schedule()?, &spec.columns);
    let (axes, shape, cells) = (domain.axes(), domain.shape(), domain.cells());
    let mut run = options.job.map(|job| describe(case, spec, Some(job))).transpose()?;
    let portion = share(spec, run.as_ref(), &mut options)?;
    let mut simulation = start(spec, portion.as_ref(), &options)?;
    let ranks = simulation.ranks();
    // Found first, so that a fault in [exact] shows before the run and not after it. A mesh has no room for it
    // while it steps, so there a coarse one stands in.
    let coarse = domain.reshaped(&shape.iter().map(|&cells| cells.min(16)).collect::<Vec<_>>());
    let truth = ranks
        .is_first()
        .then(|| Exact::truth_on(spec, domain.mesh().map_or(domain, |_| coarse), schedule.end));
    let truth = Error::agreed(&ranks, truth.unwrap_or(Ok(None)))?;
    let on_line = schedule.gauges.iter().map(std::slice::from_ref);
    let places = on_line.chain(schedule.points.iter().map(|point| &point[..axes.len()]));
    let mut record = Record {
        columns,
        has_folder: false,
        folder: None,
        keep: options.keep_history,
        frames: Vec::new(),
        gauges: places.map(|place| Gauge::new(place, columns.names().len())).collect(),
        fronts: FrontHistory::new(columns.variables()),
    };
    let (mut is_fresh, mut last_frame) = (true, None);
    if let Some(destination) = options.destination()? {
        let own = run.take().map_or_else(|| Run::new(case, spec), Ok)?;
        is_fresh = record.open(&destination, run.insert(own), &mut simulation)?;
    }
    if is_fresh {
        last_frame = record.add(&mut simulation, true)?.filter(|_| schedule.end == 0.0);
    }

    let (first_step, mut spent) = (simulation.counters().steps, Duration::ZERO);
    while simulation.time() < schedule.end {
        let frame = schedule.next_frame(simulation.time());
        while simulation.time() < frame {
            let share_done = simulation.time() / schedule.end;
            match options.step(&mut simulation, frame, share_done) {
                Ok(duration) => spent += duration,
                Err(error) => return Err(record.stop(&mut simulation, error)),
            }
            let is_frame = simulation.time() == frame;
            last_frame = record.add(&mut simulation, is_frame)?.filter(|_| frame == schedule.end);
            if simulation.time() < schedule.end {
                record.in_folder((&mut simulation, &[]), |folder, simulation| {
                    folder.save_if_due(simulation, is_frame)
                })?;
            }
        }
    }

    let values = last_frame.map_or_else(|| simulation.values(columns), Ok)?;
    if let Some(run) = &run {
        record.in_folder((&mut simulation, &[]), |folder, simulation| {
            folder.finish(run, simulation, &values)
        })?;
    }
    let cell_steps = (simulation.counters().steps - first_step) as f64 * cells as f64;
    let own = portion
        .as_ref()
        .filter(|_| !options.gathers)
        .map(|portion| portion.part.own()[..axes.len()].to_vec());
    let part = own.unwrap_or_else(|| shape.iter().map(|&cells| 0..cells).collect());
    let centres = |axis: usize| {
        part.get(axis).into_iter().flat_map(|own| own.clone().map(|cell| axes[axis].centre(cell))).collect()
    };
    let ([x, y, z], line) = ([0, 1, 2].map(centres), simulation.line());
    let mut result = RunResult {
        variables: columns.names().into(),
        comparison: None,
        x,
        y,
        z,
        shape,
        values,
        area: simulation.area().map(Vec::from),
        bed: simulation.bed().map(Vec::from),
        time: simulation.time(),
        scheme: line.map_or(simulation.scheme(), |_| spec.scheme),
        order: simulation.order(),
        counters: simulation.counters(),
        balances: simulation.balances(),
        is_tracking: simulation.is_tracking(),
        fronts: line.map_or(Vec::new(), Simulation::fronts),
        materials: columns.materials().into(),
        masses: line.map_or(Vec::new(), Simulation::masses),
        piston_work: line.map_or(0.0, Simulation::piston_work),
        solve_seconds: spent.as_secs_f64(),
        cell_steps_per_second: if spent.is_zero() { 0.0 } else { cell_steps / spent.as_secs_f64() },
        instruction_set: simulation.instruction_set(),
        threads: simulation.threads(),
        ranks: ranks.count(),
        part,
        frames: record.frames,
        gauges: if record.keep { record.gauges } else { Vec::new() },
        front_history: record.fronts,
    };
    drop(simulation);
    // No rank asks for memory until all have given theirs back.
    ranks.any(false);
    let truth =
        portion.as_ref().map_or(Ok(truth), |portion| Exact::mesh_truth(spec, portion, schedule.end))?;
    result.comparison = truth.map(|truth| Comparison::new(spec, &result.values, truth, &ranks));
    if let Some(portion) = portion.filter(|_| options.gathers && !ranks.is_alone()) {
        result.gather(&portion)?;
    }
    Ok((result, record.folder))
}
