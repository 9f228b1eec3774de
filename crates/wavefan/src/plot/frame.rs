//! Draws a panel with its ticks, labels and colour bar.

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, Font, Point};
use super::{Colour, GREY, Map, Panel, Style};

/// The room right of, above and below a panel's frame. That on its left depends on the ticks.
const MARGINS: [f64; 3] = [24.0, 12.0, 52.0];
const TICK: f64 = 4.0;
const HEADING: f64 = 18.0;
const COLOUR_BAR: f64 = 88.0;
/// The bar of a lower frame reaches down beside its ticks.
const SHORTEST_BAR: f64 = 100.0;
const GRID: Colour = [230; 3];
/// The heights of the title, of a label and of a tick's number.
pub(super) const SIZES: [f64; 3] = [18.0, 14.0, 13.0];

type Ticks = Vec<(f64, String)>;

/// A rectangle on whole pixels.
#[derive(Clone, Copy)]
struct Area {
    corner: Point,
    size: Point,
}

impl Area {
    /// The pixel at these shares of the width and the height, from the bottom left.
    fn at(&self, across: f64, up: f64) -> Point {
        (self.corner.0 + across * self.size.0, self.corner.1 + (1.0 - up) * self.size.1)
    }

    /// A line that covers whole pixels, so that it is sharp.
    fn rule(canvas: &mut Canvas, points: &[Point], colour: Colour) {
        let centred: Vec<Point> = points.iter().map(|&(x, y)| (x.floor() + 0.5, y.floor() + 0.5)).collect();
        canvas.line(&centred, 1.0, colour, false);
    }

    fn outline(&self, canvas: &mut Canvas) {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        Self::rule(canvas, &corners.map(|(across, up)| self.at(across, up)), GREY);
    }
}

fn widest(font: &Font, ticks: &Ticks) -> f64 {
    ticks.iter().map(|tick| font.width(&tick.1, SIZES[2])).fold(0.0, f64::max).ceil()
}

/// A panel with its axes, and the room that they take.
pub(super) struct Frame<'a> {
    panel: &'a Panel,
    across: Axis,
    up: Axis,
    y_ticks: Ticks,
    bar_ticks: Ticks,
    /// The width of the numbers on the left.
    numbers: f64,
    /// The room left of and above the frame.
    inset: Point,
    /// The room on both sides together, and above and below.
    margins: Point,
}

impl<'a> Frame<'a> {
    pub(super) fn new(panel: &'a Panel, font: &Font) -> Self {
        let [across, up] = panel.extent();
        let across = Axis::around(across, panel.is_log, if panel.is_log { 0.08 } else { 0.0 });
        let up = Axis::around(up, panel.is_log, if panel.map.is_some() { 0.0 } else { 0.06 });
        let height = panel.size.map_or(f64::INFINITY, |size| size[1] as f64);
        let y_ticks = up.ticks(height);
        let bar_ticks =
            panel.map.as_ref().map_or(Vec::new(), |map| map.scale().ticks(height.max(SHORTEST_BAR)));
        let bar = if panel.map.is_some() { COLOUR_BAR.max(56.0 + widest(font, &bar_ticks)) } else { 0.0 };
        let numbers = widest(font, &y_ticks);
        let inset =
            ((numbers + 36.0).max(78.0), MARGINS[1] + if panel.heading.is_empty() { 0.0 } else { HEADING });
        let margins = (inset.0 + MARGINS[0] + bar, inset.1 + MARGINS[2]);
        Self { panel, across, up, y_ticks, bar_ticks, numbers, inset, margins }
    }

