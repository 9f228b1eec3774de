//! How long a substep may be.

use super::chain::{Chain, Form, Kind};
use super::collision::{self, FINEST, SLIVER};
use super::setting::{Cause, Setting, Trouble};
use crate::front::Drive;
use crate::math::quadrature::{LOBATTO_5, RADAU_NODES, RADAU_WEIGHTS};
use crate::wave::Side;

/// A cell about to close may do so in a substep this many times as long as its waves allow.
const LANDING: f64 = 4.0;

/// A step of the grid is shortened if a narrow segment would need more substeps than these.
const PLANNED_SUBSTEPS: f64 = 64.0;

/// A substep is halved, up to so often, while two rules for a driven piston's path differ by this share of a cell.
const HALVINGS: usize = 24;
const PATH_ERROR: f64 = 1e-7;

const TOO_FAST: &str = "a piston is faster than this fluid can move";

/// How long a substep may be for the cells of narrow segment `i`.
fn stable<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> f64 {
    let (segment, nodes) = (&chain.segments[i], [chain.node(i), chain.node(chain.next(i))]);
    if segment.cells.len() == 1 && collision::is_gap(chain, setting, i) {
        return (segment.width() + 2.0 * SLIVER) / (nodes[0].speed - nodes[1].speed).max(0.0);
    }
    let (fluid, channel, mut longest) = (&setting.fluids[segment.material], setting.channel, f64::INFINITY);
    let speed = |x: f64| {
        nodes[0].speed + (nodes[1].speed - nodes[0].speed) * (x - segment.end(Side::Left)) / segment.width()
    };
    for (n, cell) in segment.cells.iter().enumerate() {
        let ends = [
            (n == 0).then_some(&nodes[0].sides[1]),
            (n + 1 == segment.cells.len()).then_some(&nodes[1].sides[0]),
        ];
        let states = ends.into_iter().flatten().chain([&cell.mean]).filter_map(|q| fluid.extremes(q));
        let [left, right] = [speed(cell.from), speed(cell.to)];
        let lead = states.fold(left - right, |lead, [slow, fast]| lead.max(fast - left).max(right - slow));
        if lead > 0.0 {
            let depth =
                channel.volume(cell.from, cell.to) / channel.area(cell.from).max(channel.area(cell.to));
            longest = longest.min(setting.scheme.cfl() * depth.min(cell.width()) / lead);
        }
    }
    longest
}

/// The longest step of the grid that the narrow segments of a surveyed chain can follow.
pub(crate) fn longest_step<const N: usize>(chain: &Chain<N>, setting: &Setting<N>) -> f64 {
    let narrow = (0..chain.len()).filter(|&i| chain.segments[i].form == Form::Narrow);
    // A sliver between two waves is soon gone, or wider.
    let widened = |i: usize| {
        if collision::can_close(chain, setting, i) {
            (FINEST / chain.segments[i].width().max(SLIVER)).max(1.0)
        } else {
            1.0
        }
    };
    narrow.map(|i| PLANNED_SUBSTEPS * widened(i) * stable(chain, setting, i)).fold(f64::INFINITY, f64::min)
}

/// The length of the next substep, when so much of the step is `left`.
pub(super) fn longest<const N: usize>(
    chain: &Chain<N>,
    setting: &Setting<N>,
    left: f64,
) -> Result<f64, Trouble> {
    let (mut length, mut landing) = (f64::INFINITY, f64::INFINITY);
    for (i, segment) in chain.segments.iter().enumerate().filter(|pair| pair.1.form == Form::Narrow) {
        let (own, closing) =
            (stable(chain, setting, i), chain.node(i).speed - chain.node(chain.next(i)).speed);
        let meeting = segment.width() / closing;
        if closing > 0.0
            && segment.cells.len() == 1
            && meeting <= LANDING * own
            && collision::can_close(chain, setting, i)
            && !collision::is_gap(chain, setting, i)
        {
            landing = landing.min(meeting);
        } else {
            length = length.min(own);
        }
    }
    length = (left / (left / length).ceil().max(1.0)).min(landing);
    for i in (0..chain.len()).filter(|&i| chain.is_active(i)) {
        let Kind::Piston(index) = chain.node(i).kind else { continue };
        let Drive::Velocity(velocity) = &setting.pistons[index].drive else { continue };
        for (segment, mut q) in chain.around(i).into_iter().zip(chain.node(i).sides) {
            let fluid = &setting.fluids[segment.material];
            q[fluid.velocity] = velocity(setting.clock(0.0));
            if !(fluid.is_empty(&q) || fluid.admits(&q)) && q[fluid.velocity].is_finite() {
                return Err(Cause::Fatal(TOO_FAST).at(chain.x(i)));
            }
        }
        for _ in 0..HALVINGS {
            let part = |(node, weight): (f64, f64)| weight * length * velocity(setting.clock(node * length));
            let error = RADAU_NODES.into_iter().zip(RADAU_WEIGHTS).map(part).sum::<f64>()
                - LOBATTO_5.into_iter().map(part).sum::<f64>();
            if !error.is_finite() {
                return Err(Cause::Fatal("a piston's velocity is not a finite number").at(chain.x(i)));
            } else if error.abs() <= PATH_ERROR {
                break;
            }
            length *= 0.5;
        }
    }
    Ok(length)
}
