//! The cell averages of the initial data, of the bed and of a source's functions on a mesh.

use super::block::Block;
use super::cuboid::overlap;
use super::physics::MeshPhysics;
use super::problem::{MeshProblem, Piece};
use super::space::Space;
use super::team::{share_out, thread_count};
use crate::axes::MOST_VARIABLES;
use crate::forcing::Surface;
use crate::math::mean::Mean;
use crate::math::quadrature::{GAUSS_2, GAUSS_3};
use crate::math::volume::{Corners, Cubature, Survey, Variation};
use crate::mesh::Point;
use crate::simulation::input::{Input, SetupError};
use crate::simulation::pool::Pool;
use std::ops::Range;

/// The rows along x are cut into this many shares.
const SHARES: usize = 64;

type Made<T> = Result<T, SetupError>;

/// Averages functions over the cells of a mesh, on the run's threads.
pub(super) struct Averaging<'a> {
    pub space: &'a Space,
    /// Whether the three-point rule is wanted, and not the two-point one.
    pub is_fine: bool,
    pub pool: Option<&'a Pool>,
}

/// Is told of the cells of a row that share one average, and given the points and weights that make it.
type Take<'a> = dyn FnMut(Range<usize>, &Samples) -> Made<()> + 'a;
type Samples<'a> = dyn Fn(&mut dyn FnMut(Point, f64) -> Made<()>) -> Made<()> + 'a;

