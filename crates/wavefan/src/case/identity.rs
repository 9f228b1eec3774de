//! What makes two runs the same, whatever the spelling of their case files.
//!
//! Restart files store these checksums, so the way in which they are computed is part of that format.

use super::field::{Field, next_break, sample_points};
use super::initial::spans;
use super::patch::PatchSpec;
use super::piston::Drive;
use super::spec::Spec;
use crate::error::Error;
use crc32fast::Hasher;

/// A checksum of each part of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Identity(pub [u32; 7]);

pub(super) fn checksum(values: impl IntoIterator<Item = f64>) -> Hasher {
    let mut checksum = Hasher::new();
    values.into_iter().for_each(|value| checksum.update(&(value + 0.0).to_le_bytes()));
    checksum
}

impl Identity {
    const PARTS: [&str; 7] = [
        "system, materials or pistons",
        "grid",
        "initial data",
        "boundaries",
        "scheme",
        "gauges or extra columns",
        "end time or frames",
    ];
    pub(crate) const BOUNDARIES: usize = 3;
    const TIMES: usize = 6;

    pub(crate) fn of(spec: &Spec) -> Result<Self, Error> {
        let (domain, schedule, scheme) = (spec.domain()?, spec.schedule()?, spec.scheme);
        let grid = domain.axes()[0];
        let (start, end) = (grid.face(0), grid.face(grid.cells()));
        let [mut system, mut initial, mut method]: [Hasher; 3] = Default::default();

        system.update(spec.system.name.as_bytes());
        spec.system.custom.iter().for_each(|custom| system.update(custom.canonical.as_bytes()));
        for material in &spec.system.materials {
            material.name.iter().for_each(|name| system.update(format!("[{name}]").as_bytes()));
            // A constant of zero has no effect, so new optional ones leave old checksums valid.
            for (name, value) in material.constants.iter().filter(|constant| constant.1 != 0.0) {
                system.update(name.as_bytes());
                system.combine(&checksum([*value]));
            }
        }
        for piston in &spec.pistons {
            let mass = if let Drive::Mass(mass) = piston.drive { mass } else { 0.0 };
            system.combine(&checksum([piston.at, mass, piston.burst.unwrap_or(0.0)]));
        }
        for shape in [&spec.system.area, &spec.system.bed].into_iter().flatten() {
            shape.digest((start, end), f64::INFINITY, &mut system);
        }
        if spec.system.area.is_some() && spec.system.area_name() != "area" {
            system.update(spec.system.area_name().as_bytes());
        }
        spec.system.source.digest((start, end), &mut system);
        if domain.mesh().is_some() && spec.system.radial_power > 0 {
            system.update(b"cylindrical");
        }
        for (piece, from, to) in spans(&spec.pieces, &grid) {
            let from = if domain.mesh().is_some() { start } else { from };
            piece.region.iter().for_each(|region| region.0.digest((from, to), f64::INFINITY, &mut initial));
            initial.combine(&checksum([piece.until]));
            if piece.material > 0 {
                initial.update(format!("material {}", piece.material).as_bytes());
            }
            piece.fields.iter().for_each(|field| field.digest((from, to), f64::INFINITY, &mut initial));
        }
        for name in [
            scheme.method().name(),
            scheme.solver().name(),
            scheme.limiter().map_or("", |limiter| limiter.name()),
        ] {
            method.update(name.as_bytes());
        }
        method.combine(&checksum([scheme.cfl()]));
        if scheme.is_tracking() {
            method.update(b"track");
        }
        let mut outputs = checksum(schedule.gauges.iter().chain(schedule.points.as_flattened()).copied());
        spec.columns.extra_names().iter().for_each(|name| outputs.update(format!("{name},").as_bytes()));
        let mut cells = checksum(
            domain
                .axes()
                .iter()
                .flat_map(|axis| [axis.face(0), axis.face(axis.cells()), axis.cells() as f64]),
        );
        spec.solids.iter().for_each(|solid| solid.0.digest((start, end), f64::INFINITY, &mut cells));
        let boundaries = boundaries(&ends(spec, schedule.end), schedule.end, f64::INFINITY);
        let parts = [system, cells, initial, boundaries, method, outputs, checksum(schedule.numbers())];
        Ok(Self(parts.map(Hasher::finalize)))
    }

