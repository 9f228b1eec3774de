//! Carries the fronts and their cells through a step of the grid, one cluster at a time.

use super::chain::{Chain, Form, Kind, Node, Segment};
use super::collision;
use super::pace::longest;
use super::prepare::prepare;
use super::setting::{Books, Cause, Setting, Trouble};
use super::substep::substep;
use crate::wave::Side;

/// A cluster that needs more substeps than these has been given too long a step.
const MOST_SUBSTEPS: usize = 1000;

/// A cluster is cautious within so many cells of a trouble.
pub(crate) const NEAR: f64 = 8.0;

/// Advances everything but the grid's cells by `dt`, and is cautious near the `troubles`. The caps still lack what
/// passes their [seams](super::seam).
pub(crate) fn advance<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    (dt, troubles): (f64, &[f64]),
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    let Some(start) = chain.segments.iter().position(|segment| !segment.is_moving()) else {
        return advance_cluster(chain, setting, (dt, troubles), books);
    };
    chain.segments.rotate_left(start);
    let mut first = 0;
    while first < chain.len() {
        // The segments that bound a cluster go with it, less their far caps.
        let end = (first + 1..chain.len()).find(|&i| !chain.segments[i].is_moving()).unwrap_or(chain.len());
        if !chain.is_active(chain.next(first)) {
            first = end;
            continue;
        }
        let stub = |segment: &Segment<N>, far: Side| {
            let mut stub = segment.clone();
            if far == Side::Left {
                stub.node = Node::new(0, Kind::Released);
            }
            let cap = stub.last_mut(far);
            (cap.from, cap.to) = (cap.face(far.other()), cap.face(far.other()));
            stub
        };
        let (left, right) =
            (stub(&chain.segments[first], Side::Left), stub(&chain.segments[end % chain.len()], Side::Right));
        let mut cluster = Chain {
            segments: [left].into_iter().chain(chain.segments.drain(first + 1..end)).chain([right]).collect(),
        };
        advance_cluster(&mut cluster, setting, (dt, troubles), books)?;
        let (last, next) = (cluster.len() - 1, chain.next(first));
        *chain.segments[first].last_mut(Side::Right) = cluster.segments[0].last(Side::Right).clone();
        chain.segments[next].cells[0] = cluster.segments[last].cells[0].clone();
        chain.segments[next].node = cluster.segments[last].node;
        chain.segments.splice(first + 1..first + 1, cluster.segments.drain(1..last));
        first += last;
    }
    Ok(())
}

fn advance_cluster<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    (dt, troubles): (f64, &[f64]),
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    let (channel, mut setting) = (setting.channel, *setting);
    setting.is_cautious = chain.cells().any(|(material, cell)| {
        let x = cell.centre();
        troubles.iter().any(|&other| (x + channel.periods(x, other) - other).abs() < NEAR)
            || setting.is_stiff(&setting.fluids[material], x, &cell.mean)
    });
    for segment in chain.segments.iter_mut().filter(|segment| segment.form == Form::Wide) {
        for side in Side::BOTH {
            let (fluid, x) = (&setting.fluids[segment.material], segment.end(side));
            let cap = segment.last_mut(side);
            if setting.is_cautious || cap.width() == 0.0 {
                cap.flatten();
            }
            cap.evolve(&setting, fluid, x);
        }
    }
    for count in 0..MOST_SUBSTEPS {
        if count > 0 || setting.is_cautious {
            prepare(chain, &setting, None, books)?;
        }
        let left = dt - setting.now;
        let length = longest(chain, &setting, left)?;
        substep(chain, &setting, length, books)?;
        books.substeps += 1;
        if length == left {
            setting.now = dt;
            collision::close(chain, &setting, books)?;
            for cell in chain.segments.iter_mut().flat_map(|segment| &mut segment.cells) {
                cell.is_cautious = setting.is_cautious;
            }
            return Ok(());
        }
        setting.now += length;
    }
    Err(Cause::TooFast.at(chain.x(1 % chain.len())))
}
