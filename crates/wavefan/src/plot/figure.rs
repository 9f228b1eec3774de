//! Lays out a title, a legend and panels.

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, Font, Point};
use super::{Colour, Curve, GREY, Map, Panel, Style, shade};

/// The room for a panel of curves and for one with a map.
const PANEL: [Point; 2] = [(480.0, 350.0), (600.0, 470.0)];
/// The room right of, above and below a panel's frame. That on its left depends on the ticks.
const MARGINS: [f64; 3] = [24.0, 12.0, 52.0];
const COLOUR_BAR: f64 = 88.0;
const GRID: Colour = [230; 3];
/// The heights of the title, of a label and of a tick's number.
const SIZES: [f64; 3] = [18.0, 14.0, 13.0];

pub(super) fn draw(title: &str, panels: &[Panel]) -> Canvas {
    let columns = match panels.len() {
        count @ 0..=3 => count.max(1),
        4 => 2,
        5 | 6 | 9 => 3,
        _ => 4,
    };
    let (font, room) = (Font::new(), PANEL[usize::from(panels.iter().any(|panel| panel.map.is_some()))]);
    let width = (columns as f64 * room.0).max(800.0);
    let legend = legend(panels, &font, width);
    let top = 48.0 + 22.0 * legend.len() as f64;
    let mut canvas = Canvas::new(width, top + panels.len().div_ceil(columns) as f64 * room.1, font);
    let fit = ((width - 20.0) / canvas.font.width(title, SIZES[0])).min(1.0);
    canvas.text((0.5 * width, 28.0), SIZES[0] * fit, Anchor::Middle, title);
    for (line, entries) in legend.iter().enumerate() {
        let (mut x, y) = (
            0.5 * (width - entries.iter().map(|entry| entry.1).sum::<f64>()) + 12.0,
            53.0 + 22.0 * line as f64,
        );
        for (curve, room) in entries {
            let height = if curve.style == Style::Under { y - 6.0 } else { y };
            curve.mark(&mut canvas, &[0.0, 13.0, 26.0].map(|step| (x + step, height)), y + 6.0);
            canvas.text((x + 34.0, y + 5.0), SIZES[1], Anchor::Start, &curve.label);
            x += room;
        }
    }
    let each = (width / columns as f64).floor();
    for (index, panel) in panels.iter().enumerate() {
        let corner = ((index % columns) as f64 * each, top + (index / columns) as f64 * room.1);
        draw_panel(&mut canvas, panel, corner, (each, room.1));
    }
    canvas
}

/// The lines of the legend: the curves in each, with the room that they take.
fn legend<'a>(panels: &'a [Panel], font: &Font, width: f64) -> Vec<Vec<(&'a Curve, f64)>> {
    let mut lines: Vec<Vec<(&Curve, f64)>> = Vec::new();
    for curve in panels.iter().flat_map(|panel| &panel.curves) {
        let is_listed = lines.iter().flatten().any(|entry| entry.0.label == curve.label);
        if curve.label.is_empty() || curve.style == Style::Guide || is_listed {
            continue;
        }
        let room = 58.0 + font.width(&curve.label, SIZES[1]);
        match lines.last_mut().filter(|line| line.iter().map(|entry| entry.1).sum::<f64>() + room < width) {
            Some(line) => line.push((curve, room)),
            None => lines.push(vec![(curve, room)]),
        }
    }
    lines
}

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

    fn frame(&self, canvas: &mut Canvas) {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        Self::rule(canvas, &corners.map(|(across, up)| self.at(across, up)), GREY);
    }
}

fn widest(canvas: &Canvas, ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|tick| canvas.font.width(&tick.1, SIZES[2])).fold(0.0, f64::max).ceil()
}

fn draw_panel(canvas: &mut Canvas, panel: &Panel, corner: Point, room: Point) {
    let [across, up] = panel.extent();
    let across = Axis::around(across, panel.is_log, if panel.is_log { 0.08 } else { 0.0 });
    let up = Axis::around(up, panel.is_log, if panel.map.is_some() { 0.0 } else { 0.06 });
    let (y_ticks, bar) = (
        up.ticks(),
        panel.map.as_ref().map_or(0.0, |map| COLOUR_BAR.max(56.0 + widest(canvas, &map.scale().ticks()))),
    );
    let numbers = widest(canvas, &y_ticks);
    let left = (numbers + 36.0).max(78.0);
    let size = (room.0 - left - MARGINS[0] - bar, room.1 - MARGINS[1] - MARGINS[2]);
    let area = Area { corner: (corner.0 + left, corner.1 + MARGINS[1]), size };
    // A map leaves room only for short ticks outside it.
    let (reach, colour) = if panel.map.is_some() { (-0.01, GREY) } else { (1.0, GRID) };

    let mut x_ticks: Vec<(f64, String)> =
        panel.x_ticks.iter().map(|&tick| (tick, tick.to_string())).collect();
    if x_ticks.is_empty() {
        x_ticks = across.ticks();
    }
    let mut taken = f64::NEG_INFINITY;
    for (value, label) in x_ticks {
        let (foot, half) = (area.at(across.share(value), 0.0), 0.5 * canvas.font.width(&label, SIZES[2]));
        Area::rule(canvas, &[foot, area.at(across.share(value), reach)], colour);
        if foot.0 - half > taken + 8.0 {
            canvas.text((foot.0, foot.1 + 19.0), SIZES[2], Anchor::Middle, &label);
            taken = foot.0 + half;
        }
    }
    for (value, label) in y_ticks {
        let foot = area.at(0.0, up.share(value));
        Area::rule(canvas, &[foot, area.at(reach, up.share(value))], colour);
        canvas.text((foot.0 - 7.0, foot.1 + 4.5), SIZES[2], Anchor::End, &label);
    }
    if let Some(map) = &panel.map {
        draw_map(canvas, map, area, &up);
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
    area.frame(canvas);
    let (below, beside) = (area.at(0.5, 0.0), area.at(0.0, 0.5));
    canvas.text((below.0, below.1 + 41.0), SIZES[1], Anchor::Middle, &panel.x_label);
    canvas.text((beside.0 - numbers - 18.0, beside.1), SIZES[1], Anchor::Upright, &panel.y_label);
}

fn draw_map(canvas: &mut Canvas, map: &Map, area: Area, up: &Axis) {
    let scale = map.scale();
    canvas.image(area.corner, area.size, |across, share| map.colour(&scale, across, up.value(share)));
    let (bar, ticks) = (
        Area { corner: (area.at(1.0, 1.0).0 + 14.0, area.corner.1), size: (14.0, area.size.1) },
        scale.ticks(),
    );
    canvas.image(bar.corner, bar.size, |_, share| shade(share));
    bar.frame(canvas);
    for (value, label) in &ticks {
        let foot = bar.at(1.0, scale.share(*value));
        Area::rule(canvas, &[foot, (foot.0 + 4.0, foot.1)], GREY);
        canvas.text((foot.0 + 7.0, foot.1 + 4.5), SIZES[2], Anchor::Start, label);
    }
    let beside = bar.at(1.0, 0.5);
    canvas.text((beside.0 + widest(canvas, &ticks) + 26.0, beside.1), SIZES[1], Anchor::Upright, &map.label);
}
