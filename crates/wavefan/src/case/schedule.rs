//! The `[time]` and `[output]` tables.

use super::document::{Node, Place};
use super::grid::{self, Domain};
use super::section::Section;
use crate::error::Error;
use wavefan_core::{Mesh, Point};

const MAX_FRAMES: f64 = 100_000.0;
const MAX_GAUGES: usize = 1000;
const OFF_GRID: &str = "a gauge must lie on the grid";

#[derive(Debug)]
pub(crate) struct Schedule {
    pub end: f64,
    every: Option<f64>,
    /// Ascending.
    times: Vec<f64>,
    /// The gauges on a line.
    pub gauges: Vec<f64>,
    /// Those on a mesh, and where each is written.
    pub points: Vec<Point>,
    pub(super) places: Vec<Place>,
}

impl Schedule {
    /// Its keys of `[output]`.
    pub(super) const KEYS: [&str; 3] = ["every", "times", "gauges"];

    pub(super) fn read(time: &Node, output: Option<&Section>, domain: Option<Domain>) -> Result<Self, Error> {
        let end_node = time.section("[time]", &["end"])?.require("end")?;
        let mut schedule = Self {
            end: end_node.number()?,
            every: None,
            times: Vec::new(),
            gauges: Vec::new(),
            points: Vec::new(),
            places: Vec::new(),
        };
        if schedule.end < 0.0 {
            return Err(end_node.place.error("the end time must not be negative"));
        }
        let Some(output) = output else { return Ok(schedule) };
        output.exclusive("every", &["times"])?;
        if let Some(node) = output.get("every") {
            let every = node.number()?;
            if !(every > 0.0 && schedule.end / every <= MAX_FRAMES) {
                return Err(node
                    .place
                    .error(format!("`every` must be positive, and give at most {MAX_FRAMES} frames")));
            }
            schedule.every = Some(every);
        }
        // A run that is cut short on the command line can reach its later frames when it is resumed.
        let latest = if end_node.place.source.is_override { f64::INFINITY } else { schedule.end };
        let entries = |key: &str, most: usize| match output.get(key).map_or(Ok(&[][..]), Node::list)? {
            nodes if nodes.len() > most => {
                Err(output.place_of(key).error(format!("`{key}` may have at most {most} entries")))
            }
            nodes => Ok(nodes),
        };
        let time = |node| within(node, [0.0, latest], "a frame's time must lie between 0 and the end time");
        schedule.times = entries("times", MAX_FRAMES as usize)?.iter().map(time).collect::<Result<_, _>>()?;
        schedule.times.sort_by(f64::total_cmp);
        for node in entries("gauges", MAX_GAUGES)? {
            match domain {
                Some(Domain::Mesh(mesh)) => {
                    schedule.points.push(read_point(node, &mesh)?);
                    schedule.places.push(node.place.clone());
                }
                Some(Domain::Line(line)) => schedule.gauges.push(within(node, grid::ends(&line), OFF_GRID)?),
                None => schedule.gauges.push(node.number()?),
            }
        }
        Ok(schedule)
    }

    /// The time of the first frame after `time`. The end is always one.
    pub(crate) fn next_frame(&self, time: f64) -> f64 {
        let next = match self.every {
            // Rounding to 15 digits makes three times 0.1 the 0.3 that was meant.
            Some(every) => {
                let multiple = |k: f64| format!("{:.14e}", k * every).parse().unwrap_or(k * every);
                let candidates = (0..3).map(|ahead| multiple((time / every).floor() + f64::from(ahead)));
                candidates
                    .into_iter()
                    .find(|&frame: &f64| frame > time * (1.0 + 1e-13))
                    .filter(|&frame| frame < self.end * (1.0 - 1e-13))
            }
            None => self.times.get(self.times.partition_point(|&frame| frame <= time)).copied(),
        };
        next.map_or(self.end, |next| next.min(self.end))
    }

    /// The time of every frame of an unbroken run.
    pub(crate) fn frames(&self) -> impl Iterator<Item = f64> {
        std::iter::successors(Some(0.0), |&time| (time < self.end).then(|| self.next_frame(time)))
    }

    /// The numbers that define the frames, for telling runs apart.
    pub(super) fn numbers(&self) -> impl Iterator<Item = f64> {
        [self.end, self.every.unwrap_or(0.0)].into_iter().chain(self.times.iter().copied())
    }
}

fn within(node: &Node, [from, to]: [f64; 2], rule: &str) -> Result<f64, Error> {
    Some(node.number()?).filter(|value| (from..=to).contains(value)).ok_or_else(|| node.place.error(rule))
}

fn read_point(node: &Node, mesh: &Mesh) -> Result<Point, Error> {
    let (axes, mut point) = (mesh.axes(), [0.0; 3]);
    let Some(parts) = node.list().ok().filter(|parts| parts.len() == axes.len()) else {
        let names = Mesh::AXES[..axes.len()].join(", ");
        return Err(node.place.error(format!("each gauge is a point here, as in gauges = [[{names}]]")));
    };
    for (axis, part) in parts.iter().enumerate() {
        point[axis] = within(part, grid::ends(&axes[axis]), OFF_GRID)?;
    }
    Ok(point)
}
