//! Lays panels out as SVG.

use super::axis::Axis;
use super::{BLACK, Curve, Panel, Style};

const PANEL: (f64, f64) = (480.0, 350.0);
/// The room left of, right of, above and below a panel's frame.
const MARGINS: [f64; 4] = [84.0, 22.0, 12.0, 52.0];
const TOP: f64 = 70.0;
const MOST_DOTS: usize = 500;

pub(super) fn draw(title: &str, panels: &[Panel]) -> String {
    let columns = match panels.len() {
        count @ 0..=3 => count.max(1),
        4 => 2,
        5 | 6 | 9 => 3,
        _ => 4,
    };
    let width = (columns as f64 * PANEL.0).max(800.0);
    let height = TOP + panels.len().div_ceil(columns) as f64 * PANEL.1;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="DejaVu Sans" font-size="14" fill="{BLACK}"><rect width="100%" height="100%" fill="white"/>"#
    );
    svg += &text(0.5 * width, 28.0, r#"text-anchor="middle" font-size="18""#, title);
    svg += &legend(panels, width);
    for (index, panel) in panels.iter().enumerate() {
        let each = width / columns as f64;
        let (left, top) = (
            (index % columns) as f64 * each + MARGINS[0],
            TOP + (index / columns) as f64 * PANEL.1 + MARGINS[2],
        );
        let size = (each - MARGINS[0] - MARGINS[1], PANEL.1 - MARGINS[2] - MARGINS[3]);
        svg += &format!(r#"<g transform="translate({left} {top})">{}</g>"#, draw_panel(panel, size));
    }
    svg + "</svg>"
}

/// Users' words are escaped, and characters that XML forbids are left out.
fn text(x: f64, y: f64, attributes: &str, words: &str) -> String {
    let allowed: String = words
        .chars()
        .filter(|c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}'))
        .take(200)
        .collect();
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#,
        allowed.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
    )
}

fn legend(panels: &[Panel], width: f64) -> String {
    let mut entries: Vec<&Curve> = Vec::new();
    for curve in panels.iter().flat_map(|panel| &panel.curves) {
        if !curve.label.is_empty() && entries.iter().all(|entry| entry.label != curve.label) {
            entries.push(curve);
        }
    }
    let room = |curve: &Curve| 60.0 + 7.6 * curve.label.chars().count() as f64;
    let mut x = 0.5 * (width - entries.iter().map(|curve| room(curve)).sum::<f64>()) + 12.0;
    let mut svg = String::new();
    for curve in entries {
        svg += &(marks(curve, &[(x, 53.0), (x + 13.0, 53.0), (x + 26.0, 53.0)])
            + &text(x + 34.0, 58.0, "", &curve.label));
        x += room(curve);
    }
    svg
}

fn draw_panel(panel: &Panel, (width, height): (f64, f64)) -> String {
    let points = || panel.curves.iter().flat_map(|curve| &curve.points);
    let across =
        Axis::around(points().map(|point| point.0), panel.is_log, if panel.is_log { 0.06 } else { 0.0 });
    let up = Axis::around(points().map(|point| point.1), panel.is_log, 0.06);
    let mut svg = String::new();
    for (value, label) in across.ticks() {
        let x = across.share(value) * width;
        svg += &format!(
            r##"<path d="M{x:.1} 0V{height}" stroke="#e6e6e6"/>{}"##,
            text(x, height + 19.0, r#"text-anchor="middle" font-size="13""#, &label)
        );
    }
    for (value, label) in up.ticks() {
        let y = (1.0 - up.share(value)) * height;
        svg += &format!(
            r##"<path d="M0 {y:.1}H{width}" stroke="#e6e6e6"/>{}"##,
            text(-7.0, y + 4.5, r#"text-anchor="end" font-size="13""#, &label)
        );
    }
    for curve in &panel.curves {
        let placed =
            curve.points.iter().map(|&(x, y)| (across.share(x) * width, (1.0 - up.share(y)) * height));
        svg += &marks(curve, &thinned(placed.filter(|(x, y)| x.is_finite() && y.is_finite())));
    }
    svg += &format!(r##"<rect width="{width}" height="{height}" fill="none" stroke="#777777"/>"##);
    svg += &text(0.5 * width, height + 41.0, r#"text-anchor="middle""#, &panel.x_label);
    svg + &text(-0.5 * height, -66.0, r#"text-anchor="middle" transform="rotate(-90)""#, &panel.y_label)
}

fn marks(curve: &Curve, points: &[(f64, f64)]) -> String {
    let (colour, is_crowded) = (curve.colour, curve.points.len() > MOST_DOTS);
    let mut svg = String::new();
    if curve.style != Style::Dots || is_crowded {
        let path: String = points.iter().map(|(x, y)| format!("{x:.2},{y:.2} ")).collect();
        let (thickness, dashes) = (
            if curve.style == Style::Thin { 0.8 } else { 1.6 },
            if curve.style == Style::Dashed { "7 4" } else { "none" },
        );
        svg += &format!(
            r#"<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{thickness}" stroke-dasharray="{dashes}" stroke-linejoin="round"/>"#
        );
    }
    if matches!(curve.style, Style::Dots | Style::DottedLine) && !is_crowded {
        let radius = if curve.points.len() > 150 { 1.5 } else { 2.6 };
        svg.extend(
            points
                .iter()
                .map(|(x, y)| format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius}" fill="{colour}"/>"#)),
        );
    }
    svg
}

/// Keeps the first, lowest, highest and last point of each run within a quarter of a pixel.
fn thinned(points: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let mut kept: Vec<(f64, f64)> = Vec::new();
    for point in points {
        match &mut kept[..] {
            [.., first, a, b, last] if (point.0 - first.0).abs() < 0.25 => {
                (a.1, b.1) = (a.1.min(b.1).min(last.1), a.1.max(b.1).max(last.1));
                *last = point;
            }
            _ => kept.push(point),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_title_stays_text() {
        let svg = super::draw("<image href='x'/> & \u{1}", &[]);
        assert!(svg.contains("&lt;image href='x'/&gt; &amp; </text>"));
    }
}
