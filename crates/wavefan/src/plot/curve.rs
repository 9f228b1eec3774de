//! Curves, and how they are drawn.

use super::Colour;
use super::canvas::{Canvas, Point};

/// The pixels by which a rim is wider than its curve.
const RIM: f64 = 1.2;
const MOST_DOTS: usize = 500;
/// A longer curve is thinned to this many runs of points, which is several for each pixel.
const RUNS: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Line,
    Thin,
    Thick,
    Dashed,
    /// A line if there are too many points to tell apart.
    Dots,
    DottedLine,
    /// A thin line with its label under it, and not in the legend.
    Guide,
    /// Fills what lies under the curve.
    Under,
    /// Fills what lies between the curve and its mirror image in zero.
    Mirrored,
}

#[derive(Clone)]
pub(crate) struct Curve {
    /// Its name in the legend; may be empty.
    pub label: String,
    pub style: Style,
    pub colour: Colour,
    /// A point that is not finite leaves a gap.
    points: Vec<Point>,
}

impl Curve {
    pub(crate) fn new(
        label: &str,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        Self { label: label.into(), style, colour, points: points.into_iter().collect() }
    }

    /// A curve of `count` points from left to right, which may be very many.
    pub(crate) fn along(
        label: &str,
        style: Style,
        colour: Colour,
        count: usize,
        point: impl Fn(usize) -> Point,
    ) -> Self {
        Self::new(label, style, colour, thinned(count, point))
    }

    /// The points that the axes must hold.
    pub(super) fn outline(&self) -> impl Iterator<Item = Point> {
        let mirrored = self.points.iter().filter(|_| self.style == Style::Mirrored).map(|&(x, y)| (x, -y));
        self.points.iter().copied().chain(mirrored.rev())
    }

    /// `place` gives a point's pixel, and `floor` is the row at the bottom of the panel.
    pub(super) fn draw(&self, canvas: &mut Canvas, place: impl Fn(Point) -> Point, floor: f64) {
        self.each_part(place, |part| self.mark(canvas, part, floor));
    }

    /// Draws a white rim, within which the curve shows on any colour.
    pub(super) fn draw_rim(&self, canvas: &mut Canvas, place: impl Fn(Point) -> Point) {
        self.each_part(place, |part| canvas.line(part, self.width() + RIM, [255; 3], false));
    }

    fn each_part(&self, place: impl Fn(Point) -> Point, draw: impl FnMut(&[Point])) {
        let placed: Vec<Point> = self.outline().map(place).collect();
        placed.split(|(x, y)| !(x.is_finite() && y.is_finite())).for_each(draw);
    }

    fn width(&self) -> f64 {
        match self.style {
            Style::Thin | Style::Guide => 0.8,
            Style::Thick => 3.2,
            _ => 1.6,
        }
    }

    pub(super) fn mark(&self, canvas: &mut Canvas, points: &[Point], floor: f64) {
        let (&[first, ..], &[.., last]) = (points, points) else { return };
        let (colour, is_crowded) = (self.colour, self.points.len() > MOST_DOTS);
        match self.style {
            Style::Under => canvas.polygon(&[points, &[(last.0, floor), (first.0, floor)]].concat(), colour),
            Style::Mirrored => canvas.polygon(points, colour),
            Style::Dots if !is_crowded => {}
            _ => {
                canvas.line(points, self.width(), colour, matches!(self.style, Style::Dashed | Style::Guide))
            }
        }
        let has_dots = matches!(self.style, Style::Dots | Style::DottedLine) && !is_crowded;
        if has_dots || points.len() == 1 && self.style != Style::Under {
            let radius = if self.points.len() > 150 { 1.5 } else { 2.6 };
            points.iter().for_each(|&point| canvas.dot(point, radius, colour));
        }
    }
}

/// Keeps the first, lowest, highest and last point of each run, so that no peak is lost.
fn thinned(count: usize, point: impl Fn(usize) -> Point) -> Vec<Point> {
    let length = count / RUNS;
    if length <= 4 {
        return (0..count).map(point).collect();
    }
    let mut kept = Vec::new();
    for first in (0..count).step_by(length) {
        let last = count.min(first + length) - 1;
        let (mut lowest, mut highest) = ((first, f64::INFINITY), (first, f64::NEG_INFINITY));
        for index in first..last {
            let height = point(index).1;
            lowest = if height < lowest.1 { (index, height) } else { lowest };
            highest = if height > highest.1 { (index, height) } else { highest };
        }
        kept.extend([first, lowest.0.min(highest.0), lowest.0.max(highest.0), last].map(&point));
    }
    kept
}

#[cfg(test)]
mod tests {
    #[test]
    fn thinning_keeps_the_ends_and_a_peak_of_one_point() {
        let height =
            |i| [(123_457, 5.0), (765_431, -3.0)].iter().find(|peak| peak.0 == i).map_or(0.0, |peak| peak.1);
        let kept = super::thinned(1_000_000, |i| (i as f64, height(i)));
        assert!(kept.len() < 20_000 && kept.is_sorted_by_key(|point| point.0));
        for point in [(0.0, 0.0), (123_457.0, 5.0), (765_431.0, -3.0), (999_999.0, 0.0)] {
            assert!(kept.contains(&point));
        }
    }
}
