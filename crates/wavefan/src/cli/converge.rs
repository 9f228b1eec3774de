use super::arguments::{Common, Machine, named};
use super::report::{digits, norms_json, row, table};
use crate::case::{Case, counts_in};
use crate::converge::{Study, StudyRow};
use crate::error::Error;
use crate::exact::Norms;
use crate::plot::{COLOURS, Curve, GREY, Panel, Style};
use serde_json::{Value, json};
use std::path::PathBuf;
use wavefan_core::{Limiter, Method};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A case file, or the name of a bundled case
    case: PathBuf,
    /// A scheme to measure [repeatable; default: the case's]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = named(Method::ALL, Method::name))]
    scheme: Vec<Method>,
    /// The grids, like 50,100,200 or 40x20,80x40 [default: 1/2, 1, 2 and 4 times the case's; fewer cells on a mesh]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',')]
    cells: Vec<String>,
    /// The limiter, which each scheme must be able to use
    #[arg(long, ignore_case = true, value_parser = named(Limiter::ALL, Limiter::name))]
    limiter: Option<Limiter>,
    /// The CFL number, at most 1
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    cfl: Option<String>,
    /// Track shocks, contacts and the edges of fans
    #[arg(long)]
    track: bool,
    /// The variable in the table and the plot [default: the first]
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    machine: Machine,
}

pub(super) fn execute(arguments: &Arguments) -> Result<String, Error> {
    let common = &arguments.common;
    let limiter = arguments.limiter.map(|limiter| limiter.name().into());
    let flags = [
        ("scheme.limiter", limiter),
        ("scheme.cfl", arguments.cfl.clone()),
        ("scheme.track", arguments.track.then(|| "true".into())),
    ];
    let mut case = common.apply(Case::load(&arguments.case)?, &flags)?;
    let cells = counts_along_x(&mut case, &arguments.cells)?;
    let spec = case.spec()?;
    let variables = spec.system.variables.iter().enumerate();
    let known: Vec<&str> = variables
        .filter(|(index, _)| spec.exact.get(*index).is_none_or(Option::is_some))
        .map(|(_, name)| *name)
        .collect();
    let index = arguments.variable.as_ref().map_or(Ok(0), |name| super::plot::find_variable(&known, name))?;
    let name = known[index];

    let study = case.converge(&arguments.scheme, &cells, arguments.machine.options())?;
    let title = format!("{}: error in {name} against {}", case.name(), study.reference);
    common.plot(common.folder(&case).join("converge.png"), &title, || Ok(panels(&study, index)))?;
    Ok(if common.json {
        to_json(&study).to_string()
    } else {
        format!("{title}\n\n{}", summary(&study, index))
    })
}

/// The cells along x of each of the `grids`. Those like `40x20` give the case their proportions, and must share them.
fn counts_along_x(case: &mut Case, grids: &[String]) -> Result<Vec<usize>, Error> {
    let mut shapes = Vec::new();
    for grid in grids.iter().filter(|grid| counts_in(grid).is_some()) {
        case.set_cells(grid)?;
        shapes.push(case.domain()?);
    }
    shapes.sort_by_key(|domain| domain.cells());
    if let Some(finest) = shapes.last() {
        case.set_cells(&finest.to_string())?;
        if let Some(other) = shapes.iter().find(|domain| finest.scaled(0, domain.shape()[0]) != **domain) {
            return Err(Error::input(format!(
                "the grids of a study must be in proportion, but {other} and {finest} are not"
            )));
        }
    }
    let count = |grid: &String| {
        let unfit = || {
            Error::input(format!(
                "--cells takes whole numbers like 50,100, or grids like 40x20,80x40, not `{grid}`"
            ))
        };
        counts_in(grid)
            .map_or_else(|| grid.trim().parse().map_err(|_| unfit()), |counts| Ok(counts[0] as usize))
    };
    grids.iter().map(count).collect()
}

