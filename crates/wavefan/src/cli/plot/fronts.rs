//! The paths of tracked fronts, for an x-t diagram.

use crate::fronts::FrontHistory;
use crate::plot::{BLACK, COLOURS, Colour, Curve, Style};
use std::collections::BTreeMap;
use wavefan_core::FrontKind;

/// A path keeps at most about this many points over the whole time, which is two for each pixel.
const MOST_POINTS: f64 = 800.0;

/// What a front is, and its points as (x, t).
type Path = (FrontKind, Vec<(f64, f64)>);

/// A curve for each front up to the time `until`, on a grid of this `length`. Those that matter most come last.
pub(super) fn paths(history: &FrontHistory, length: f64, until: f64) -> Vec<Curve> {
    let mut paths: BTreeMap<(usize, u64), Path> = BTreeMap::new();
    for row in (0..history.times.len()).take_while(|&row| history.times[row] <= until) {
        let (kind, point) = (history.kinds[row], (history.x[row], history.times[row]));
        let points = &mut paths.entry((look(kind).0, history.ids[row])).or_insert((kind, Vec::new())).1;
        match points[..] {
            // It has passed through a periodic end.
            [.., last] if (point.0 - last.0).abs() > 0.5 * length => points.push((f64::NAN, f64::NAN)),
            [.., kept, last] if last.1 - kept.1 < until / MOST_POINTS => drop(points.pop()),
            _ => {}
        }
        points.push(point);
    }
    // A front that lasts no time has no path.
    let lasting = paths.into_values().filter(|path| path.1.len() > 1);
    lasting.map(|(kind, points)| Curve::new(kind.name(), look(kind).1, look(kind).2, points)).collect()
}

/// The layer, style and colour of a kind.
fn look(kind: FrontKind) -> (usize, Style, Colour) {
    match kind {
        FrontKind::Contact => (1, Style::Dashed, BLACK),
        FrontKind::Shock => (2, Style::Line, COLOURS[1]),
        FrontKind::Interface => (3, Style::Line, BLACK),
        FrontKind::Piston => (4, Style::Thick, BLACK),
        _ => (0, Style::Thin, COLOURS[0]),
    }
}
