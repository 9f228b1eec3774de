//! When a wave is left to the capturing scheme.

use super::chain::{Chain, Form, Kind};
use super::fluid::Fluid;
use super::setting::{Books, Setting};

/// A newborn wave is tracked if its jump exceeds this share of the scales, and until it has fallen below the second.
const WEAKEST: f64 = 0.015;
const FADED: f64 = 0.002;

/// A wave is tracked only if so many cells on each side are fit for high order.
const CLEARANCE: f64 = 4.0;

/// Every collision can breed waves, so there is a budget: so many, and one more for each so many cells.
const BUDGET: usize = 24;
const CELLS_PER_WAVE: usize = 16;

/// As the budget runs out, a newborn wave must be up to this many times as strong.
const CHOOSINESS: f64 = 20.0;

fn budget(cells: usize) -> usize {
    BUDGET + cells / CELLS_PER_WAVE
}

/// See [`Setting::weakest`]. Edges of fans do not count, since they are the first to go.
pub(crate) fn weakest<const N: usize>(chain: &Chain<N>, cells: usize) -> f64 {
    let jumps = chain
        .segments
        .iter()
        .filter(|segment| matches!(segment.node.kind, Kind::Shock(_) | Kind::Contact(_)));
    WEAKEST * (1.0 + CHOOSINESS * (jumps.count() as f64 / budget(cells) as f64).powi(4))
}

/// Whether a wave at `x` can be tracked with the state `q` on one side.
pub(super) fn can_track<const N: usize>(
    setting: &Setting<N>,
    fluid: &Fluid<N>,
    x: f64,
    q: &[f64; N],
) -> bool {
    !fluid.is_empty(q)
        && fluid.has_smooth_fans(q)
        && setting.channel.resolves(x - CLEARANCE, x + CLEARANCE, q[fluid.density])
        && !setting.is_stiff(fluid, x, q)
}

/// Releases the waves of a surveyed chain that have faded, cannot be followed or are too many. Tells whether
/// anything changed.
pub(crate) fn review<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    books: &mut Books<N>,
) -> bool {
    let layout = |chain: &Chain<N>| {
        chain.segments.iter().map(|segment| (segment.node.kind, segment.form)).collect::<Vec<_>>()
    };
    let before = layout(chain);
    for i in (0..chain.len()).filter(|&i| chain.node(i).kind.field().is_some()).collect::<Vec<_>>() {
        let (node, forms) = (*chain.node(i), chain.around(i).map(|segment| segment.form));
        let fluid = &setting.fluids[chain.segments[i].material];
        if !node.sides.iter().all(|q| can_track(setting, fluid, chain.x(i), q)) {
            books.released += 1;
            chain.release(i);
        } else if !setting.scheme.is_tracking() && forms == [Form::Wide; 2] {
            // It was tracked only to get clear of an interface or a piston, which would keep the errors of its start.
            chain.release(i);
        } else if let Kind::Edge(field, side) = node.kind {
            let partner = chain.node(side.pick(chain.next(i), chain.previous(i))).kind;
            if forms[side.other() as usize] == Form::Young
                && partner == Kind::Edge(field, side.other())
                && node.strength >= 0.0
            {
                chain.mature_around(i);
            } else if node.strength > setting.weakest {
                chain.segments[i].node.kind = Kind::Shock(field);
            }
        } else if node.strength < FADED {
            chain.release(i);
        }
    }
    for _ in budget(setting.channel.grid.cells())..chain.waves() {
        let waves = (0..chain.len()).filter(|&i| chain.node(i).kind.field().is_some());
        if let Some(i) =
            waves.min_by(|&a, &b| chain.node(a).strength.abs().total_cmp(&chain.node(b).strength.abs()))
        {
            books.released += 1;
            chain.release(i);
        }
    }
    layout(chain) != before
}