fn summary(study: &Study, variable: usize) -> String {
    let mut rows = vec![row("scheme", ["cells", "L1", "order", "L2", "order", "max", "order", "seconds"])];
    for run in &study.rows {
        let mut cells = vec![run.shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x")];
        for norm in [|norms: &Norms| norms.l1, |norms: &Norms| norms.l2, |norms: &Norms| norms.max] {
            let order = run.orders.get(variable).map(norm).filter(|order| order.is_finite());
            cells.extend([
                format!("{:.3e}", norm(&run.errors[variable])),
                order.map_or("-".into(), |order| format!("{order:.2}")),
            ]);
        }
        cells.push(digits(run.solve_seconds, 3));
        rows.push(row(run.method.name(), cells));
    }
    table(&rows)
}

fn to_json(study: &Study) -> Value {
    let run = |run: &StudyRow| {
        json!({
            "scheme": run.method.name(),
            "cells": run.cells,
            "shape": run.shape,
            "steps": run.steps,
            "solve_seconds": run.solve_seconds,
            "errors": norms_json(&run.errors),
            "orders": (!run.orders.is_empty()).then(|| norms_json(&run.orders)),
        })
    };
    json!({ "reference": study.reference, "exact": study.is_exact, "rows": study.rows.iter().map(run).collect::<Vec<_>>() })
}

fn along_x(run: &StudyRow) -> f64 {
    run.shape[0] as f64
}

fn panels(study: &Study, variable: usize) -> Vec<Panel> {
    let panel = |axis: &str, across: fn(&StudyRow) -> f64| {
        let curve = |(runs, colour): (&[StudyRow], _)| {
            Curve::new(
                runs[0].method.name(),
                Style::DottedLine,
                colour,
                runs.iter().map(|run| (across(run), run.errors[variable].l1)),
            )
        };
        let curves = study.rows.chunk_by(|a, b| a.method == b.method).zip(COLOURS).map(curve).collect();
        let is_log = study.rows.iter().any(|run| run.errors[variable].l1 > 0.0);
        Panel { is_log, ..Panel::new(axis, "L1 error", curves) }
    };
    let mut by_cells = panel(if study.rows[0].shape.len() > 1 { "cells along x" } else { "cells" }, along_x);
    let runs = || study.rows.chunk_by(|a, b| a.method == b.method);
    by_cells.x_ticks = runs().take(1).flatten().map(along_x).collect();
    let mut slopes: Vec<(i32, &[StudyRow])> =
        runs().filter_map(|runs| Some((slope(runs, variable)?, runs))).collect();
    // One guide for each order, under the lowest curve that has it.
    let finest = |runs: &[StudyRow]| runs[runs.len() - 1].errors[variable].l1;
    slopes.sort_by(|a, b| a.0.cmp(&b.0).then(finest(a.1).total_cmp(&finest(b.1))));
    slopes.dedup_by_key(|slope| slope.0);
    for (order, runs) in slopes {
        let heights = runs.iter().map(|run| run.errors[variable].l1 * along_x(run).powi(order));
        let height = 0.6 * heights.fold(f64::INFINITY, f64::min);
        let points =
            [&runs[0], &runs[runs.len() - 1]].map(|run| (along_x(run), height / along_x(run).powi(order)));
        by_cells.curves.push(Curve::new(&format!("order {order}"), Style::Guide, GREY, points));
    }
    vec![by_cells, panel("seconds", |run| run.solve_seconds)]
}

/// The whole order nearest to that between the coarsest and the finest of these runs.
fn slope(runs: &[StudyRow], variable: usize) -> Option<i32> {
    let [coarse, .., fine] = runs else { return None };
    let gain = coarse.errors[variable].l1 / fine.errors[variable].l1;
    let order = gain.ln() / (along_x(fine) / along_x(coarse)).ln();
    order.is_finite().then(|| order.round().clamp(1.0, 8.0) as i32)
}
