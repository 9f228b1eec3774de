//! Lines, shapes and text on pixels.

use super::{BLACK, Colour};
use tiny_skia::{
    FillRule, LineJoin, Paint, PathBuilder, Pixmap, PremultipliedColorU8, Stroke, StrokeDash, Transform,
};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// In pixels, from the top left.
pub(super) type Point = (f64, f64);

pub(super) struct Font(Face<'static>);

impl Font {
    pub(super) fn new() -> Self {
        Self(Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is valid"))
    }

    /// Each glyph with its place on the line, and the line's width, in the font's units.
    fn set(&self, text: &str) -> (Vec<(GlyphId, f32)>, f32) {
        let (mut glyphs, mut pen) = (Vec::<(GlyphId, f32)>::new(), 0.0);
        let pairs = self.0.tables().kern.and_then(|table| table.subtables.into_iter().next());
        for letter in text.chars().filter(|letter| !letter.is_control()).take(200) {
            let glyph = self.0.glyph_index(letter).unwrap_or_default();
            let kerning = glyphs
                .last()
                .zip(pairs.as_ref())
                .and_then(|(last, pairs)| pairs.glyphs_kerning(last.0, glyph));
            pen += f32::from(kerning.unwrap_or(0));
            glyphs.push((glyph, pen));
            pen += f32::from(self.0.glyph_hor_advance(glyph).unwrap_or(0));
        }
        (glyphs, pen)
    }

    pub(super) fn width(&self, text: &str, size: f64) -> f64 {
        f64::from(self.set(text).1) * size / f64::from(self.0.units_per_em())
    }
}

/// Collects the outlines of glyphs, each moved along the line by `shift`.
struct Outlines {
    path: PathBuilder,
    shift: f32,
}

impl OutlineBuilder for Outlines {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(x + self.shift, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(x + self.shift, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(x1 + self.shift, y1, x + self.shift, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(x1 + self.shift, y1, x2 + self.shift, y2, x + self.shift, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

/// Which point of a text's baseline is given.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that runs upwards.
    Upright,
}

pub(super) struct Canvas {
    pixels: Pixmap,
    pub font: Font,
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn through(points: &[Point]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for &(x, y) in points {
        if path.is_empty() { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path
}

impl Canvas {
    pub(super) fn new(width: f64, height: f64, font: Font) -> Self {
        let mut pixels = Pixmap::new(width as u32, height as u32).expect("a figure has an area");
        pixels.fill(tiny_skia::Color::WHITE);
        Self { pixels, font }
    }

    pub(super) fn size(&self) -> (u32, u32) {
        (self.pixels.width(), self.pixels.height())
    }

    /// The red, green and blue of each pixel.
    pub(super) fn colours(&self) -> Vec<u8> {
        let pixels = self.pixels.data().as_chunks().0.iter();
        pixels.map(|&[red, green, blue, _]| [red, green, blue]).collect::<Vec<_>>().into_flattened()
    }

    fn fill(&mut self, path: PathBuilder, colour: Colour, transform: Transform) {
        if let Some(path) = path.finish() {
            self.pixels.fill_path(&path, &paint(colour), FillRule::Winding, transform, None);
        }
    }

    pub(super) fn polygon(&mut self, corners: &[Point], colour: Colour) {
        self.fill(through(corners), colour, Transform::identity());
    }

    pub(super) fn dot(&mut self, (x, y): Point, radius: f64, colour: Colour) {
        let mut path = PathBuilder::new();
        path.push_circle(x as f32, y as f32, radius as f32);
        self.fill(path, colour, Transform::identity());
    }

    pub(super) fn line(&mut self, points: &[Point], width: f64, colour: Colour, is_dashed: bool) {
        let dash = is_dashed.then(|| StrokeDash::new(vec![7.0, 4.0], 0.0)).flatten();
        let stroke = Stroke { width: width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
        // The time to fill a path grows with the square of the edges that cross a row of pixels.
        let stride = if is_dashed { points.len().max(1) } else { 64 };
        for start in (0..points.len()).step_by(stride) {
            if let Some(path) = through(&points[start..points.len().min(start + stride + 1)]).finish() {
                self.pixels.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
            }
        }
    }

    /// Colours each pixel of a rectangle by its place in it, from (0, 0) at the bottom left to (1, 1).
    pub(super) fn image(&mut self, corner: Point, size: Point, colour_at: impl Fn(f64, f64) -> Colour) {
        let stride = self.pixels.width() as usize;
        for row in 0..size.1 as usize {
            let start = (corner.1 as usize + row) * stride + corner.0 as usize;
            for (column, pixel) in self.pixels.pixels_mut()[start..][..size.0 as usize].iter_mut().enumerate()
            {
                let [red, green, blue] =
                    colour_at((column as f64 + 0.5) / size.0, 1.0 - (row as f64 + 0.5) / size.1);
                *pixel = PremultipliedColorU8::from_rgba(red, green, blue, 255).unwrap_or(*pixel);
            }
        }
    }

    pub(super) fn text(&mut self, (x, y): Point, size: f64, anchor: Anchor, text: &str) {
        let (glyphs, width) = self.font.set(text);
        let start = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upright => -0.5 * width,
            Anchor::End => -width,
        };
        let mut outlines = Outlines { path: PathBuilder::new(), shift: 0.0 };
        for (glyph, place) in glyphs {
            outlines.shift = start + place;
            self.font.0.outline_glyph(glyph, &mut outlines);
        }
        let scale = size as f32 / f32::from(self.font.0.units_per_em());
        let turned = Transform::from_rotate(if anchor == Anchor::Upright { -90.0 } else { 0.0 });
        let transform = turned.pre_scale(scale, -scale).post_translate(x.round() as f32, y.round() as f32);
        self.fill(outlines.path, BLACK, transform);
    }
}
