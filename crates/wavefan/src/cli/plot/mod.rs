//! The `plot` command, and the plots that end a run.

mod fronts;
mod histories;
mod maps;
mod picture;
mod profiles;
mod scene;
mod slice;
mod terrain;

use super::report::{digits, note};
use crate::case::Spec;
use crate::error::Error;
use crate::output::{GAUGES, PLOTS, Stored};
pub(super) use profiles::exact_profile;
pub(super) use scene::find_variable;
use scene::{SCHLIEREN, Scene};
use slice::Slice;
use std::path::{Path, PathBuf};

/// With fewer frames, an x-t diagram or an animation shows little of the motion.
const FEW_FRAMES: usize = 5;
const MOST_FRAMES: usize = 200;
const MOST_SLICES: usize = 8;

/// One process would take minutes to plot more cells, while a cluster's nodes stood idle.
const MOST_PLOTTED: usize = 1 << 30;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The folder of a run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Draw x-t diagrams, with any tracked fronts, in xt.png; on a mesh, along a line through its middle
    #[arg(long)]
    xt: bool,
    /// Draw the traces of the gauges, in gauges.png
    #[arg(long)]
    gauges: bool,
    /// Animate the frames, in animation.png
    #[arg(long)]
    animate: bool,
    /// Draw the frame nearest to this time, in plot.png [default: the last]
    #[arg(long, value_name = "T")]
    time: Option<f64>,
    /// A variable or extra to draw, like p or mach [repeatable; default: all that are stored]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    variable: Vec<String>,
    /// On a mesh, draw the gradient of the density, as `--variable schlieren` does
    #[arg(long)]
    schlieren: bool,
    /// On a mesh, draw this plane or line, like z=0.3 or y=0,z=0 [repeatable; default in 3-D: the middle planes]
    #[arg(long, value_name = "AXIS=PLACE")]
    slice: Vec<String>,
    /// The folder for the plots [default: DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<String, Error> {
    let &Arguments { xt, gauges, animate, time, ref folder, .. } = arguments;
    let stored = Stored::open(folder)?;
    let mut variables = arguments.variable.clone();
    variables.extend(arguments.schlieren.then(|| SCHLIEREN.into()));
    if stored.shape().len() == 1 && (arguments.schlieren || !arguments.slice.is_empty()) {
        return Err(Error::input("--schlieren and --slice need a run in two or three dimensions"));
    }
    if arguments.slice.len() > if xt { 1 } else { MOST_SLICES } {
        return Err(Error::input(format!("give --slice at most {MOST_SLICES} times, and with --xt once")));
    }
    let (scene, times) = (Scene::new(&stored, &variables)?, stored.times());
    let slices = scene.mesh.map(|mesh| Slice::chosen(mesh, &arguments.slice)).transpose()?;
    let frame = time.map_or(Ok(times.len() - 1), |time| frame_at(times, time))?;
    let readings = if gauges { stored.gauges()? } else { Vec::new() };
    if gauges && readings.is_empty() {
        return Err(Error::input(format!(
            "{} has no gauge readings; run the case with `gauges = [{}, ...]` in [output]",
            folder.display(),
            ["x", "[x, y]", "[x, y, z]"][stored.shape().len() - 1]
        )));
    }
    if (xt || animate) && times.len() < FEW_FRAMES {
        note(&format!("warning: the run has only {} frames; `every` in [output] gives it more", times.len()));
    }
    let beside = if folder.is_file() { folder.parent().unwrap_or(folder) } else { folder };
    let paths = PLOTS.map(|name| arguments.out.as_deref().unwrap_or(beside).join(name));
    let wanted = [time.is_some() || !(xt || gauges || animate), xt, gauges, animate];
    if wanted[0] {
        match &slices {
            Some(slices) => maps::save(&scene, slices, frame, &paths[0])?,
            None => profiles::save(&scene, frame, stored.spec().as_ref(), &paths[0])?,
        }
    }
    if xt {
        match &slices {
            Some(slices) => maps::save_diagram(&scene, slices[0], &paths[1])?,
            None => histories::save_diagram(&scene, &paths[1])?,
        }
    }
    if gauges {
        // A gauge reads no gradient.
        let everything = scene.shown.is_empty().then(|| Scene::new(&stored, &[])).transpose()?;
        histories::save_gauges(everything.as_ref().unwrap_or(&scene), readings, &paths[2])?;
    }
    if animate {
        match &slices {
            Some(slices) => maps::animate(&scene, slices, &paths[3])?,
            None => profiles::animate(&scene, &paths[3])?,
        }
    }
    let drawn = paths.iter().zip(wanted).filter(|pair| pair.1).map(|pair| pair.0.display().to_string());
    let files: Vec<String> = drawn.collect();
    Ok(if arguments.json {
        serde_json::json!({ "files": files, "time": times[frame], "frames": times.len() }).to_string()
    } else {
        files.join("\n")
    })
}

