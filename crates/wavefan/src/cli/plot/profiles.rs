//! The state along the grid: at one time, or in an animation.

use super::scene::Scene;
use crate::case::Spec;
use crate::error::Error;
use crate::exact::Exact;
use crate::plot::{self, BLACK, COLOURS, Colour, Curve, GREY, Panel, SAND, Span, Style};
use crate::quantity::RADIAL_AREA;
use std::path::Path;
use wavefan_core::Grid;

const WATER: Colour = [198, 226, 243];
const EARTH: Colour = [128, 98, 52];

/// Many positions, and each column of the exact solution at them.
pub(in crate::cli) fn exact_profile(spec: &Spec, time: f64) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
    let grid = spec.grid().ok()?;
    let (exact, fine) =
        (Exact::find(spec, &grid, time)?, Grid::new(grid.face(0), grid.face(grid.cells()), 1500));
    let x: Vec<f64> = (0..fine.cells()).map(|cell| fine.centre(cell)).collect();
    let states: Vec<Vec<f64>> = x.iter().map(|&x| exact.at(x)).collect();
    let mut values: Vec<Vec<f64>> =
        (0..states[0].len()).map(|variable| states.iter().map(|state| state[variable]).collect()).collect();
    let (bed, material) = (|point| spec.system.bed_at(x[point]), |point| exact.material_at(x[point]));
    values.extend(spec.columns.others_of(&values, bed, material));
    Some((x, values))
}

pub(super) fn save(scene: &Scene, frame: usize, spec: Option<&Spec>, path: &Path) -> Result<(), Error> {
    let exact = spec.and_then(|spec| {
        let (x, values) = exact_profile(spec, scene.stored.times()[frame])?;
        Some((scene.complete(values, |point| spec.system.bed_at(x[point])), x))
    });
    let exact = exact.as_ref().map(|(values, x)| (&x[..], &values[..]));
    let style = if exact.is_some() { Style::Dots } else { Style::DottedLine };
    plot::save(path, &scene.title_at(frame), &panels(scene, &scene.frame(frame)?, style, exact))
}

fn panels(
    scene: &Scene,
    values: &[Vec<f64>],
    style: Style,
    exact: Option<(&[f64], &[Vec<f64>])>,
) -> Vec<Panel> {
    let (x, bed) = (scene.stored.x(), scene.stored.bed());
    let curve = |label, style, colour, x: &[f64], y: &[f64]| {
        Curve::along(label, style, colour, x.len(), |index| (x[index], y[index]))
    };
    let panel = |label: &str, curves| Panel {
        spans: [Span::of(scene.ends()), Span::default()],
        ..Panel::new(&scene.label("x"), label, curves)
    };
    let mut panels = Vec::new();
    for &column in &scene.shown {
        let (name, mut curves) = (scene.name(column), Vec::new());
        if scene.is_water && (name == "level" && scene.shows_bed || name == "h" && bed.is_none()) {
            let ground = |cell: usize| bed.map_or(0.0, |bed| bed[cell]);
            curves.push(outline(scene, "", Style::Under, WATER, |cell| values[0][cell] + ground(cell)));
            curves.push(outline(scene, "bed", Style::Under, SAND, ground));
            curves.push(outline(scene, "", Style::Line, EARTH, ground));
        }
        let known = exact.filter(|exact| exact.1[column].iter().any(|value| value.is_finite()));
        curves.extend(known.map(|(x, exact)| curve("exact", Style::Line, BLACK, x, &exact[column])));
        curves.push(curve(scene.stored.scheme(), style, COLOURS[0], x, &values[column]));
        panels.push(panel(&scene.label(name), curves));
    }
    let is_duct = !scene.is_chosen && scene.stored.quantity("area").long_name != RADIAL_AREA;
    if let Some(area) = scene.stored.area().filter(|_| is_duct) {
        let half =
            |area: &f64| if scene.is_water { 0.5 * area } else { (area / std::f64::consts::PI).sqrt() };
        let radii: Vec<f64> = area.iter().map(half).collect();
        let curves = vec![
            outline(scene, "", Style::Mirrored, [238; 3], |cell| radii[cell]),
            outline(scene, "", Style::Line, GREY, |cell| radii[cell]),
            outline(scene, "", Style::Line, GREY, |cell| -radii[cell]),
        ];
        let mut radius = scene.stored.quantity("x");
        radius.name = if scene.is_water { "banks, ±width/2" } else { "duct radius, √(area/π)" }.into();
        panels.push(panel(&radius.label(), curves));
    }
    panels
}

/// A value for each cell, held from the outer centres to the ends of the grid.
fn outline(scene: &Scene, label: &str, style: Style, colour: Colour, value: impl Fn(usize) -> f64) -> Curve {
    let (x, [start, end]) = (scene.stored.x(), scene.ends());
    Curve::along(label, style, colour, x.len() + 2, |index| match index.checked_sub(1) {
        None => (start, value(0)),
        Some(cell) if cell < x.len() => (x[cell], value(cell)),
        Some(_) => (end, value(x.len() - 1)),
    })
}

/// Keeps the axes still.
pub(super) fn animate(scene: &Scene, path: &Path) -> Result<(), Error> {
    let (frames, seconds) = super::film(scene.stored.times());
    let framed = |frame: usize, spans: &[[Span; 2]]| {
        let mut panels = panels(scene, &scene.frame(frame)?, Style::Line, None);
        panels.iter_mut().zip(spans).for_each(|(panel, spans)| panel.spans = *spans);
        Ok::<_, Error>(panels)
    };
    let mut spans: Vec<[Span; 2]> = Vec::new();
    for &frame in &frames[1..] {
        spans = framed(frame, &spans)?.iter().map(Panel::extent).collect();
    }
    for (spans, start) in spans.iter_mut().zip(framed(frames[0], &[])?) {
        spans[1] = spans[1].with_start(start.extent()[1]);
    }
    plot::animate(path, &seconds, |index| Ok((scene.title_at(frames[index]), framed(frames[index], &spans)?)))
}
