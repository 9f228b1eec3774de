//! `run --dry-run`: checks a case, and estimates what its run will take from short trials.

use super::report::{digits, duration};
use crate::case::{Case, Spec};
use crate::digits::bytes;
use crate::error::Error;
use crate::exact::Exact;
use crate::output::Run;
use crate::run::{self, RunOptions};
use serde_json::json;
use std::time::Instant;
use wavefan_core::{Grid, Problem};

/// The seconds that one trial may take.
const BUDGET: f64 = 0.4;
/// The cells of the first trial, and of the largest: more do not change the time for each.
const CELLS: [usize; 2] = [100, 1 << 17];
/// The bytes of the program itself, and of a number in a CSV file.
const PROGRAM_BYTES: u64 = 12 << 20;
const NUMBER_BYTES: f64 = 17.0;

struct Trial {
    cells: usize,
    steps: f64,
    seconds: f64,
    threads: usize,
    /// The mean number of fronts.
    fronts: f64,
    /// The share of the case's time that it covered.
    share: f64,
}

fn trial(run: &Run, cells: usize, options: &RunOptions) -> Result<Trial, Error> {
    let grid = Grid::new(run.grid.face(0), run.grid.face(run.grid.cells()), cells);
    let mut simulation =
        run.spec.simulate(grid, run.spec.scheme, options.threads, options.instruction_set)?;
    // A fault in [exact] would stop the run before its first step.
    Exact::truth(run.spec, &grid, run.end)?;
    let (started, mut fronts) = (Instant::now(), 0);
    while simulation.time() < run.end && started.elapsed().as_secs_f64() < BUDGET {
        match simulation.step(run.end) {
            Err(breakdown) if cells < run.grid.cells() && simulation.time() > 0.0 => {
                run.case.warnings.tell(format!("in a trial on {cells} cells, {breakdown}"));
                break;
            }
            outcome => outcome?,
        }
        fronts += simulation.fronts().len();
    }
    Ok(Trial {
        cells,
        steps: simulation.counters().steps as f64,
        seconds: started.elapsed().as_secs_f64(),
        threads: simulation.threads(),
        fronts: fronts as f64 / simulation.counters().steps.max(1) as f64,
        share: if run.end > 0.0 { simulation.time() / run.end } else { 1.0 },
    })
}

/// The steps of the whole run, and the seconds and the fronts of each.
fn estimate(run: &Run, options: &RunOptions) -> Result<(f64, f64, f64), Error> {
    let (cells, largest) = (run.grid.cells(), run.grid.cells().min(CELLS[1]));
    // Coarse grids see the flow to its end, and so how its time step changes.
    let mut whole = trial(run, cells.min(CELLS[0]), options)?;
    while whole.cells < largest && whole.share == 1.0 && 6.0 * whole.seconds < BUDGET {
        let finer = trial(run, (2 * whole.cells).min(largest), options)?;
        if finer.share < 1.0 {
            break;
        }
        whole = finer;
    }
    let fine = if whole.cells < largest { &trial(run, largest, options)? } else { &whole };
    // A trial of a few steps says little, since its last one is cut short.
    let counted = if fine.share == 1.0 || whole.steps < 20.0 { fine } else { &whole };
    let full_steps = (counted.steps - 0.5 * f64::from(counted.cells < cells)).max(0.0);
    let steps = (full_steps / counted.share * cells as f64 / counted.cells as f64).ceil();
    let speed_up = Problem::threads_for(cells, options.threads) as f64 / fine.threads as f64;
    Ok((
        steps,
        fine.seconds / fine.steps.max(1.0) * cells as f64 / fine.cells as f64 / speed_up,
        counted.fronts,
    ))
}

pub(super) fn execute(
    case: &Case,
    spec: &Spec,
    options: &RunOptions,
    as_json: bool,
) -> Result<String, Error> {
    let (run, schedule) = (Run::new(case, spec)?, spec.schedule()?);
    let (cells, frames) = (run.grid.cells(), schedule.frames().count());
    spec.check(&run.grid)?;
    let place = options.destination()?.map(|destination| destination.foresee(&run)).transpose()?;
    let (folder, from) = place.unwrap_or_default();
    let (steps, seconds_per_step, fronts) = estimate(&run, options)?;
    // Each frame cuts one step short.
    let steps = (steps + 0.5 * frames.saturating_sub(2) as f64).round().max(frames as f64 - 1.0);
    let seconds = steps * seconds_per_step * if from > 0.0 { 1.0 - from / run.end } else { 1.0 };

    let beside = run::bytes_beside(spec, cells);
    let memory = PROGRAM_BYTES + spec.bytes_per_cell() * cells as u64 + beside;
    if let Err(lack) = spec.require_memory(cells, beside, options.threads) {
        case.warnings.tell(lack.to_string());
    }
    let (columns, variables) =
        (spec.columns.names().len() as f64, spec.system.model.variables().len() as f64);
    let shapes = [&spec.system.area, &spec.system.bed].into_iter().flatten().count() as f64;
    let binary = 8.0 * cells as f64 * (1.0 + shapes + frames as f64 * columns + variables);
    let per_step = schedule.gauges.len() as f64 * (2.0 + columns) + fronts * (4.0 + 2.0 * variables);
    let numbers = cells as f64 * (1.0 + columns) + (steps + 1.0) * per_step;
    let disk = (binary + NUMBER_BYTES * numbers).round();

    let (scheme, folder) = (spec.scheme.method().name(), folder.display().to_string());
    if as_json {
        let report = json!({
            "dry_run": true,
            "cells": cells,
            "scheme": scheme,
            "time": run.end,
            "frames": frames,
            "steps": steps as u64,
            "seconds": seconds,
            "memory_bytes": memory,
            "disk_bytes": disk as u64,
            "out": folder,
            "warnings": case.warnings.told(),
        });
        return Ok(report.to_string());
    }
    let start =
        if from > 0.0 { format!(", from its checkpoint at t = {}", digits(from, 6)) } else { String::new() };
    Ok(format!(
        "{}: {scheme}, {cells} cells, to t = {}. The case is valid, and nothing was written.\n\
         steps:  about {}\ntime:   about {}\nmemory: about {}\ndisk:   about {}, with {frames} frames\nfolder: {folder}{start}",
        case.name(),
        digits(run.end, 6),
        digits(steps, 3),
        duration(seconds),
        bytes(memory as f64),
        bytes(disk),
    ))
}
