use super::arguments::{Common, Machine, named};
use super::report::{digits, norms_json, row, table};
use crate::case::Case;
use crate::converge::{Study, StudyRow};
use crate::error::Error;
use crate::exact::Norms;
use crate::output::plot::{COLOURS, Curve, Panel, Style};
use serde_json::{Value, json};
use std::path::PathBuf;
use wavefan_core::Method;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A case file, or the name of a bundled case
    case: PathBuf,
    /// A scheme to measure [repeatable; default: the case's]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = named(Method::ALL, Method::name))]
    scheme: Vec<Method>,
    /// The grids, like 50,100,200 [default: 1/2, 1, 2 and 4 times the case's]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',')]
    cells: Vec<usize>,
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
    let case = common.apply(Case::load(&arguments.case)?, &[])?;
    let spec = case.spec()?;
    let variables = spec.system.model.variables().iter().enumerate();
    let known: Vec<&str> = variables
        .filter(|(index, _)| spec.exact.get(*index).is_none_or(Option::is_some))
        .map(|(_, name)| *name)
        .collect();
    let name = arguments.variable.as_deref().unwrap_or(known[0]);
    let unknown = || Error::input(format!("--variable must be one of {}, not `{name}`", known.join(", ")));
    let index = known.iter().position(|&known| known == name).ok_or_else(unknown)?;

    let study = case.converge(&arguments.scheme, &arguments.cells, arguments.machine.options())?;
    let title = format!("{}: error in {name} against {}", case.name(), study.reference);
    common.plot(common.folder(&case).join("converge.png"), &title, || Ok(panels(&study, index)))?;
    Ok(if common.json {
        to_json(&study).to_string()
    } else {
        format!("{title}\n\n{}", summary(&study, index))
    })
}

fn summary(study: &Study, variable: usize) -> String {
    let mut rows = vec![row("scheme", ["cells", "L1", "order", "L2", "order", "max", "order", "seconds"])];
    for run in &study.rows {
        let mut cells = vec![run.cells.to_string()];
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
            "steps": run.steps,
            "solve_seconds": run.solve_seconds,
            "errors": norms_json(&run.errors),
            "orders": (!run.orders.is_empty()).then(|| norms_json(&run.orders)),
        })
    };
    json!({ "reference": study.reference, "exact": study.is_exact, "rows": study.rows.iter().map(run).collect::<Vec<_>>() })
}

fn panels(study: &Study, variable: usize) -> Vec<Panel> {
    let panel = |axis: &str, across: fn(&StudyRow) -> f64| {
        let curve = |(runs, colour): (&[StudyRow], &'static str)| {
            Curve::new(
                runs[0].method.name(),
                Style::DottedLine,
                colour,
                runs.iter().map(|run| (across(run), run.errors[variable].l1)),
            )
        };
        let curves = study.rows.chunk_by(|a, b| a.method == b.method).zip(COLOURS).map(curve).collect();
        Panel { is_log: true, ..Panel::new(axis, "L1 error", curves) }
    };
    vec![panel("cells", |run| run.cells as f64), panel("seconds", |run| run.solve_seconds)]
}
