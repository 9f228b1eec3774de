//! Where the panels of a figure go.

use super::Panel;
use super::canvas::Point;

/// The room for a panel of curves and for one with a map, unless it has a size of its own.
const PANEL: [Point; 2] = [(480.0, 350.0), (600.0, 470.0)];
const NARROWEST: f64 = 800.0;
/// The width over the height that suits a screen.
const SHAPE: f64 = 1.5;

pub(super) struct Layout {
    pub size: Point,
    /// The top left corner of each panel's room, and its size.
    pub rooms: Vec<(Point, Point)>,
}

impl Layout {
    /// `needs` has the room for each panel that has a size of its own.
    pub(super) fn new(panels: &[Panel], needs: &[Option<Point>]) -> Self {
        let usual = PANEL[usize::from(panels.iter().any(|panel| panel.map.is_some()))];
        let rooms: Vec<Point> = needs.iter().map(|need| need.unwrap_or(usual)).collect();
        let columns = match (panels.iter().position(|panel| panel.ends_row), panels.len()) {
            (Some(last), _) => last + 1,
            (_, count) if needs.iter().any(Option::is_some) => {
                let flaw = |&columns: &usize| {
                    let (size, gaps) =
                        (Self::grid(&rooms, columns).size, count.next_multiple_of(columns) - count);
                    (size.0 / size.1 / SHAPE).ln().abs() + 4.0 * gaps as f64 / count as f64
                };
                (1..=count).min_by(|a, b| flaw(a).total_cmp(&flaw(b))).unwrap_or(1)
            }
            (_, count @ 0..=3) => count.max(1),
            (_, 4) => 2,
            (_, 5 | 6 | 9) => 3,
            _ => 4,
        };
        Self::grid(&rooms, columns)
    }

    fn grid(needs: &[Point], columns: usize) -> Self {
        let widest =
            |column| needs.iter().skip(column).step_by(columns).map(|need| need.0).fold(0.0, f64::max);
        let widths: Vec<f64> = (0..columns).map(widest).collect();
        let width = widths.iter().sum::<f64>().max(NARROWEST);
        let spare = ((width - widths.iter().sum::<f64>()) / columns as f64).floor();
        let (mut rooms, mut top) = (Vec::new(), 0.0);
        for row in needs.chunks(columns) {
            let (mut left, height) = (0.0, row.iter().map(|need| need.1).fold(0.0, f64::max));
            for width in &widths[..row.len()] {
                rooms.push(((left, top), (width + spare, height)));
                left += width + spare;
            }
            top += height;
        }
        Self { size: (width, top), rooms }
    }
}
