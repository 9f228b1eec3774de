//! What the tests of the schemes on a mesh share.

use wavefan::{Grid, Mesh, MeshProblem, MeshSimulation, Method, Model, Scheme};

/// Equal sides from `-half` to `half`.
pub fn centred(half: f64, shape: &[usize]) -> Mesh {
    mesh(&shape.iter().map(|&cells| Grid::new(-half, half, cells)).collect::<Vec<_>>())
}

pub fn mesh(axes: &[Grid]) -> Mesh {
    match *axes {
        [x, y] => Mesh::plane(x, y),
        _ => Mesh::space(axes[0], axes[1], axes[2]),
    }
}

pub fn on<'a>(mesh: Mesh, method: Method) -> MeshProblem<'a> {
    MeshProblem::new(mesh).scheme(Scheme::new(method))
}

/// The run at the time `end`, which has conserved what it should.
#[track_caller]
pub fn advanced(model: &Model, problem: &MeshProblem, end: f64) -> MeshSimulation {
    let mut run = model.simulate_mesh(problem).unwrap();
    run.advance_to(end).unwrap();
    for balance in run.balances() {
        assert!(balance.drift.is_none_or(|drift| drift < 1e-12), "{balance:?}");
    }
    run
}

#[track_caller]
pub fn solved(model: &Model, problem: &MeshProblem, end: f64) -> Vec<Vec<f64>> {
    advanced(model, problem, end).values().unwrap()
}

/// The mean distance between two fields, over the cells that are not solid.
pub fn mean_distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_nan() == b.is_nan()));
    let gaps: Vec<f64> = a.iter().zip(b).map(|(a, b)| (a - b).abs()).filter(|gap| !gap.is_nan()).collect();
    gaps.iter().sum::<f64>() / gaps.len() as f64
}

/// The index of a cell along an axis, and how far apart the cells of that axis lie.
pub fn place(mesh: &Mesh, cell: usize, axis: usize) -> (usize, usize) {
    let stride = mesh.axes()[..axis].iter().map(Grid::cells).product();
    (cell / stride % mesh.axes()[axis].cells(), stride)
}

/// The mirror image of a field along an axis.
pub fn flipped(mesh: &Mesh, values: &[f64], axis: usize) -> Vec<f64> {
    let image = |cell: usize| {
        let (index, stride) = place(mesh, cell, axis);
        values[cell - index * stride + (mesh.axes()[axis].cells() - 1 - index) * stride]
    };
    (0..values.len()).map(image).collect()
}

/// The state of a fluid on a mesh from that along a line, and all its velocities.
pub fn state(line: &[f64], velocities: &[f64]) -> Vec<f64> {
    [&line[..1], velocities, &line[2..]].concat()
}