impl Averaging<'_> {
    /// Those of some `cells` of the row along x through a position of the mesh.
    fn corners(&self, row: [usize; 3], cells: &Range<usize>) -> Corners {
        let mut corners = [[0.0; 3]; 2];
        for (axis, grid) in self.space.mesh.axes().iter().enumerate() {
            let own = if axis == 0 { cells.clone() } else { row[axis]..row[axis] + 1 };
            (corners[0][axis], corners[1][axis]) = (grid.face(own.start), grid.face(own.end));
        }
        corners
    }

    fn cubature<'s>(&self, survey: &'s Survey<'s>) -> Cubature<'s> {
        Cubature {
            dimensions: self.space.dimensions(),
            cells: self.space.mesh.cells(),
            rule: if self.is_fine { &GAUSS_3 } else { &GAUSS_2 },
            round_off: [0, 1, 2]
                .map(|axis| self.space.mesh.axes().get(axis).map_or(0.0, |grid| grid.round_off())),
            survey,
        }
    }

    /// Passes on the `wanted` cells of such a `row`, but for solid ones.
    fn each_run(
        &self,
        cubature: &Cubature,
        row: [usize; 3],
        wanted: &Range<usize>,
        take: &mut Take,
    ) -> Made<()> {
        let Some(first) = wanted.clone().next().map(|i| self.space.index_at([i, row[1], row[2]])) else {
            return Ok(());
        };
        let is_open = |i: usize| !self.space.is_solid(first + (i - wanted.start));
        // The whole row is halved, so that a cell's rule does not depend on the ranks.
        let mut parts = Vec::from_iter([self.space.mesh.shape()[0]].map(|cells| 0..cells));
        while let Some(cells) = parts.pop() {
            let mut left = overlap(&cells, wanted);
            if !left.clone().any(is_open) {
                continue;
            }
            let variation = cubature.variation(self.corners(row, &cells));
            if variation == Variation::Broken && cells.len() > 1 {
                let middle = cells.start + cells.len() / 2;
                parts.extend([middle..cells.end, cells.start..middle]);
                continue;
            }
            while let Some(start) = left.find(|&i| is_open(i)) {
                if variation == Variation::Constant {
                    left.start += left.clone().take_while(|&i| is_open(i)).count();
                }
                let corners = self.corners(row, &(start..start + 1));
                take(start..left.start, &|visit| {
                    cubature.sample(corners, variation, &mut |point, share| {
                        visit(point, if self.space.is_cylindrical { share * point[0] } else { share })
                    })
                })?;
            }
        }
        Ok(())
    }

    fn workers(&self) -> Vec<()> {
        vec![(); thread_count(self.pool)]
    }

    /// The mean of a function in each cell that the rank knows of, and NaN in solid ones. `refuse` is told of a value that is not finite.
    pub(super) fn means(
        &self,
        (function, survey): (&(dyn Fn(Point) -> f64 + Sync), &Survey),
        refuse: &(dyn Fn(f64, String) -> SetupError + Sync),
    ) -> Made<Vec<f64>> {
        let (mesh, cubature) = (&self.space.mesh, self.cubature(survey));
        let (part, mut means) = (&self.space.part, vec![f64::NAN; self.space.part.known_cells()]);
        let mut rest = &mut means[..];
        let room = |run: (_, Range<usize>)| (rest.split_off_mut(..run.1.len()).unwrap_or_default(), run);
        let runs = part.known_runs().map(room).collect();
        let outcomes = share_out(self.pool, &mut self.workers(), runs, &|(), (values, (row, run))| {
            self.each_run(&cubature, row, &run, &mut |cells, samples| {
                let mut mean = Mean::<1>::EMPTY;
                samples(&mut |point, weight| {
                    let value = function(point);
                    mean.add(&[value], weight);
                    if value.is_finite() { Ok(()) } else { Err(refuse(value, mesh.place(point))) }
                })?;
                values[cells.start - run.start..cells.end - run.start].fill(mean.value[0] + 0.0);
                Ok(())
            })
        });
        SetupError::agreed(&part.ranks, outcomes.into_iter().collect::<Made<()>>().map(|()| means))
    }

    /// Whether a function has one value on the whole mesh.
    pub(super) fn is_constant(&self, survey: &Survey) -> bool {
        let ends = |end: usize| {
            [0, 1, 2].map(|axis| {
                self.space.mesh.axes().get(axis).map_or(0.0, |grid| grid.face(end * grid.cells()))
            })
        };
        self.cubature(survey).variation([ends(0), ends(1)]) == Variation::Constant
    }

    /// The conserved averages of the initial data, and NaN in solid cells.
    pub(super) fn cells(&self, problem: &MeshProblem, physics: &dyn MeshPhysics) -> Made<Block> {
        let (mesh, count) = (&self.space.mesh, physics.components().count());
        let density = physics.components().along(0)[physics.roles().density];
        let survey = |low, high| self.variation(&problem.pieces, [low, high]);
        let (cubature, mut block) = (self.cubature(&survey), Block::new(self.space, count));
        let round_off = mesh.axes().iter().map(|grid| grid.round_off() / grid.spacing()).fold(0.0, f64::max);
        let conserved = |point: Point, state: &mut [f64]| {
            let piece = piece_at(&problem.pieces, point);
            let given = (problem.pieces[piece].state)(point, state);
            if given != count {
                return Err(SetupError::new(
                    Input::Initial(piece),
                    format!("a state has {count} values, not {given}"),
                ));
            }
            physics
                .conserve(state)
                .map_err(|fault| SetupError::inadmissible(Input::Initial(piece), &fault, &mesh.place(point)))
        };
        let layout = block.layout;
        let shares = block.shares(SHARES, 1);
        let outcomes = share_out(self.pool, &mut self.workers(), shares, &|(), mut share| {
            share.rows.clone().try_for_each(|line| {
                let (start, own) = (layout.row_start(line) - share.first, &self.space.part.own[0]);
                let row = self.space.in_mesh(0, line, 0);
                if self.space.solids.is_some() {
                    share.values.iter_mut().for_each(|row| row[start..][..layout.shape[0]].fill(f64::NAN));
                }
                self.each_run(&cubature, row, own, &mut |cells, samples| {
                    let (mut mean, mut surface, mut state) =
                        (Mean::<MOST_VARIABLES>::EMPTY, Surface::NONE, [0.0; MOST_VARIABLES]);
                    let mut taken = 0;
                    samples(&mut |point, weight| {
                        conserved(point, &mut state[..count])?;
                        problem.bed.iter().for_each(|bed| surface.note(state[density], bed(point)));
                        mean.add(&state[..count], weight);
                        taken += 1;
                        Ok(())
                    })?;
                    // One sample of a constant depth tells nothing of its surface.
                    if let Some(bed) =
                        self.space.bed.as_ref().filter(|_| taken > 1 && mean.value[density] > 0.0)
                    {
                        surface.level(
                            &mut mean.value[..count],
                            density,
                            bed[self.space.index_at([cells.start, row[1], row[2]])],
                            round_off,
                        );
                    }
                    share.values.iter_mut().zip(mean.value).for_each(|(row, value)| {
                        row[start + cells.start - own.start..][..cells.len()].fill(value + 0.0)
                    });
                    Ok(())
                })
            })
        });
        SetupError::agreed(self.space.ranks(), outcomes.into_iter().collect::<Made<()>>().map(|()| block))
    }

    /// How the initial data vary in a box.
    fn variation(&self, pieces: &[Piece], corners: Corners) -> Variation {
        for piece in pieces {
            let holds = match (&piece.region, &piece.bounds) {
                (None, _) => Some(true),
                (_, Some(bounds)) => bounds(corners[0], corners[1]),
                (Some(region), None) => self.sampled(region, corners),
            };
            match holds {
                Some(true) => {
                    return piece
                        .variation
                        .as_ref()
                        .map_or(Variation::Smooth, |own| own(corners[0], corners[1]));
                }
                Some(false) => {}
                None => break,
            }
        }
        Variation::Broken
    }

    /// Whether a region holds at the centre and all corners of a box, or at none. Larger boxes than a cell are in doubt.
    fn sampled(&self, region: &dyn Fn(Point) -> bool, corners: Corners) -> Option<bool> {
        if corners[1][0] - corners[0][0] > 1.5 * self.space.spacing(0) {
            return None;
        }
        let holds = region([0, 1, 2].map(|axis| 0.5 * (corners[0][axis] + corners[1][axis])));
        let corner = |index: usize| [0, 1, 2].map(|axis| corners[index >> axis & 1][axis]);
        (0..1 << self.space.dimensions()).all(|index| region(corner(index)) == holds).then_some(holds)
    }
}

pub(super) fn piece_at(pieces: &[Piece], point: Point) -> usize {
    pieces.iter().position(|piece| piece.region.as_ref().is_none_or(|region| region(point))).unwrap_or(0)
}
