//! What makes two runs the same, whatever the spelling of their case files.

use super::initial::spans;
use super::spec::Spec;
use crate::error::Error;

/// A checksum of each part of a run. Restart files store these, so the way in which they are
/// computed is part of that format.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Identity(pub [u32; 7]);

impl Identity {
    const PARTS: [&str; 7] =
        ["system", "grid", "initial data", "boundaries", "scheme", "gauges", "end time or frames"];

    pub(crate) fn of(spec: &Spec) -> Result<Self, Error> {
        let (grid, schedule, scheme) = (spec.grid()?, spec.schedule()?, spec.scheme);
        let (start, end) = (grid.face(0), grid.face(grid.cells()));
        let mut parts: [crc32fast::Hasher; 7] = Default::default();
        let [system, cells, initial, boundaries, method, gauges, frames] = &mut parts;
        let numbers = |part: &mut crc32fast::Hasher, values: &[f64]| {
            values.iter().for_each(|value| part.update(&(value + 0.0).to_le_bytes()))
        };

        system.update(spec.system.name.as_bytes());
        // A constant of zero has no effect, so new optional ones leave old checksums valid.
        for (name, value) in spec.system.constants.iter().filter(|constant| constant.1 != 0.0) {
            system.update(name.as_bytes());
            numbers(system, &[*value]);
        }
        for shape in [&spec.system.area, &spec.system.bed].into_iter().flatten() {
            shape.digest(start, end, &mut |bytes| system.update(bytes));
        }
        numbers(cells, &[start, end, grid.cells() as f64]);
        for (piece, from, to) in spans(&spec.pieces, &grid) {
            numbers(initial, &[piece.until]);
            piece.fields.iter().for_each(|field| field.digest(from, to, &mut |bytes| initial.update(bytes)));
        }
        for boundary in &spec.boundaries {
            boundaries.update(boundary.kind.as_bytes());
            boundary
                .values
                .iter()
                .for_each(|field| field.digest(0.0, schedule.end, &mut |bytes| boundaries.update(bytes)));
        }
        for name in [
            scheme.method().name(),
            scheme.solver().name(),
            scheme.limiter().map_or("", |limiter| limiter.name()),
        ] {
            method.update(name.as_bytes());
        }
        numbers(method, &[scheme.cfl()]);
        numbers(gauges, &schedule.gauges);
        numbers(frames, &schedule.numbers().collect::<Vec<_>>());
        Ok(Self(parts.map(crc32fast::Hasher::finalize)))
    }

    /// The first part in which two runs differ. With `resuming`, the times do not count.
    pub(crate) fn difference(&self, other: &Self, resuming: bool) -> Option<&'static str> {
        (0..Self::PARTS.len() - usize::from(resuming))
            .find(|&part| self.0[part] != other.0[part])
            .map(|part| Self::PARTS[part])
    }
}
