//! `run --dry-run`: checks a case, and estimates what its run will take from short trials.

use super::report::{digits, duration};
use crate::case::{Case, Domain, Spec};
use crate::digits::bytes;
use crate::error::Error;
use crate::exact::Exact;
use crate::output::Run;
use crate::run::{self, RunOptions};
use serde_json::json;
use std::time::Instant;
use wavefan_core::Problem;

/// The seconds that one trial may take.
const BUDGET: f64 = 0.4;
/// The cells of the first trial, and of the largest: more do not change the time for each.
const CELLS: [usize; 2] = [100, 1 << 17];
const MESH_CELLS: [usize; 2] = [1 << 12, 1 << 18];
/// The bytes of the program itself, and of a number in a CSV file.
const PROGRAM_BYTES: u64 = 12 << 20;
const NUMBER_BYTES: f64 = 17.0;

struct Trial {
    domain: Domain,
    steps: f64,
    seconds: f64,
    threads: usize,
    /// The mean number of fronts.
    fronts: f64,
    /// The share of the case's time that it covered.
    share: f64,
}

/// The axis with the most cells, and their number, which the steps go with.
fn longest(domain: Domain) -> (usize, usize) {
    domain.shape().into_iter().enumerate().max_by_key(|axis| axis.1).unwrap_or_default()
}

/// The grid in its proportions, with at most so many `cells`.
fn within(domain: Domain, cells: usize) -> Domain {
    let (axis, count) = longest(domain);
    let (mut fits, mut exceeds) = (1, count + 1);
    while exceeds - fits > 1 {
        let middle = fits.midpoint(exceeds);
        *if domain.scaled(axis, middle).cells() <= cells { &mut fits } else { &mut exceeds } = middle;
    }
    domain.scaled(axis, fits)
}

fn trial(run: &Run, domain: Domain, options: &RunOptions) -> Result<Trial, Error> {
    let mut simulation = run.spec.simulate_on(domain, run.spec.scheme, options)?;
    // A fault in [exact] would stop the run before its first step.
    Exact::truth_on(run.spec, domain, run.end)?;
    let (started, mut fronts) = (Instant::now(), 0);
    while simulation.time() < run.end && started.elapsed().as_secs_f64() < BUDGET {
        match simulation.step(run.end) {
            Err(breakdown) if domain.cells() < run.cells() && simulation.time() > 0.0 => {
                run.case.warnings.tell(format!("in a trial on {domain} cells, {breakdown}"));
                break;
            }
            outcome => outcome?,
        }
        fronts += simulation.line().map_or(0, |line| line.fronts().len());
    }
    Ok(Trial {
        domain,
        steps: simulation.counters().steps as f64,
        seconds: started.elapsed().as_secs_f64(),
        threads: simulation.threads(),
        fronts: fronts as f64 / simulation.counters().steps.max(1) as f64,
        share: if run.end > 0.0 { simulation.time() / run.end } else { 1.0 },
    })
}

/// The steps of the whole run, and the seconds and the fronts of each for a process with so many `cells`.
fn estimate(run: &Run, cells: usize, options: &RunOptions) -> Result<(f64, f64, f64), Error> {
    let own = run.spec.domain()?;
    let [first, largest] =
        if own.mesh().is_some() { MESH_CELLS } else { CELLS }.map(|cells| within(own, cells));
    let doubling = 1 << own.axes().len();
    // Coarse grids see the flow to its end, and so how its time step changes.
    let mut whole = trial(run, first, options)?;
    while whole.domain != largest && whole.share == 1.0 && 3.0 * doubling as f64 * whole.seconds < BUDGET {
        let finer = trial(run, within(own, (doubling * whole.domain.cells()).min(largest.cells())), options)?;
        if finer.share < 1.0 || finer.domain == whole.domain {
            break;
        }
        whole = finer;
    }
    let fine = if whole.domain != largest { &trial(run, largest, options)? } else { &whole };
    // A trial of a few steps says little, since its last one is cut short.
    let is_short = whole.steps < if own.mesh().is_some() { 5.0 } else { 20.0 };
    let counted = if fine.share == 1.0 || is_short { fine } else { &whole };
    let full_steps = (counted.steps - 0.5 * f64::from(counted.domain != own)).max(0.0);
    let steps =
        (full_steps / counted.share * longest(own).1 as f64 / longest(counted.domain).1 as f64).ceil();
    let speed_up = match fine.domain == own {
        true => 1.0,
        false => Problem::threads_for(cells, options.threads) as f64 / fine.threads as f64,
    };
    let seconds = fine.seconds / fine.steps.max(1.0) * cells as f64 / fine.domain.cells() as f64;
    Ok((steps, seconds / speed_up, counted.fronts))
}