    /// The part for the boundaries, had the run and its tables ended at `time`.
    pub(crate) fn boundaries_until(spec: &Spec, time: f64) -> u32 {
        boundaries(&ends(spec, time), time, time).finalize()
    }

    /// The first part in which two runs differ. With `resuming`, what concerns their futures does not count.
    pub(crate) fn difference(&self, other: &Self, resuming: bool) -> Option<&'static str> {
        let counts = |part: &usize| !(resuming && [Self::BOUNDARIES, Self::TIMES].contains(part));
        (0..Self::PARTS.len())
            .filter(counts)
            .find(|&part| self.0[part] != other.0[part])
            .map(|part| Self::PARTS[part])
    }
}

/// The kind and the values of a boundary. A piston with a given velocity counts as one, since its future may change.
type End = (String, Vec<Field>);

/// Those of a run that lasts for the time `span`.
fn ends(spec: &Spec, span: f64) -> Vec<End> {
    if spec.mesh().is_some() {
        return spec.patches.iter().map(|patch| end_of(patch, span)).collect();
    }
    let driven =
        spec.pistons.iter().filter_map(|piston| Some(("piston".into(), vec![piston.velocity()?.clone()])));
    spec.boundaries
        .iter()
        .map(|boundary| (boundary.kind.into(), boundary.values.clone()))
        .chain(driven)
        .collect()
}

/// What varies along a side counts as a part of the kind, since no few samples could show that its past is the same.
fn end_of(patch: &PatchSpec, span: f64) -> End {
    let (mut along, mut values) = (Hasher::new(), Vec::new());
    for field in patch.region.iter().map(|region| &region.0).chain(&patch.boundary.values) {
        along.update(field.origin().as_bytes());
        for part in field.parts() {
            along.update(&[part.uses_position().into()]);
            if !part.uses_position() {
                values.push(part.clone());
            } else if part.is_timed() {
                part.digest((0.0, span), f64::INFINITY, &mut along);
            }
        }
    }
    (format!("{} {} {}", patch.side.name(), patch.boundary.kind, along.finalize()), values)
}

fn boundaries(ends: &[End], end: f64, until: f64) -> Hasher {
    let mut digest = Hasher::new();
    for (kind, values) in ends {
        digest.update(kind.as_bytes());
        values.iter().for_each(|field| field.digest((0.0, end), until, &mut digest));
    }
    digest
}

/// Tells whether two runs had the same boundaries up to some time, whatever comes after it.
pub(crate) struct Past {
    /// The end time of the run that was stored, which fixes the times of the samples.
    pub span: f64,
    times: Vec<f64>,
    /// Functions are sampled beforehand, since a program that is being stopped may no longer answer.
    ends: Vec<End>,
}

impl Past {
    /// A formula with more breaks than this is compared by its text alone.
    const MOST_BREAKS: usize = 2000;

    pub(crate) fn new(spec: &Spec, span: f64) -> Self {
        // A run that stops early is known by the samples that crowd towards the start.
        let early = (1..=1024).map(|i| span * (-f64::from(i) / 32.0).exp2());
        let mut times: Vec<f64> = [0.0].into_iter().chain(early).chain(sample_points(0.0, span)).collect();
        times.sort_by(f64::total_cmp);
        let mut ends = ends(spec, span);
        ends.iter_mut().flat_map(|end| &mut end.1).for_each(|field| *field = field.sampled(&times));
        Self { span, times, ends }
    }

    /// The checksums of how the boundaries are defined before `time`, and of the values that they take.
    pub(crate) fn before(&self, time: f64) -> [u32; 2] {
        let (definition, mut taken) = (boundaries(&self.ends, self.span, time), Hasher::new());
        for (kind, values) in &self.ends {
            taken.update(kind.as_bytes());
            for field in values {
                let next = |&from: &f64| (from < time).then(|| next_break([field], from, time));
                let breaks: Vec<f64> =
                    std::iter::successors(Some(0.0), next).take(Self::MOST_BREAKS).collect();
                let middles = breaks.windows(2).map(|part| 0.5 * (part[0] + part[1]));
                let times = self.times.iter().copied().take_while(|&at| at < time).chain(middles);
                taken.combine(&checksum(times.map(|at| field.at(at))));
                if breaks.len() == Self::MOST_BREAKS {
                    field.digest((0.0, self.span), time, &mut taken);
                }
            }
        }
        [definition.finalize(), taken.finalize()]
    }
}
