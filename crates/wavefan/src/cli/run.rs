use super::arguments::{Common, Machine, named};
use super::report::{digits, is_quiet, norms_json, note, row, set_quiet, table};
use crate::case::{Case, Spec};
use crate::error::Error;
use crate::job::{Job, UNLIKE};
use crate::run::{self, RunResult};
use serde_json::{Value, json};
use std::path::PathBuf;
use wavefan_core::{Balance, Counters, Limiter, Method, Solver};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A case file, or the name of a bundled case
    case: PathBuf,
    /// The scheme
    #[arg(long, ignore_case = true, value_parser = named(Method::ALL, Method::name))]
    scheme: Option<Method>,
    /// The GRP solver
    #[arg(long, ignore_case = true, value_parser = named(Solver::ALL, Solver::name))]
    solver: Option<Solver>,
    /// The limiter
    #[arg(long, ignore_case = true, value_parser = named(Limiter::ALL, Limiter::name))]
    limiter: Option<Limiter>,
    /// The number of cells: like 400x200 for each axis, or 400 to scale the grid to so many along x
    #[arg(long, value_name = "N")]
    cells: Option<String>,
    /// The CFL number, at most 1
    #[arg(long, value_name = "C")]
    cfl: Option<String>,
    /// Track shocks, contacts and the edges of fans
    #[arg(long)]
    track: bool,
    /// Continue from the restart file in the folder
    #[arg(long)]
    resume: bool,
    /// Start afresh, and replace the results in the folder
    #[arg(long, visible_alias = "overwrite", conflicts_with = "resume")]
    force: bool,
    /// Check the case and estimate its steps, time, memory and disk, but write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    machine: Machine,
}

fn read(arguments: &Arguments) -> Result<(Case, Spec), Error> {
    let Arguments { common, scheme, solver, limiter, .. } = arguments;
    let flags = [
        ("scheme.name", scheme.map(|scheme| scheme.name().into())),
        ("scheme.solver", solver.map(|solver| solver.name().into())),
        ("scheme.limiter", limiter.map(|limiter| limiter.name().into())),
        ("scheme.cfl", arguments.cfl.clone()),
        ("scheme.track", arguments.track.then(|| "true".into())),
        ("grid.cells", arguments.cells.clone()),
    ];
    let case = Case::load(&arguments.case)?.on_warning(|warning| note(&format!("warning: {warning}")));
    let case = common.apply(case, &flags)?;
    case.spec().map(|spec| (case, spec))
}

/// How the ranks of a job take a run.
#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    /// All step one mesh together.
    Shared,
    /// All have the same case, which the first runs for them.
    Once,
    /// Each runs its own case.
    Own,
}

/// Reads the case, and settles with the other ranks who runs it. An error that they have in common is told once.
fn settle(arguments: &Arguments, job: &Job, is_same: bool) -> Result<(Sharing, (Case, Spec)), Error> {
    let (read, ranks) = (read(arguments), &job.ranks);
    let has_mesh = read.as_ref().is_ok_and(|read| read.1.mesh().is_some());
    let has_one_purpose = match job.meet(if arguments.dry_run { "dry run" } else { "run" }) {
        Ok(has_one_purpose) => has_one_purpose,
        Err(absence) if has_mesh => return Err(absence),
        // A line needs no other rank.
        Err(_) => return Ok((Sharing::Own, read?)),
    };
    if ranks.any(has_mesh) && !ranks.is_alone() {
        set_quiet(!ranks.is_first());
        if !has_one_purpose {
            return Err(Error::input(UNLIKE));
        }
        Ok((Sharing::Shared, Error::agreed(ranks, read)?))
    } else if is_same {
        // One path can name another file on each machine.
        let read = Error::agreed(ranks, read)?;
        Ok((if job.is_same(&read.0.text()) { Sharing::Once } else { Sharing::Own }, read))
    } else {
        Ok((Sharing::Own, read?))
    }
}

