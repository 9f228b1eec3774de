//! Tells whether a case is a Riemann problem whose waves have not met a boundary.

use crate::case::{Field, Spec, next_break, spans};
use wavefan_core::{Grid, RiemannSolution, WaveKind};

/// The solution, the position of the jump, and the materials on its two sides.
pub(super) fn find(spec: &Spec, grid: &Grid, time: f64) -> Option<(RiemannSolution, f64, [usize; 2])> {
    let is_flat = |shape: &Option<Field>| shape.as_ref().is_none_or(|shape| shape.as_constant().is_some());
    if time == 0.0
        || !spec.system.source.is_none()
        || !is_flat(&spec.system.area)
        || !is_flat(&spec.system.bed)
    {
        return None;
    }
    let (start, end) = (grid.face(0), grid.face(grid.cells()));
    let [before, after] = only_jump(spec, grid)?;
    let sides = [before, after].map(|x| spec.piece_at(x).material);
    let solution =
        spec.system.riemann(sides, spec.initial(before).as_ref(), spec.initial(after).as_ref()).ok()?;
    let mut reached =
        solution.waves().iter().filter(|wave| wave.kind != WaveKind::None).flat_map(|wave| wave.speeds);
    let stays_inside = reached.all(|speed| (start..=end).contains(&(after + speed * time)));
    let states = [solution.states().first()?, solution.states().last()?];
    let is_calm = spec.boundaries.iter().zip(states).all(|(boundary, state)| match boundary.kind {
        "outflow" => true,
        "periodic" => states[0] == states[1] && sides[0] == sides[1],
        "wall" if spec.system.custom.is_some() => {
            spec.system.custom.iter().all(|custom| custom.law.is_at_rest(state))
        }
        "wall" => spec
            .system
            .model
            .variables()
            .iter()
            .zip(state)
            .all(|(name, &value)| !["u", "v", "w"].contains(name) || value == 0.0),
        "inflow" | "reservoir" => {
            boundary.values.iter().zip(state).all(|(field, &value)| field.as_constant() == Some(value))
        }
        "pressure" => boundary.values[0].as_constant() == state.last().copied(),
        "depth" | "level" => boundary.values[0].as_constant() == Some(state[0]),
        "flow" => false,
        _ => boundary.values[0].as_constant() == Some(state[0] * state[1]),
    });
    (stays_inside && is_calm).then_some((solution, after, sides))
}

/// The two sides of the one jump in data that are otherwise constant, however they are written.
fn only_jump(spec: &Spec, grid: &Grid) -> Option<[f64; 2]> {
    let data = |x: f64| (spec.initial(x), spec.piece_at(x).material);
    let points = spans(&spec.pieces, grid).flat_map(|(piece, from, to)| {
        let count = if piece.fields.iter().all(|field| field.as_constant().is_some()) {
            1
        } else {
            (4 * grid.cells()).max(4096)
        };
        (0..count).map(move |i| from + (to - from) * (i as f64 + 0.5) / count as f64)
    });
    let (mut previous, mut jump) = (None, None);
    for x in points {
        if let Some(before) = previous.replace(x)
            && data(before) != data(x)
            && jump.replace([before, x]).is_some()
        {
            return None;
        }
    }
    let [mut before, mut after] = jump.unwrap_or([previous?; 2]);
    let sides = [data(before), data(after)];
    for _ in 0..100 {
        let middle = 0.5 * (before + after);
        *[&mut before, &mut after][sides.iter().position(|&side| side == data(middle))?] = middle;
    }
    // A narrow feature may lie between those points.
    let is_plain = spans(&spec.pieces, grid).all(|(piece, from, to)| {
        let next = |&x: &f64| (x < to).then(|| next_break(&piece.fields, x, to));
        let breaks: Vec<f64> = std::iter::successors(Some(from), next).take(10_000).collect();
        let mut middles = breaks.windows(2).map(|part| 0.5 * (part[0] + part[1]));
        middles.all(|x| data(x) == sides[usize::from(x >= after)])
    });
    is_plain.then_some([before, after])
}