    /// The room for a panel that has a size of its own.
    pub(super) fn need(&self, font: &Font) -> Option<Point> {
        let [width, height] = self.panel.size?.map(|pixels| pixels as f64);
        Some((
            (width + self.margins.0).max(font.width(&self.panel.heading, SIZES[1]).ceil() + 2.0 * MARGINS[0]),
            (height + self.margins.1).max(self.inset.1 + SHORTEST_BAR + MARGINS[1]),
        ))
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, corner: Point, room: Point) {
        let Self { panel, across, up, inset, margins, .. } = self;
        let most = (room.0 - margins.0, room.1 - margins.1);
        let size = panel.size.map_or(most, |[width, height]| (width as f64, height as f64));
        let left = corner.0 + inset.0 + (0.5 * (most.0 - size.0)).floor();
        let area = Area { corner: (left, corner.1 + inset.1), size };
        // A map leaves room only for short ticks outside it.
        let (reach, colour) =
            if panel.map.is_some() { ((-TICK / size.0, -TICK / size.1), GREY) } else { ((1.0, 1.0), GRID) };

        let mut x_ticks: Vec<(f64, String)> =
            panel.x_ticks.iter().map(|&tick| (tick, tick.to_string())).collect();
        if x_ticks.is_empty() {
            x_ticks = across.ticks(size.0);
        }
        let mut taken = f64::NEG_INFINITY;
        for (value, label) in x_ticks {
            let (foot, half) = (area.at(across.share(value), 0.0), 0.5 * canvas.font.width(&label, SIZES[2]));
            Area::rule(canvas, &[foot, area.at(across.share(value), reach.1)], colour);
            if foot.0 - half > taken + 8.0 {
                canvas.text((foot.0, foot.1 + 19.0), SIZES[2], Anchor::Middle, &label);
                taken = foot.0 + half;
            }
        }
        for (value, label) in &self.y_ticks {
            let foot = area.at(0.0, up.share(*value));
            Area::rule(canvas, &[foot, area.at(reach.0, up.share(*value))], colour);
            canvas.text((foot.0 - 7.0, foot.1 + 4.5), SIZES[2], Anchor::End, label);
        }
        if let Some(map) = &panel.map {
            self.draw_map(canvas, map, area);
        }
        let place = |(x, y): Point| area.at(across.share(x), up.share(y));
        if panel.map.is_some() {
            panel.curves.iter().for_each(|curve| curve.draw_rim(canvas, place));
        }
        for curve in &panel.curves {
            curve.draw(canvas, place, area.at(0.0, 0.0).1);
            if let (Style::Guide, Some(start), Some(end)) =
                (curve.style, curve.outline().next(), curve.outline().last())
            {
                let (start, end) = (place(start), place(end));
                canvas.text(
                    (0.5 * (start.0 + end.0) - 4.0, 0.5 * (start.1 + end.1) + 13.0),
                    SIZES[2],
                    Anchor::End,
                    &curve.label,
                );
            }
        }
        area.outline(canvas);
        let [above, below, beside] = [area.at(0.5, 1.0), area.at(0.5, 0.0), area.at(0.0, 0.5)];
        canvas.text((above.0, above.1 - 8.0), SIZES[1], Anchor::Middle, &panel.heading);
        canvas.text((below.0, below.1 + 41.0), SIZES[1], Anchor::Middle, &panel.x_label);
        canvas.text((beside.0 - self.numbers - 18.0, beside.1), SIZES[1], Anchor::Upright, &panel.y_label);
    }

    fn draw_map(&self, canvas: &mut Canvas, map: &Map, area: Area) {
        let scale = map.scale();
        canvas
            .image(area.corner, area.size, |across, share| map.colour(&scale, across, self.up.value(share)));
        let corner = (area.at(1.0, 1.0).0 + 14.0, area.corner.1);
        let bar = Area { corner, size: (14.0, area.size.1.max(SHORTEST_BAR)) };
        canvas.image(bar.corner, bar.size, |_, share| map.palette.shade(share));
        bar.outline(canvas);
        for (value, label) in &self.bar_ticks {
            let foot = bar.at(1.0, scale.share(*value));
            Area::rule(canvas, &[foot, (foot.0 + TICK, foot.1)], GREY);
            canvas.text((foot.0 + 7.0, foot.1 + 4.5), SIZES[2], Anchor::Start, label);
        }
        let (beside, numbers) = (bar.at(1.0, 0.5), widest(&canvas.font, &self.bar_ticks));
        canvas.text((beside.0 + numbers + 26.0, beside.1), SIZES[1], Anchor::Upright, &map.label);
    }
}