/// `is_same` tells whether all ranks of the `job` have these very arguments.
pub(super) fn execute(arguments: &Arguments, job: &Job, is_same: bool) -> Result<String, Error> {
    let (common, (sharing, (case, spec))) = (&arguments.common, settle(arguments, job, is_same)?);
    match sharing {
        Sharing::Shared => {}
        Sharing::Once => {
            if !super::go_alone(job, true, "a case in one dimension") {
                return Ok(String::new());
            }
        }
        Sharing::Own => {
            set_quiet(false);
            job.leave();
        }
    }
    let mut options = arguments
        .machine
        .options()
        .resume(arguments.resume)
        .overwrite(arguments.force)
        .folder(common.folder(&case));
    options.may_move_on = common.out.is_none();
    options.job = (sharing == Sharing::Shared).then_some(job);
    if arguments.dry_run {
        return super::dry_run::execute(&case, &spec, options, common.json);
    }
    let (result, locked) = run::run(&case, &spec, options)?;
    job.leave();
    if is_quiet() {
        return Ok(String::new());
    }
    let folder = locked.as_ref().map_or_else(|| common.folder(&case), |locked| locked.path.clone());
    note(&format!("results: {}", folder.display()));
    let report = if common.json {
        to_json(&result, &folder.display().to_string(), &case.warnings.told()).to_string()
    } else {
        let (scheme, time) = (result.scheme.method().name(), digits(result.time, 6));
        let cells = result.shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
        summary(&format!("{}: {scheme}, {cells} cells, t = {time}", case.name()), &result)
    };
    // The plot reads the stored frame, and needs the room.
    drop(result);
    if !common.no_plot {
        super::plot::after_run(&folder, &spec)?;
    }
    Ok(report)
}

fn summary(title: &str, result: &RunResult) -> String {
    let RunResult { counters, threads, .. } = result;
    let ranks = if result.ranks > 1 { format!("{} ranks of ", result.ranks) } else { String::new() };
    let drifts =
        result.balances.iter().filter_map(|balance| Some(format!("{} {:.1e}", balance.name, balance.drift?)));
    let mut text = format!(
        "{title}\n{} steps in {} s: {} million cell steps per second ({}, {ranks}{threads} thread{})\nfallbacks: {}, retried steps: {}\nconservation (relative drift): {}\n",
        counters.steps,
        digits(result.solve_seconds, 3),
        digits(result.cell_steps_per_second / 1e6, 3),
        result.instruction_set.name(),
        if *threads == 1 { "" } else { "s" },
        counters.fallbacks,
        counters.retries,
        drifts.collect::<Vec<_>>().join(", "),
    );
    if result.scheme.method() == Method::Grp5 && result.order == 2 {
        text += "order: 2, since the correction that makes grp5 fourth order is off with a bed, an axis or a source\n";
    }
    if result.is_tracking {
        text += &tracking_summary(result);
    }
    if let Some(comparison) = &result.comparison {
        let mut rows = vec![row("", ["L1", "L2", "max"])];
        rows.extend(comparison.errors.iter().map(|norms| {
            row(norms.variable, [norms.l1, norms.l2, norms.max].map(|error| format!("{error:.3e}")))
        }));
        text += &format!("\nerror against {}:\n{}", comparison.reference, table(&rows));
    }
    text
}

fn tracking_summary(result: &RunResult) -> String {
    let Counters { released, substeps, .. } = result.counters;
    let mut text = format!("fronts: {}, released: {released}, substeps: {substeps}\n", result.fronts.len());
    for (name, mass) in result.materials.iter().zip(&result.masses) {
        let drift = mass.drift.map_or(String::new(), |drift| format!(", relative drift {drift:.1e}"));
        text += &format!("mass of {name}: {}{drift}\n", digits(mass.total, 6));
    }
    if result.piston_work != 0.0 {
        text += &format!("work of the pistons on the fluid: {}\n", digits(result.piston_work, 6));
    }
    text
}

fn balance_json(balance: &Balance) -> Value {
    json!({ "total": balance.total, "drift": balance.drift })
}

fn to_json(result: &RunResult, folder: &str, warnings: &[String]) -> Value {
    let conservation: Value =
        result.balances.iter().map(|balance| (balance.name, balance_json(balance))).collect();
    let mut report = json!({
        "cells": result.shape.iter().product::<usize>(),
        "shape": result.shape,
        "steps": result.counters.steps,
        "time": result.time,
        "scheme": result.scheme.method().name(),
        "order": result.order,
        "solver": result.scheme.solver().name(),
        "limiter": result.scheme.limiter().map(Limiter::name),
        "cfl": result.scheme.cfl(),
        "solve_seconds": result.solve_seconds,
        "cell_steps_per_second": result.cell_steps_per_second,
        "simd": result.instruction_set.name(),
        "threads": result.threads,
        "ranks": result.ranks,
        "fallbacks": result.counters.fallbacks,
        "retries": result.counters.retries,
        "exact_solves": result.counters.exact_solves,
        "conservation": conservation,
        "reference": result.comparison.as_ref().map(|comparison| &comparison.reference),
        "errors": result.comparison.as_ref().map(|comparison| norms_json(&comparison.errors)),
        "out": folder,
        "warnings": warnings,
    });
    if result.is_tracking {
        report["fronts"] = json!(result.fronts.len());
        report["released"] = json!(result.counters.released);
        report["substeps"] = json!(result.counters.substeps);
        report["masses"] = result.materials.iter().zip(result.masses.iter().map(balance_json)).collect();
        report["piston_work"] = json!(result.piston_work);
    }
    report
}
