//! Plots of curves and of colour maps, saved as PNG.

mod axis;
mod canvas;
mod curve;
mod figure;
mod frame;
mod layout;
mod map;

use crate::error::Error;
use crate::output::replace;
pub(crate) use axis::Span;
use canvas::Canvas;
pub(crate) use curve::{Curve, Style};
pub(crate) use map::{Map, Palette};
use std::io;
use std::path::Path;

/// Red, green and blue.
pub(crate) type Colour = [u8; 3];

/// Okabe and Ito's colours, which readers with any colour vision can tell apart.
pub(crate) const COLOURS: [Colour; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
pub(crate) const BLACK: Colour = [34; 3];
pub(crate) const GREY: Colour = [119; 3];
pub(crate) const SAND: Colour = [222, 205, 172];

#[derive(Default)]
pub(crate) struct Panel {
    pub x_label: String,
    pub y_label: String,
    /// Whether both axes are logarithmic.
    pub is_log: bool,
    /// Where the ticks of the horizontal axis go, if not at round numbers.
    pub x_ticks: Vec<f64>,
    /// What the two axes span at least.
    pub spans: [Span; 2],
    pub curves: Vec<Curve>,
    /// Fills the panel, behind its curves.
    pub map: Option<Map>,
    /// The width and height of its frame in pixels, if it is not to fill its room.
    pub size: Option<[usize; 2]>,
    /// A line of text above a frame that has a size.
    pub heading: String,
    /// Whether the next panel goes below. Every row must then be as long as the first.
    pub ends_row: bool,
}

impl Panel {
    pub(crate) fn new(x_label: &str, y_label: &str, curves: Vec<Curve>) -> Self {
        Self { x_label: x_label.into(), y_label: y_label.into(), curves, ..Self::default() }
    }

    /// What the two axes must span.
    pub(crate) fn extent(&self) -> [Span; 2] {
        let is_shown = |value: f64| value.is_finite() && (!self.is_log || value > 0.0);
        let points = self.curves.iter().flat_map(Curve::outline).filter(|&(x, y)| is_shown(x) && is_shown(y));
        points.fold(self.spans, |[across, up], (x, y)| [across.with(x), up.with(y)])
    }
}

pub(crate) fn save(path: &Path, title: &str, panels: &[Panel]) -> Result<(), Error> {
    write_png(path, draw(title, panels)?, None, |_| Ok(()))
}

fn draw(title: &str, panels: &[Panel]) -> Result<Canvas, Error> {
    crate::memory::require((2 << 20) * panels.len() as u64, "a plot")?;
    Ok(figure::draw(title, panels))
}

/// Saves an APNG that shows each figure for its number of `seconds`.
pub(crate) fn animate(
    path: &Path,
    seconds: &[f64],
    figure: impl Fn(usize) -> Result<(String, Vec<Panel>), Error>,
) -> Result<(), Error> {
    let draw = |index| figure(index).and_then(|(title, panels)| draw(&title, &panels));
    write_png(path, draw(0)?, Some(seconds), |writer| {
        for (index, &seconds) in seconds.iter().enumerate().skip(1) {
            writer.set_frame_delay(milliseconds(seconds), 1000)?;
            writer.write_image_data(&draw(index).map_err(io::Error::other)?.colours())?;
        }
        Ok(())
    })
}

fn milliseconds(seconds: f64) -> u16 {
    (1000.0 * seconds).round() as u16
}

fn write_png(
    path: &Path,
    first: Canvas,
    seconds: Option<&[f64]>,
    more: impl FnOnce(&mut png::Writer<&mut dyn io::Write>) -> io::Result<()>,
) -> Result<(), Error> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, &error))?;
    }
    replace(path, |out| {
        let (width, height) = first.size();
        let mut encoder = png::Encoder::new(out as &mut dyn io::Write, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        encoder.set_filter(png::Filter::Up);
        if let Some(seconds) = seconds {
            encoder.set_animated(seconds.len() as u32, 0)?;
            encoder.set_frame_delay(milliseconds(seconds[0]), 1000)?;
        }
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&first.colours())?;
        more(&mut writer)?;
        Ok(writer.finish()?)
    })
}
