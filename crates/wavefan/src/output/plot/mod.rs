//! Line plots, drawn as SVG and saved as PNG.

mod axis;
mod svg;

use crate::error::{Error, ErrorKind};
use resvg::usvg;
use std::io::Write;
use std::path::Path;

/// Okabe and Ito's colours, which readers with any colour vision can tell apart.
pub(crate) const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
pub(crate) const BLACK: &str = "#222222";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Line,
    Thin,
    Dashed,
    /// A line if there are too many points to tell apart.
    Dots,
    DottedLine,
}

pub(crate) struct Curve {
    /// Its name in the legend; may be empty.
    pub label: String,
    pub style: Style,
    pub colour: &'static str,
    pub points: Vec<(f64, f64)>,
}

impl Curve {
    pub(crate) fn new(
        label: &str,
        style: Style,
        colour: &'static str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { label: label.into(), style, colour, points: points.into_iter().collect() }
    }
}

pub(crate) struct Panel {
    pub x_label: String,
    pub y_label: String,
    /// Whether both axes are logarithmic.
    pub is_log: bool,
    pub curves: Vec<Curve>,
}

impl Panel {
    pub(crate) fn new(x_label: &str, y_label: &str, curves: Vec<Curve>) -> Self {
        Self { x_label: x_label.into(), y_label: y_label.into(), is_log: false, curves }
    }
}

pub(crate) fn save(path: &Path, title: &str, panels: &[Panel]) -> Result<(), Error> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::new(ErrorKind::Output, format!("cannot draw {}: {cause}", path.display()))
    };
    let font = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts
    });
    let resolvers = usvg::Resolvers { font: &font, ..Default::default() };
    let tree = usvg::Tree::from_str(&svg::draw(title, panels), &Default::default(), &resolvers)
        .map_err(|error| failed(&error))?;
    let size = tree.size().to_int_size();
    let mut pixels = resvg::tiny_skia::Pixmap::new(size.width(), size.height())
        .ok_or_else(|| failed(&"it has no area"))?;
    resvg::render(&tree, resvg::tiny_skia::Transform::identity(), &mut pixels.as_mut());
    let png = pixels.encode_png().map_err(|error| failed(&error))?;
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, &error))?;
    }
    super::replace(path, |out| out.write_all(&png))
}
