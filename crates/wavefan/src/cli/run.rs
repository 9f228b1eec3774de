use super::arguments::{Common, Machine, named};
use super::report::{digits, norms_json, note, row, table};
use crate::case::{Case, Identity, Spec};
use crate::error::{Error, ErrorKind};
use crate::exact::Exact;
use crate::output::plot::{BLACK, COLOURS, Curve, Panel, Style};
use crate::output::{self, Opening};
use crate::run::{self, RunResult};
use serde_json::{Value, json};
use std::path::PathBuf;
use wavefan_core::{Limiter, Method, Solver};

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
    /// The number of cells
    #[arg(long, value_name = "N")]
    cells: Option<String>,
    /// The CFL number, at most 1
    #[arg(long, value_name = "C")]
    cfl: Option<String>,
    /// Continue from the restart file in the folder
    #[arg(long)]
    resume: bool,
    /// Replace the results of a different run in the folder
    #[arg(long, visible_alias = "overwrite", conflicts_with = "resume")]
    force: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    machine: Machine,
}

pub(super) fn execute(arguments: &Arguments) -> Result<String, Error> {
    let Arguments { common, scheme, solver, limiter, .. } = arguments;
    let flags = [
        ("scheme.name", scheme.map(|scheme| scheme.name().into())),
        ("scheme.solver", solver.map(|solver| solver.name().into())),
        ("scheme.limiter", limiter.map(|limiter| limiter.name().into())),
        ("scheme.cfl", arguments.cfl.clone()),
        ("grid.cells", arguments.cells.clone()),
    ];
    let case = common.apply(Case::load(&arguments.case)?, &flags)?;
    let (spec, options) =
        (case.spec()?, arguments.machine.options().resume(arguments.resume).overwrite(arguments.force));
    let folder = if common.out.is_some() {
        common.folder(&case)
    } else {
        vacant(common.folder(&case), &Identity::of(&spec)?, options.opening())
    };
    let result = run::run(&case, &spec, options.folder(&folder)).map_err(|error| match error.kind() {
        ErrorKind::Interrupted => {
            Error::new(error.kind(), format!("{error}; to continue, add --resume --out {}", folder.display()))
        }
        _ => error,
    })?;
    note(&format!("results: {}", folder.display()));
    let title = format!(
        "{}: {}, {} cells, t = {}",
        case.name(),
        result.scheme.method().name(),
        result.x.len(),
        digits(result.time, 6)
    );
    common.plot(folder.join(output::PLOT), &title, || panels(&spec, &result))?;
    Ok(if common.json {
        to_json(&result, &folder.display().to_string()).to_string()
    } else {
        summary(&title, &result)
    })
}

/// The first of `NAME-out`, `NAME-out-2` and so on that this run can use.
fn vacant(first: PathBuf, identity: &Identity, opening: Opening) -> PathBuf {
    let numbered = (2..).map(|n| PathBuf::from(format!("{}-{n}", first.display())));
    let mut folders = [first.clone()].into_iter().chain(numbered);
    let fits = |folder: &PathBuf| output::is_free_for(folder, identity, opening).is_ok();
    let found = match opening {
        Opening::New => folders.find(fits),
        Opening::Resume => folders.take_while(|folder| folder.exists()).find(fits),
        Opening::Overwrite => None,
    };
    found.unwrap_or(first)
}

fn summary(title: &str, result: &RunResult) -> String {
    let RunResult { counters, threads, .. } = result;
    let drifts =
        result.balances.iter().filter_map(|balance| Some(format!("{} {:.1e}", balance.name, balance.drift?)));
    let mut text = format!(
        "{title}\n{} steps in {} s: {} million cell steps per second ({}, {threads} thread{})\nfallbacks: {}, retried steps: {}\nconservation (relative drift): {}\n",
        counters.steps,
        digits(result.solve_seconds, 3),
        digits(result.cell_steps_per_second / 1e6, 3),
        result.instruction_set.name(),
        if *threads == 1 { "" } else { "s" },
        counters.fallbacks,
        counters.retries,
        drifts.collect::<Vec<_>>().join(", "),
    );
    if let Some(comparison) = &result.comparison {
        let mut rows = vec![row("", ["L1", "L2", "max"])];
        rows.extend(comparison.errors.iter().map(|norms| {
            row(norms.variable, [norms.l1, norms.l2, norms.max].map(|error| format!("{error:.3e}")))
        }));
        text += &format!("\nerror against {}:\n{}", comparison.reference, table(&rows));
    }
    text
}

