//! The state on slices of a mesh: at one time, in an animation, or along a line over time.

use super::picture::Picture;
use super::scene::{SCHLIEREN, Scene};
use super::slice::Slice;
use super::terrain::{self, SOLID};
use crate::digits::digits;
use crate::error::Error;
use crate::plot::{self, COLOURS, Curve, Map, Palette, Panel, SAND, Span, Style};
use std::path::Path;
use wavefan_core::{Grid, Mesh};

/// The side of a square map in pixels: alone, among a few, and among many. Other shapes have its area.
const SIDES: [f64; 3] = [700.0, 420.0, 250.0];
/// The most that a map is wider and higher than that square.
const REACH: [f64; 2] = [2.5, 1.6];
/// A map that would be thinner is stretched to this many pixels, and says so.
const THINNEST: f64 = 40.0;
/// The frame of a curve, and the most points that it has.
const CURVE: [usize; 2] = [380, 260];
const MOST_POINTS: usize = 4096;

/// What stays the same through the frames of an animation.
#[derive(Clone, Default)]
struct Key {
    /// The values of each quantity, over all slices.
    spans: Vec<Span>,
    has_solid: bool,
    has_void: bool,
}

impl Key {
    fn cover(mut self, pictures: &[Picture]) -> Self {
        for Picture { layers, ground, .. } in pictures {
            self.spans.resize(layers.len(), Span::default());
            self.has_solid |= ground.values.iter().any(|height| height.is_nan());
            for (span, layer) in self.spans.iter_mut().zip(layers) {
                *span = span.and(layer.span);
                let mut bins = layer.values.iter().zip(&ground.values);
                self.has_void |= bins.any(|(value, height)| value.is_nan() && !height.is_nan());
            }
        }
        self
    }

    /// Covers the first frame too, unless that would flatten the others.
    fn with_start(self, pictures: &[Picture]) -> Self {
        let start = Self { spans: Vec::new(), ..self }.cover(pictures);
        let later = |index: usize| self.spans.get(index).copied().unwrap_or_default();
        let spans = start.spans.iter().enumerate().map(|(index, &span)| later(index).with_start(span));
        Self { spans: spans.collect(), ..start }
    }

    fn map(&self, scene: &Scene, layer: usize) -> Map {
        let palette = match scene.shown.get(layer).map(|&column| scene.role(column)) {
            None => Palette::Schlieren,
            Some("h") => Palette::Depth,
            Some(_) => Palette::suiting(self.spans[layer]),
        };
        Map { label: label(scene, layer), span: self.spans[layer], palette, ..Map::default() }
    }

    fn legend(&self, scene: &Scene) -> Vec<Curve> {
        let void = if scene.is_water { "dry land" } else { "vacuum" };
        let entries = [(self.has_solid, "solid", SOLID), (self.has_void, void, SAND)];
        let shown = entries.into_iter().filter(|entry| entry.0);
        shown.map(|(_, label, colour)| Curve::new(label, Style::Under, colour, [])).collect()
    }
}

fn label(scene: &Scene, layer: usize) -> String {
    match scene.shown.get(layer) {
        Some(&column) => scene.label(scene.name(column)),
        None => format!("|∇{}|", scene.name(scene.refracting())),
    }
}

fn meaning(scene: &Scene, layer: usize) -> String {
    let long_name = |&column: &usize| scene.stored.quantity(scene.name(column)).long_name;
    scene.shown.get(layer).map_or(SCHLIEREN.into(), long_name)
}

/// A slice, and how it is drawn.
struct View {
    slice: Slice,
    /// In pixels.
    size: [usize; 2],
    /// Where it lies, and how it is distorted.
    remarks: Vec<String>,
}

impl View {
    fn all(scene: &Scene, slices: &[Slice]) -> Vec<Self> {
        let side = match slices.len() * (scene.shown.len() + usize::from(scene.has_schlieren)) {
            1 => SIDES[0],
            2..=6 => SIDES[1],
            _ => SIDES[2],
        };
        let area = side * side;
        // Slices go side by side, so they cannot spread as far.
        let most = if slices.len() > 1 { [side; 2] } else { REACH.map(|reach| (reach * side).min(1200.0)) };
        slices.iter().map(|&slice| Self::new(scene, slice, area, most)).collect()
    }

    fn new(scene: &Scene, slice: Slice, area: f64, most: [f64; 2]) -> Self {
        let (mut words, mut size) = (places(scene, &slice), CURVE);
        if let [across, up] = slice.axes()[..] {
            let lengths = [across, up].map(|axis| slice.ends(axis)[1] - slice.ends(axis)[0]);
            let aspect = lengths[0] / lengths[1];
            let width = (area * aspect).sqrt().min(most[0]).min(most[1] * aspect);
            let pixels = [width, width / aspect];
            for (axis, pixels) in [across, up].into_iter().zip(pixels).filter(|pair| pair.1 < 0.5 * THINNEST)
            {
                words.push(format!("{} stretched {} times", Mesh::AXES[axis], digits(THINNEST / pixels, 2)));
            }
            size =
                pixels.map(|pixels| if pixels < 0.5 * THINNEST { THINNEST } else { pixels }.round() as usize);
        }
        Self { slice, size, remarks: words }
    }

