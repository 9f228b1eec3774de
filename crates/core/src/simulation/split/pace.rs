//! Steps that follow a source which changes with the time in a way that only its values show.

use super::block::Block;
use super::crew::Crew;
use super::frame::{Frame, Status};
use super::space::Space;
use super::stretch::Stretch;
use crate::line::End;
use crate::simulation::driven::{self, PROBES};

/// The cells along each axis at which it is looked at, in three dimensions.
const PROBES_IN_SPACE: usize = 12;

/// The positions in the box of a lattice of cells all over the mesh, but for solid ones.
fn probes(space: &Space) -> Vec<[usize; 3]> {
    let most = if space.dimensions() == 3 { PROBES_IN_SPACE } else { PROBES };
    let [x, y, z] = space.mesh.shape().map(|cells| {
        let count = most.min(cells);
        (0..count).map(|probe| (2 * probe + 1) * cells / (2 * count)).collect::<Vec<_>>()
    });
    let rows = z.iter().flat_map(|&k| y.iter().map(move |&j| (j, k)));
    let lattice = rows.flat_map(|(j, k)| x.iter().map(move |&i| [i, j, k]));
    lattice
        .filter_map(|position| {
            space.part.local(position).filter(|_| !space.is_solid(space.index_at(position)))
        })
        .collect()
}

impl Crew {
    /// The longest step, up to `dt`, that follows the source.
    pub(super) fn paced(&mut self, frame: &Frame, (cells, status): (&Block, &Status), dt: f64) -> f64 {
        let (space, vacuum, mut longest) = (&frame.space, frame.vacuum(status), dt);
        for &axis in &frame.swept {
            let (along, solver) = (&frame.axes[axis], &mut self.liners[axis][0].solver);
            if !solver.has_hidden_time() {
                continue;
            }
            let probes = probes(space);
            let own = driven::halved_until_straight(status.progress.time, dt, &mut |times| {
                let mut bends = vec![0.0_f64; 2 * along.order.len()];
                for &position in &probes {
                    let profile = |index: usize, _| frame.profile(index, space.part.global(position));
                    let stretch = Stretch {
                        profiles: (&along.functions, frame.profiles.len(), &profile),
                        ..Stretch::plain(0..1, [End::Open { is_passive: true }; 2])
                    };
                    let state = cells.cell(position);
                    let mut state: Vec<f64> = along.order.iter().map(|&variable| state[variable]).collect();
                    let values =
                        solver.source_at(vacuum, &stretch, &state.chunks_mut(1).collect::<Vec<_>>(), times);
                    for (own, other) in bends.iter_mut().zip(values.into_iter().flat_map(driven::bend)) {
                        *own = own.max(other);
                    }
                }
                space.ranks().maxima(bends).as_chunks().0.to_vec()
            });
            longest = longest.min(own);
        }
        longest
    }
}