fn to_json(result: &RunResult, folder: &str) -> Value {
    let conservation: Value = result
        .balances
        .iter()
        .map(|balance| (balance.name, json!({ "total": balance.total, "drift": balance.drift })))
        .collect();
    json!({
        "cells": result.x.len(),
        "steps": result.counters.steps,
        "time": result.time,
        "scheme": result.scheme.method().name(),
        "solver": result.scheme.solver().name(),
        "limiter": result.scheme.limiter().map(Limiter::name),
        "cfl": result.scheme.cfl(),
        "solve_seconds": result.solve_seconds,
        "cell_steps_per_second": result.cell_steps_per_second,
        "simd": result.instruction_set.name(),
        "threads": result.threads,
        "fallbacks": result.counters.fallbacks,
        "retries": result.counters.retries,
        "exact_solves": result.counters.exact_solves,
        "conservation": conservation,
        "reference": result.comparison.as_ref().map(|comparison| &comparison.reference),
        "errors": result.comparison.as_ref().map(|comparison| norms_json(&comparison.errors)),
        "out": folder,
    })
}

/// The exact solution at many points, as one list for each variable. Empty if none is known.
pub(super) fn exact_curves(spec: &Spec, time: f64) -> Result<Vec<Vec<(f64, f64)>>, Error> {
    let grid = spec.grid()?;
    let fine = wavefan_core::Grid::new(grid.face(0), grid.face(grid.cells()), 1500);
    let Some(exact) = Exact::find(spec, &grid, time) else { return Ok(Vec::new()) };
    let states: Vec<(f64, Vec<f64>)> =
        (0..fine.cells()).map(|cell| (fine.centre(cell), exact.at(fine.centre(cell)))).collect();
    let known = |variable: usize| {
        states.iter().map(|(x, state)| (*x, state[variable])).filter(|point| point.1.is_finite()).collect()
    };
    Ok((0..states[0].1.len()).map(known).collect())
}

fn panels(spec: &Spec, result: &RunResult) -> Result<Vec<Panel>, Error> {
    let (mut exact, x, name) = (
        exact_curves(spec, result.time)?.into_iter(),
        || result.x.iter().copied(),
        result.scheme.method().name(),
    );
    let mut panels = Vec::new();
    for (variable, values) in result.variables.iter().zip(&result.values) {
        let mut curves: Vec<Curve> =
            exact.next().map(|points| Curve::new("exact", Style::Line, BLACK, points)).into_iter().collect();
        let style = if result.comparison.is_some() { Style::Dots } else { Style::DottedLine };
        curves.push(Curve::new(name, style, COLOURS[0], x().zip(values.iter().copied())));
        panels.push(Panel::new("x", variable, curves));
    }
    if let Some(bed) = &spec.system.bed {
        let surface = Curve::new(
            name,
            Style::Line,
            COLOURS[0],
            x().zip(&result.values[0]).map(|(x, depth)| (x, bed.at(x) + depth)),
        );
        panels.push(Panel::new(
            "x",
            "surface and bed",
            vec![surface, Curve::new("bed", Style::Line, COLOURS[4], x().map(|x| (x, bed.at(x))))],
        ));
    }
    if let Some(area) = spec.system.area.as_ref().filter(|_| !spec.system.is_radial) {
        panels.push(Panel::new(
            "x",
            "area",
            vec![Curve::new("", Style::Line, COLOURS[4], x().map(|x| (x, area.at(x))))],
        ));
    }
    Ok(panels)
}