/// Draws the final state of the run that has just ended in `folder`, and its gauges.
pub(super) fn after_run(folder: &Path, spec: &Spec) -> Result<(), Error> {
    if spec.domain()?.cells() > MOST_PLOTTED {
        note(&format!("the grid is large; `wavefan plot {}` draws it", folder.display()));
        return Ok(());
    }
    let stored = Stored::open(folder)?;
    let (mut scene, paths) = (Scene::new(&stored, &[])?, PLOTS.map(|name| folder.join(name)));
    // The stored case lacks the faces that came from a raster.
    scene.mesh = spec.domain()?.mesh();
    let (last, schedule) = (stored.times().len() - 1, spec.schedule()?);
    match scene.mesh {
        Some(mesh) => maps::save(&scene, &Slice::chosen(mesh, &[])?, last, &paths[0])?,
        None => profiles::save(&scene, last, Some(spec), &paths[0])?,
    }
    note(&format!("plot: {}", paths[0].display()));
    if schedule.gauges.is_empty() && schedule.points.is_empty() {
        return Ok(());
    }
    if folder.join(GAUGES).metadata().is_ok_and(|about| about.len() > 100_000_000) {
        note(&format!("gauges.csv is long; `wavefan plot {} --gauges` draws it", folder.display()));
    } else {
        histories::save_gauges(&scene, stored.gauges()?, &paths[2])?;
        note(&format!("plot: {}", paths[2].display()));
    }
    Ok(())
}

fn nearest(times: &[f64], time: f64) -> usize {
    let after = times.partition_point(|&frame| frame < time).min(times.len() - 1);
    after.checked_sub(1).filter(|&before| time - times[before] < times[after] - time).unwrap_or(after)
}

fn frame_at(times: &[f64], time: f64) -> Result<usize, Error> {
    let (frame, end) = (nearest(times, time), times[times.len() - 1]);
    // A time may be typed as a title shows it.
    let is_exact = digits(times[frame], 6) == digits(time, 6);
    if !(is_exact || (times[0]..=end).contains(&time)) {
        return Err(Error::input(format!(
            "--time must be from {} to {end}, where the run has frames, not {time}",
            times[0]
        )));
    }
    if !is_exact {
        note(&format!("warning: there is no frame at t = {time}; the nearest is at t = {}", times[frame]));
    }
    Ok(frame)
}

/// The frames of an animation, each with a time on the screen in proportion to its own.
fn film(times: &[f64]) -> (Vec<usize>, Vec<f64>) {
    let frames = spread(times, MOST_FRAMES);
    let pace = (0.25 * frames.len() as f64).min(8.0) / (times[times.len() - 1] - times[0]);
    let gaps = frames.windows(2).map(|pair| (pace * (times[pair[1]] - times[pair[0]])).max(0.03));
    let seconds = gaps.chain([1.0]).collect();
    (frames, seconds)
}

/// Every frame, or at `most` so many that are spread evenly over the time.
fn spread(times: &[f64], most: usize) -> Vec<usize> {
    if times.len() <= most {
        return (0..times.len()).collect();
    }
    let step = (times[times.len() - 1] - times[0]) / (most - 1) as f64;
    let mut frames: Vec<usize> =
        (0..most).map(|index| nearest(times, times[0] + step * index as f64)).collect();
    frames.dedup();
    frames
}
