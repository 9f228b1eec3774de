//! Looks for faults in a case on a mesh, at points all over it and up to its end time.

use super::Layout;
use crate::case::field::{CHECKED_POINTS, Field};
use crate::case::grid::{self, describe};
use crate::case::initial::{Piece, check_state, state_at_point};
use crate::case::patch::PatchSpec;
use crate::case::region::Region;
use crate::error::Error;
use wavefan_core::{Grid, Point};

/// At how many faces the values of a boundary are followed through the time.
const CHECKED_FACES: usize = 16;

impl Layout<'_> {
    pub(super) fn check(&self) -> Result<(), Error> {
        Error::agreed(self.portion.part.ranks(), self.check_data())?;
        // The other grids of a study or a trial may well miss a small solid, or put a gauge in one.
        if self.spec.mesh() == Some(self.mesh) {
            self.check_gauges()?;
            self.warn_of_unused();
        }
        Ok(())
    }

    fn check_data(&self) -> Result<(), Error> {
        let (spec, mesh, end) = (self.spec, &self.mesh, self.spec.schedule()?.end);
        let start = mesh.axes()[0].face(0);
        if spec.system.radial_power > 0 && start < 0.0 {
            return Err(spec
                .grid_place()
                .error(format!("x is a radius here, so the grid cannot start at {start}")));
        }
        spec.solids.iter().try_for_each(|solid| solid.check(mesh, grid::scattered(*mesh, CHECKED_POINTS)))?;
        let samples = self.samples();
        let check = |field: &Field, holds: &dyn Fn(f64) -> bool, rule: &str| {
            self.check_field(field, &samples, holds, rule)
        };
        self.bed.iter().try_for_each(|bed| check(bed, &|_| true, "the bed must be finite"))?;
        self.check_pieces(&samples)?;
        spec.system.source.check_with(&check, end)?;
        spec.patches.chunk_by(|a, b| a.side == b.side).try_for_each(|side| self.check_side(side, end))
    }

    /// Whether the cell at a point is not solid, and this rank has its data. It reads only its own part of a raster.
    fn is_seen(&self, point: Point) -> bool {
        let cell = grid::cell_at(&self.mesh, point);
        (self.spec.rasters == 0 || self.portion.part.has(cell)) && !self.is_solid(self.mesh.centre(cell))
    }

    /// Points all over the cells that are not solid.
    pub(super) fn samples(&self) -> Vec<Point> {
        grid::scattered(self.mesh, CHECKED_POINTS).filter(|&point| self.is_seen(point)).collect()
    }

    /// Refuses, with this `rule`, a value that is not finite or for which `holds` fails.
    pub(super) fn check_field(
        &self,
        field: &Field,
        samples: &[Point],
        holds: &dyn Fn(f64) -> bool,
        rule: &str,
    ) -> Result<(), Error> {
        let (field, [start, end]) = (field.laid_on(self.portion)?, grid::ends(&self.mesh.axes()[0]));
        field.check_covers(start, end, true)?;
        let is_unfit = |value: f64| !(value.is_finite() && holds(value));
        let fault =
            self.points(field.has_cells(), samples).find(|&point| is_unfit(field.at_point(point, 0.0)));
        fault.map_or(Ok(()), |point| Err(self.refusal(&field, rule, point)))
    }

    fn centre_of(&self, point: Point) -> Point {
        self.mesh.centre(grid::cell_at(&self.mesh, point))
    }

    /// The `samples`, or for data that are given `by_cell` the centre of each cell that is not solid.
    fn points<'s>(&'s self, by_cell: bool, samples: &'s [Point]) -> Box<dyn Iterator<Item = Point> + 's> {
        if !by_cell {
            return Box::new(samples.iter().copied());
        }
        Box::new(
            (self.portion.part.indices())
                .map(|cell| self.mesh.centre(cell))
                .filter(|&centre| !self.is_solid(centre)),
        )
    }

    fn refusal(&self, field: &Field, rule: &str, point: Point) -> Error {
        let (value, place) = (field.at_point(point, 0.0), describe(&self.mesh, point));
        field.place.error(match value {
            _ if field.as_constant().is_some() => format!("{rule}, but is {value}"),
            _ if value.is_nan() && field.has_cells() => {
                format!("this has no data at {place}, which is not solid")
            }
            _ => format!("{rule}, but is {value} at {place}"),
        })
    }

    fn piece_at(&self, point: Point) -> &Piece {
        let holds = |piece: &&Piece| piece.region.as_ref().is_none_or(|region| region.holds(point, 0.0));
        self.pieces.iter().find(holds).unwrap_or(&self.pieces[0])
    }

    fn check_pieces(&self, samples: &[Point]) -> Result<(), Error> {
        let (mesh, model, mut left) = (&self.mesh, &self.spec.system.model, samples.to_vec());
        for piece in &self.pieces {
            let Piece { region, fields, .. } = piece;
            region.iter().try_for_each(|region| region.check(mesh, left.iter().copied()))?;
            let own: Vec<Point>;
            (own, left) = left
                .iter()
                .partition(|&&point| region.as_ref().is_none_or(|region| region.holds(point, 0.0)));
            self.check_tables(piece, &own)?;
            let check = |point: Point| {
                if let Some(gap) =
                    fields.iter().find(|field| field.at_point(point, 0.0).is_nan() && field.has_cells())
                {
                    return Err(self.refusal(gap, "", point));
                }
                check_state(model, fields, state_at_point(fields, point).as_ref(), &|| describe(mesh, point))
            };
            if fields.iter().all(|field| field.as_constant().is_some()) {
                check([0.0; 3])?;
            } else if fields.iter().any(Field::has_cells) {
                self.points(true, &[])
                    .filter(|&point| std::ptr::eq(self.piece_at(point), piece))
                    .try_for_each(check)?;
            } else {
                own.into_iter().try_for_each(check)?;
            }
        }
        Ok(())
    }

    /// Refuses a table in x that spans neither the grid nor the `points` of its piece.
    fn check_tables(&self, piece: &Piece, points: &[Point]) -> Result<(), Error> {
        let check = |[from, to]: [f64; 2]| {
            piece.fields.iter().try_for_each(|field| field.check_covers(from, to, true))
        };
        let x = || points.iter().map(|point| point[0]);
        check(grid::ends(&self.mesh.axes()[0])).or_else(|error| {
            match x().reduce(f64::min).zip(x().reduce(f64::max)) {
                _ if points.len() == CHECKED_POINTS => Err(error),
                span => span.map_or(Ok(()), |span| check(span.into())),
            }
        })
    }

    fn check_side(&self, patches: &[PatchSpec], end: f64) -> Result<(), Error> {
        let faces = grid::faces(&self.mesh, patches[0].side);
        let mut cells: Vec<usize> =
            grid::scattered(faces, CHECKED_POINTS).map(|point| grid::cell_at(&faces, point)).collect();
        cells.sort_unstable();
        cells.dedup();
        let mut left: Vec<Point> = cells.into_iter().map(|cell| faces.centre(cell)).collect();
        left.retain(|&face| self.is_seen(face));
        for patch in patches {
            let PatchSpec { region, boundary, .. } = patch;
            region.iter().try_for_each(|region| region.check(&self.mesh, left.iter().copied()))?;
            // A face counts for each patch that holds it at some time.
            let moves = region.as_ref().is_some_and(|region| region.0.uses_time());
            let times = || (0..=if moves { 8 } else { 0 }).map(|eighths| end * f64::from(eighths) / 8.0);
            let holds = |face: Point, time| region.as_ref().is_none_or(|region| region.holds(face, time));
            let own: Vec<Point> =
                left.iter().copied().filter(|&face| times().any(|time| holds(face, time))).collect();
            left.retain(|&face| !times().all(|time| holds(face, time)));
            boundary
                .on_face(faces.centre(0), 0.0)
                .values
                .iter()
                .try_for_each(|value| value.check_covers(0.0, end, false))?;
            let count = own.len().min(if patch.varies() { CHECKED_FACES } else { 1 });
            for face in (0..count).map(|index| own[index * (own.len() - 1) / (count - 1).max(1)]) {
                let inside = self.centre_of(face);
                let state = state_at_point(&self.piece_at(inside).fields, inside).as_ref().to_vec();
                let checked =
                    patch.on_face(face, self.bed.as_ref()).check(&self.spec.system.materials[0], state, end);
                checked.map_err(|error| match patch.varies() {
                    true => Error::input(format!("at {}: {error}", describe(&self.mesh, face))),
                    false => error,
                })?;
            }
        }
        Ok(())
    }

    fn check_gauges(&self) -> Result<(), Error> {
        let schedule = self.spec.schedule()?;
        for (&point, place) in schedule.points.iter().zip(&schedule.places) {
            // A gauge on a body's surface reads the fluid beside it, wherever the steps of the cells fall.
            let part = &self.portion.part;
            let is_outside =
                part.ranks().any(part.has(grid::cell_at(&self.mesh, point)) && !self.is_solid(point));
            let touches = |centre: Point| {
                let reach = |grid: &Grid| (0.5 + 1e-9) * grid::length(grid) / grid.cells() as f64;
                self.mesh
                    .axes()
                    .iter()
                    .enumerate()
                    .all(|(axis, grid)| (point[axis] - centre[axis]).abs() <= reach(grid))
            };
            let own = self.mesh.around(point).filter(|corner| part.has(corner.0));
            let mut centres = own.map(|corner| self.mesh.centre(corner.0));
            if !part
                .ranks()
                .any(centres.any(|centre| (is_outside || touches(centre)) && !self.is_solid(centre)))
            {
                return Err(place.error("this gauge lies in a solid cell"));
            }
        }
        Ok(())
    }

    fn warn_of_unused(&self) {
        let (spec, mesh) = (self.spec, &self.mesh);
        let part = &self.portion.part;
        let meets = |region: &Region, in_part| {
            part.ranks().any(part.cells() > 0 && region.meets_among(mesh, part.own().clone(), in_part))
        };
        let tell = |warning: String| spec.warnings.tell(warning);
        for (index, solid) in spec.solids.iter().enumerate() {
            if !meets(solid, false) {
                tell(format!("solid {index} covers the centre of no cell, and so has no effect"));
            }
        }
        for (index, piece) in self.pieces.iter().enumerate() {
            if piece.region.as_ref().is_some_and(|region| !meets(region, true)) {
                tell(format!("the `where` of initial piece {index} holds nowhere on the grid"));
            }
        }
        for patch in &spec.patches {
            let region = patch.region.as_ref().filter(|region| !region.0.uses_time());
            if region.is_some_and(|region| !region.meets(&grid::faces(mesh, patch.side), false)) {
                let (kind, side) = (patch.boundary.kind, patch.side.name());
                tell(format!(
                    "the `where` of the {kind} boundary on the {side} holds at the centre of no face"
                ));
            }
        }
        let cells = part.indices().take_while(|_| self.has_gaps);
        let gaps = cells.filter(|&cell| self.is_gap(mesh.centre(cell))).count();
        let gaps = part.ranks().merged(gaps, |own, other| *own += other);
        if gaps > 0 {
            tell(format!("the bed has no data in {gaps} of {} cells, which are made solid", mesh.cells()));
        }
    }
}
