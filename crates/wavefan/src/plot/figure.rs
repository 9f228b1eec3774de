//! Lays out a title, a legend and panels.

use super::canvas::{Anchor, Canvas, Font, Point};
use super::frame::{Frame, SIZES};
use super::layout::Layout;
use super::{Curve, Panel, Style};

pub(super) fn draw(title: &str, panels: &[Panel]) -> Canvas {
    let font = Font::new();
    let frames: Vec<Frame> = panels.iter().map(|panel| Frame::new(panel, &font)).collect();
    let needs: Vec<Option<Point>> = frames.iter().map(|frame| frame.need(&font)).collect();
    let Layout { size: (width, height), rooms } = Layout::new(panels, &needs);
    let legend = legend(panels, &font, width);
    let top = 48.0 + 22.0 * legend.len() as f64;
    let mut canvas = Canvas::new(width, top + height, font);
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
    for (frame, (corner, room)) in frames.iter().zip(rooms) {
        frame.draw(&mut canvas, (corner.0, top + corner.1), room);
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