    fn read(&self, scene: &Scene, frame: usize) -> Result<Picture, Error> {
        let most = if self.slice.axes().len() == 2 { self.size } else { [MOST_POINTS, 1] };
        Picture::read(scene, frame, &self.slice, most)
    }

    /// A panel for each quantity.
    fn panels(&self, scene: &Scene, picture: Picture, key: &Key) -> Vec<Panel> {
        let (axes, backdrop) = (self.slice.axes(), terrain::backdrop(&picture));
        let bins = |direction: usize| {
            let [start, end] = self.slice.ends(axes[direction]);
            Grid::new(start, end, picture.bins[direction])
        };
        let panel = |(layer, values): (usize, Vec<f64>)| {
            let mut panel = Panel::new(&scene.axis_label(axes[0]), &label(scene, layer), Vec::new());
            panel.spans = [Span::of(self.slice.ends(axes[0])), key.spans[layer]];
            panel.heading = [&[meaning(scene, layer)], &self.remarks[..]].concat().join(", ");
            panel.size = Some(self.size);
            if let Some(&up) = axes.get(1) {
                let rows = values.chunks(picture.bins[0]).enumerate();
                let rows = rows.map(|(row, values)| (bins(1).centre(row), values.into())).collect();
                (panel.y_label, panel.spans[1]) = (scene.axis_label(up), Span::of(self.slice.ends(up)));
                panel.map = Some(Map { rows, backdrop: backdrop.clone(), ..key.map(scene, layer) });
                panel.curves = key.legend(scene);
            } else {
                let points = values.into_iter().enumerate().map(|(bin, value)| (bins(0).centre(bin), value));
                panel.curves.push(Curve::new("", Style::DottedLine, COLOURS[0], points));
            }
            panel
        };
        picture.layers.into_iter().map(|layer| layer.values).enumerate().map(panel).collect()
    }
}

fn places(scene: &Scene, slice: &Slice) -> Vec<String> {
    slice.places().map(|(axis, place)| scene.at(Mesh::AXES[axis], place)).collect()
}

fn read(scene: &Scene, views: &[View], frame: usize) -> Result<Vec<Picture>, Error> {
    views.iter().map(|view| view.read(scene, frame)).collect()
}

/// Several slices of several quantities have a row for each slice.
fn panels(scene: &Scene, views: &[View], pictures: Vec<Picture>, key: &Key) -> Vec<Panel> {
    let mut panels = Vec::new();
    for (view, picture) in views.iter().zip(pictures) {
        panels.extend(view.panels(scene, picture, key));
        panels.last_mut().into_iter().for_each(|last| last.ends_row = views.len() > 1 && key.spans.len() > 1);
    }
    panels
}

pub(super) fn save(scene: &Scene, slices: &[Slice], frame: usize, path: &Path) -> Result<(), Error> {
    let views = View::all(scene, slices);
    let pictures = read(scene, &views, frame)?;
    let key = Key::default().cover(&pictures);
    plot::save(path, &scene.title_at(frame), &panels(scene, &views, pictures, &key))
}

/// Each colour stands for one value throughout.
pub(super) fn animate(scene: &Scene, slices: &[Slice], path: &Path) -> Result<(), Error> {
    let (views, (frames, seconds)) = (View::all(scene, slices), super::film(scene.stored.times()));
    let mut key = Key::default();
    for &frame in &frames[1..] {
        key = key.cover(&read(scene, &views, frame)?);
    }
    let key = key.with_start(&read(scene, &views, frames[0])?);
    plot::animate(path, &seconds, |index| {
        let pictures = read(scene, &views, frames[index])?;
        Ok((scene.title_at(frames[index]), panels(scene, &views, pictures, &key)))
    })
}

/// An x-t diagram of the line through the middle of a slice.
pub(super) fn save_diagram(scene: &Scene, slice: Slice, path: &Path) -> Result<(), Error> {
    let (line, times, most) = (slice.line(), scene.stored.times(), super::histories::MOST_POINTS);
    let (frames, axis) = (super::spread(times, most), line.axes()[0]);
    let pictures = frames.iter().map(|&frame| Picture::read(scene, frame, &line, [most, 1]));
    let pictures: Vec<Picture> = pictures.collect::<Result<_, _>>()?;
    let key = Key::default().cover(&pictures[1..]).with_start(&pictures[..1]);
    let panel = |layer: usize| {
        let rows = frames.iter().zip(&pictures);
        let rows =
            rows.map(|(&frame, picture)| (times[frame], picture.layers[layer].values.clone())).collect();
        let backdrop = terrain::backdrop(&pictures[0]).repeat(frames.len());
        Panel {
            spans: [Span::of(line.ends(axis)), Span::of(times.iter().copied())],
            map: Some(Map { rows, backdrop, ..key.map(scene, layer) }),
            ..Panel::new(&scene.axis_label(axis), &scene.label("time"), key.legend(scene))
        }
    };
    let title = [vec![scene.title_of_frames()], places(scene, &line)].concat().join(", ");
    plot::save(path, &title, &(0..key.spans.len()).map(panel).collect::<Vec<_>>())
}