pub(super) fn execute(
    case: &Case,
    spec: &Spec,
    mut options: RunOptions,
    as_json: bool,
) -> Result<String, Error> {
    let (run, schedule) = (run::describe(case, spec, options.job)?, spec.schedule()?);
    let portion = run::share(spec, Some(&run), &mut options)?;
    let (domain, cells, frames) = (spec.domain()?, run.cells(), schedule.frames().count());
    let (memory, room) = match &portion {
        Some(portion) => {
            spec.check_size(portion)?;
            spec.check_mesh(portion)?;
            (spec.mesh_bytes(portion), spec.require_mesh_memory(portion, 0, options.threads))
        }
        None => {
            spec.check(&domain.line()?)?;
            let beside = run::bytes_beside(spec, cells);
            (
                spec.bytes_per_cell() * cells as u64 + beside,
                spec.require_memory(cells, beside, options.threads),
            )
        }
    };
    // The first rank makes the trials alone.
    let ranks = options.job.take().map(|job| job.ranks.clone()).unwrap_or_default();
    if !ranks.is_first() {
        return Ok(String::new());
    }
    let (options, own_cells) = (&options, portion.map_or(cells, |portion| portion.part.most_cells()));
    let place = options.destination()?.map(|destination| destination.foresee(&run)).transpose()?;
    let (folder, from) = place.unwrap_or_default();
    let (steps, seconds_per_step, fronts) = estimate(&run, own_cells, options)?;
    // Each frame cuts one step short.
    let steps = (steps + 0.5 * frames.saturating_sub(2) as f64).round().max(frames as f64 - 1.0);
    let seconds = steps * seconds_per_step * if from > 0.0 { 1.0 - from / run.end } else { 1.0 };

    let memory = PROGRAM_BYTES + memory;
    if let Err(lack) = room {
        case.warnings.tell(lack.to_string());
    }
    let (columns, variables) = (spec.columns.names().len() as f64, spec.system.variables.len() as f64);
    let shapes = [&spec.system.area, &spec.system.bed].into_iter().flatten().count() as f64;
    let centres = domain.shape().iter().sum::<usize>() as f64;
    let binary = 8.0 * (centres + cells as f64 * (shapes + frames as f64 * columns + variables));
    let gauges = (schedule.gauges.len() + schedule.points.len()) as f64;
    let per_step = gauges * (1.0 + domain.axes().len() as f64 + columns) + fronts * (4.0 + 2.0 * variables);
    // Only a line has a final.csv.
    let numbers =
        if spec.mesh().is_some() { 0.0 } else { cells as f64 * (1.0 + columns) } + (steps + 1.0) * per_step;
    let disk = (binary + NUMBER_BYTES * numbers).round();

    let (scheme, folder) = (spec.scheme.method().name(), folder.display().to_string());
    if as_json {
        let report = json!({
            "dry_run": true,
            "cells": cells,
            "shape": domain.shape(),
            "scheme": scheme,
            "time": run.end,
            "frames": frames,
            "steps": steps as u64,
            "seconds": seconds,
            "ranks": ranks.count(),
            "memory_bytes": memory,
            "disk_bytes": disk as u64,
            "out": folder,
            "warnings": case.warnings.told(),
        });
        return Ok(report.to_string());
    }
    let each = if ranks.is_alone() { String::new() } else { format!(" on each of {} ranks", ranks.count()) };
    let start =
        if from > 0.0 { format!(", from its checkpoint at t = {}", digits(from, 6)) } else { String::new() };
    Ok(format!(
        "{}: {scheme}, {domain} cells, to t = {}. The case is valid, and nothing was written.\n\
         steps:  about {}\ntime:   about {}\nmemory: about {}{each}\ndisk:   about {}, with {frames} frames\nfolder: {folder}{start}",
        case.name(),
        digits(run.end, 6),
        digits(steps, 3),
        duration(seconds),
        bytes(memory as f64),
        bytes(disk),
    ))
}
