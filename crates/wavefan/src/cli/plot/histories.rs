//! The state over time: at the gauges, or everywhere in an x-t diagram.

use super::scene::Scene;
use crate::error::Error;
use crate::plot::{self, COLOURS, Curve, Map, Palette, Panel, Span, Style};
use crate::run::Gauge;
use std::path::Path;
use wavefan_core::{Grid, Mesh, Point};

/// About one for each pixel of the widest diagram.
pub(super) const MOST_POINTS: usize = 640;
const MOST_LABELS: usize = 12;

pub(super) fn save_gauges(scene: &Scene, gauges: Vec<Gauge>, path: &Path) -> Result<(), Error> {
    let panel =
        |&column: &usize| Panel::new(&scene.label("time"), &scene.label(scene.name(column)), Vec::new());
    let (mut panels, count): (Vec<Panel>, _) = (scene.shown.iter().map(panel).collect(), gauges.len());
    for (index, Gauge { x, y, z, times, values }) in gauges.into_iter().enumerate() {
        let bed = bed_at(scene, [x, y.unwrap_or(0.0), 0.0])?;
        let values = scene.complete(values, |_| bed);
        let colour = if count <= COLOURS.len() {
            COLOURS[index]
        } else {
            Palette::Sequential.shade(0.9 * index as f64 / (count - 1) as f64)
        };
        let place = Mesh::AXES.into_iter().zip([Some(x), y, z]);
        let place: Vec<String> = place.filter_map(|(axis, value)| Some(scene.at(axis, value?))).collect();
        let label = if index % count.div_ceil(MOST_LABELS) == 0 { place.join(", ") } else { String::new() };
        for (panel, &column) in panels.iter_mut().zip(&scene.shown) {
            let point = |reading: usize| (times[reading], values[column][reading]);
            // The axis covers the time before a gauge is wet too.
            panel.spans[0] = panel.spans[0].and(Span::of(times.iter().copied()));
            panel.curves.push(Curve::along(&label, Style::Line, colour, times.len(), point));
        }
    }
    plot::save(path, &format!("{}, at the gauges", scene.title()), &panels)
}

fn bed_at(scene: &Scene, point: Point) -> Result<f64, Error> {
    let (stored, [start, end]) = (scene.stored, scene.ends());
    if !stored.has_bed() {
        return Ok(0.0);
    }
    let Some(mesh) = scene.mesh else {
        return Ok(stored
            .bed()
            .map_or(0.0, |bed| Grid::new(start, end, bed.len()).interpolate(bed, point[0])));
    };
    let (mut sum, mut weights) = (0.0, 0.0);
    for (cell, weight) in mesh.around(point) {
        let bed = stored.part(0, "bed", cell..cell + 1)?[0];
        if bed.is_finite() {
            (sum, weights) = (sum + weight * bed, weights + weight);
        }
    }
    Ok(sum / weights)
}

pub(super) fn save_diagram(scene: &Scene, path: &Path) -> Result<(), Error> {
    let times = scene.stored.times();
    let map = |&column: &usize| Map { label: scene.label(scene.name(column)), ..Map::default() };
    let mut maps: Vec<Map> = scene.shown.iter().map(map).collect();
    for frame in super::spread(times, MOST_POINTS) {
        let values = scene.frame(frame)?;
        for (map, &column) in maps.iter_mut().zip(&scene.shown) {
            map.rows.push((times[frame], coarsened(&values[column])));
        }
    }
    let [start, end] = scene.ends();
    let fronts = super::fronts::paths(&scene.stored.front_history()?, end - start, times[times.len() - 1]);
    let span = |rows: &[(f64, Vec<f64>)]| Span::of(rows.iter().flat_map(|row| &row.1).copied());
    let panel = |map: Map| Panel {
        spans: [Span::of(scene.ends()), Span::of(times.iter().copied())],
        map: Some(Map { span: span(&map.rows[1..]).with_start(span(&map.rows[..1])), ..map }),
        ..Panel::new(&scene.label("x"), &scene.label("time"), fronts.clone())
    };
    let panels: Vec<Panel> = maps.into_iter().map(panel).collect();
    plot::save(path, &scene.title_of_frames(), &panels)
}

/// The means over equal parts of the grid, without the gaps in them.
fn coarsened(values: &[f64]) -> Vec<f64> {
    let parts = values.len().min(MOST_POINTS);
    let mean = |part: usize| {
        let known = values[part * values.len() / parts..(part + 1) * values.len() / parts]
            .iter()
            .filter(|value| value.is_finite());
        known.clone().sum::<f64>() / known.count() as f64
    };
    (0..parts).map(mean).collect()
}
