//! A shock that has formed on the grid becomes a front.
//!
//! It is put on its steepest face. The rest of its smeared profile then runs into it from both sides.

use super::birth::waves;
use super::chain::{Cell, Chain, Form, Kind, Node, Segment};
use super::meeting::strength;
use super::setting::{Books, Setting};
use super::survey::Rows;
use crate::math::lanes::Lanes;

/// A face may hold a shock if the waves slow across it by this share of the speed of sound, and by more than across the
/// two faces that lie two away. That is the mean of the slowest and the fastest, which no contact changes.
const STEEP: f64 = 0.01;

/// It does if the shock is this many times as strong as every other sound wave, over the cells around it.
const DOMINANT: f64 = 2.0;

/// The cells on each side of a face that show this.
const REACH: i64 = 3;

pub(crate) fn has_shocks<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, rows: &Rows<N>) -> bool {
    chain.segments.iter().any(|segment| !shocks(segment, setting, rows).is_empty())
}

/// Splits the wide segments at their shocks. The new caps have no width.
pub(super) fn promote<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    rows: &Rows<N>,
    books: &mut Books<N>,
) {
    for i in (0..chain.len()).rev() {
        for (face, kind, speed) in shocks(&chain.segments[i], setting, rows).into_iter().rev() {
            let (segment, point) = (&mut chain.segments[i], Cell::new(face, face, [0.0; N]));
            let cells = vec![point.clone(), std::mem::replace(&mut segment.cells[1], point)];
            let node = Node { speed, ..Node::new(books.new_id(kind), kind) };
            let right = Segment { node, material: segment.material, form: Form::Wide, cells };
            chain.segments.insert(i + 1, right);
        }
    }
}

/// The face, the kind and the speed of each shock among a segment's cells of the grid.
fn shocks<const N: usize>(
    segment: &Segment<N>,
    setting: &Setting<N>,
    rows: &Rows<N>,
) -> Vec<(f64, Kind, f64)> {
    let (fluid, run, mut found) = (&setting.fluids[segment.material], segment.run(), Vec::new());
    let average = |cell: i64| 0.0.load_each(rows, setting.channel.index(cell as f64 + 0.5));
    let state = |cell: i64| fluid.reported(&average(cell));
    // The slowest and the fastest wave in the last six cells, and the last average.
    let (mut speeds, mut known) = ([[0.0; 2]; 2 * REACH as usize], [f64::NAN; N]);
    for cell in run.clone() {
        speeds.copy_within(1.., 0);
        let u = average(cell);
        if u != std::mem::replace(&mut known, u) {
            speeds[5] = fluid.extremes(&fluid.reported(&u)).unwrap_or([f64::NAN; 2]);
        }
        let face = cell + 1 - REACH;
        let fall = |n: usize| 0.5 * ((speeds[n][0] - speeds[n + 1][0]) + (speeds[n][1] - speeds[n + 1][1]));
        let sound =
            if N > 1 { 0.5 * (speeds[2][1] - speeds[2][0]) } else { setting.scheme.cfl() / setting.stride };
        let is_steep = fall(2) > STEEP * sound
            && fall(2) >= fall(1).max(fall(3))
            && fall(2) > fall(0).max(0.0) + fall(4).max(0.0);
        let is_clear = found.last().is_none_or(|last: &(f64, _, _)| face as f64 - last.0 >= REACH as f64);
        if !(is_steep && is_clear && face - REACH >= run.start) {
            continue;
        }
        let Some(pattern) = fluid.quick_riemann(&state(face - 2), &state(face + 1)) else { continue };
        let is_alone = |field: usize| {
            let is_weaker =
                |k: usize| DOMINANT * strength(fluid, &pattern, k).abs() < strength(fluid, &pattern, field);
            (0..N).all(|k| k == field || fluid.is_contact[k] || is_weaker(k))
        };
        found.extend(waves((setting, fluid), face as f64, &pattern, None).into_iter().find_map(|kind| {
            match kind {
                Kind::Shock(field) if is_alone(field) => {
                    Some((face as f64, kind, pattern.waves[field].speeds[0]))
                }
                _ => None,
            }
        }));
    }
    found
}
