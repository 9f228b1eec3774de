//! Kinds of fault that codes for two and three dimensions are known to have.

use crate::mesh_support::*;
use crate::support::*;
use wavefan::{Boundary, Grid, Mesh, MeshProblem, MeshSide, Method, Patch, Point, Problem, Scheme};

const INSIDE: [f64; 3] = [1.0, 0.0, 1.0];
const OUTSIDE: [f64; 3] = [0.125, 0.0, 0.1];

fn radius([x, y, z]: Point) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

fn explosion<'a>(mesh: Mesh, method: Method) -> MeshProblem<'a> {
    let rest = &[0.0; 3][..mesh.axes().len()];
    on(mesh, method)
        .initial_where(|point| radius(point) < 0.4, move |_| state(&INSIDE, rest))
        .initial(move |_| state(&OUTSIDE, rest))
}

/// The density of the explosion at t = 0.25 by the radius, from a fine line whose area is this `power` of it.
fn radial_explosion(power: i32) -> impl Fn(Point) -> f64 + Sync {
    let grid = Grid::new(0.0, 1.0, 2000);
    let problem =
        Problem::new(grid).area(|r| r.powi(power)).initial_until(0.4, |_| INSIDE).initial(|_| OUTSIDE);
    let problem = problem.boundaries(Boundary::wall(), Boundary::outflow()).scheme(Scheme::new(Method::Grp3));
    let mut run = model(AIR).simulate(&problem).unwrap();
    run.advance_to(0.25).unwrap();
    let density = run.values().swap_remove(0);
    move |point| grid.interpolate(&density, radius(point))
}

/// The mean of a function over each cell, by so many points along each axis.
fn sampled(mesh: &Mesh, count: usize, function: impl Fn(Point) -> f64) -> Vec<f64> {
    let points = count.pow(mesh.axes().len() as u32);
    let at = |cell: usize, index: usize| {
        let mut point = mesh.centre(cell);
        for (axis, grid) in mesh.axes().iter().enumerate() {
            let share = ((index / count.pow(axis as u32) % count) as f64 + 0.5) / count as f64;
            point[axis] += (share - 0.5) * (grid.face(1) - grid.face(0));
        }
        function(point)
    };
    (0..mesh.cells())
        .map(|cell| (0..points).map(|index| at(cell, index)).sum::<f64>() / points as f64)
        .collect()
}

#[test]
fn the_explosion_is_close_to_a_radial_run() {
    for (shape, samples, most) in [(&[200; 2][..], 8, 1.6e-3), (&[64; 3], 4, 1.8e-3)] {
        let mesh = centred(1.0, shape);
        let truth = sampled(&mesh, samples, radial_explosion(shape.len() as i32 - 1));
        let error = mean_distance(&solved(&model(AIR), &explosion(mesh, Method::Grp3), 0.25)[0], &truth);
        assert!(error <= most, "{shape:?}: {error:e}");
    }
}

#[test]
fn the_explosion_equals_its_mirror_images() {
    for (shape, method) in [&[64, 64][..], &[65, 65], &[16, 17, 18]]
        .into_iter()
        .flat_map(|shape| GRP.map(|method| (shape, method)))
    {
        let mesh = centred(1.0, shape);
        let density = solved(&model(AIR), &explosion(mesh, method), 0.25).swap_remove(0);
        for axis in 0..shape.len() {
            let asymmetry = distance(&density, &flipped(&mesh, &density, axis));
            assert!(asymmetry < 1e-11, "{shape:?} {method:?}: {asymmetry:e}");
        }
    }
}

#[test]
fn a_sphere_in_r_and_z_matches_the_line_on_its_axis_too() {
    let (mesh, truth) = (mesh(&[Grid::new(0.0, 1.0, 80), Grid::new(-1.0, 1.0, 160)]), radial_explosion(2));
    let truth = sampled(&mesh, 4, truth);
    for method in GRP {
        let mut run = advanced(&model(AIR), &explosion(mesh, method).cylindrical(), 0.25);
        let (density, pi) = (run.values().unwrap().swap_remove(0), std::f64::consts::PI);
        assert_near(run.balances()[0].total, 0.125 * 2.0 * pi + 0.875 * 4.0 / 3.0 * pi * 0.064, 1e-5);
        let axis = |values: &[f64]| values.iter().step_by(80).copied().collect::<Vec<_>>();
        assert!(
            mean_distance(&density, &truth) < 3e-3 && mean_distance(&axis(&density), &axis(&truth)) < 6e-3
        );
    }
}

#[test]
fn stripes_behind_a_slow_shock_die_out() {
    let mesh = mesh(&[Grid::new(0.0, 1.0, 128), Grid::new(0.0, 0.125, 16)]);
    let data = |[x, y, _]: Point| match ((x * 128.0) as usize, (y * 128.0) as usize % 2) {
        (50, 0) => [3.557, -0.406, 0.0, 25.54],
        (..=50, _) => [3.692, -0.625, 0.0, 26.85],
        _ => [1.0, -5.0, 0.0, 0.6],
    };
    for (method, across) in GRP
        .into_iter()
        .flat_map(|method| [Boundary::periodic(), Boundary::wall()].map(|across| (method, across)))
    {
        let problem =
            on(mesh, method).initial(data).boundary(MeshSide::Left, Patch::new(Boundary::outflow()));
        let problem =
            problem.boundary(MeshSide::Right, Patch::new(Boundary::outflow())).other_boundaries(&across);
        let density = solved(&model(MONATOMIC), &problem, 0.4).swap_remove(0);
        let spread =
            |column: usize| peak_to_peak(&density[column..].iter().step_by(128).copied().collect::<Vec<_>>());
        // Without the viscosity along the shock it is 0.44.
        assert!((0..128).all(|column| spread(column) < 0.06), "{method:?}");
    }
}

#[test]
fn a_blast_from_one_cell_stays_round() {
    let (mesh, width) = (centred(1.0, &[61, 61]), 2.0 / 61.0);
    let data = |[x, y, _]: Point| {
        [1.0, 0.0, 0.0, if x.abs().max(y.abs()) < 0.5 * width { 0.4 / (width * width) } else { 1e-8 }]
    };
    for method in GRP {
        let mut run = advanced(&model(AIR), &on(mesh, method).initial(data), 0.6);
        let front = |step: u32| {
            let (angle, mut radii) = (
                f64::from(step) * std::f64::consts::PI / 24.0,
                (0..400).rev().map(|step| f64::from(step) / 400.0),
            );
            radii.find(|r| run.sample([r * angle.cos(), r * angle.sin(), 0.0]).unwrap()[0] > 2.5).unwrap()
        };
        let fronts: Vec<f64> = (0..=12).map(front).collect();
        // Sedov's radius for a unit of energy is 1.004 √t.
        assert!(
            peak_to_peak(&fronts) < 0.5 * width && departure(&fronts, 1.004 * 0.6_f64.sqrt()) < width,
            "{method:?}: {fronts:?}"
        );
    }
}

#[test]
fn a_bow_shock_at_mach_20_has_no_bump() {
    let (mesh, stream) = (mesh(&[Grid::new(-2.0, 0.0, 48), Grid::new(-2.0, 2.0, 96)]), [1.4, 20.0, 0.0, 1.0]);
    let problem = |method| on(mesh, method).initial(move |_| stream).solid(|point| radius(point) < 1.0);
    for method in GRP {
        let inflow = Patch::new(Boundary::inflow(move |_| stream));
        let mut run = advanced(&model(AIR), &problem(method).boundary(MeshSide::Left, inflow), 0.7);
        for y in [0.0, 0.1, -0.2, 0.3, -0.4] {
            let mut places = (0..400).map(|step| f64::from(step) / 400.0 - 2.0);
            let front = places.find(|&x| run.sample([x, y, 0.0]).unwrap()[3] > 230.0).unwrap();
            // Billig's fit to experiments (J. Spacecraft 4, 1967): a stand-off of 0.39 radii, and a radius of 1.69.
            assert!((front + 1.39 - y * y / (2.0 * 1.69)).abs() < 0.05, "{method:?} at {y}: {front}");
        }
        // Rayleigh's pitot pressure.
        assert_near(run.sample([-1.02, 0.0, 0.0]).unwrap()[3], 515.5, 0.03);
    }
}

#[test]
fn thin_meshes_give_the_answer_of_a_line() {
    let (air, line, across) = (model(AIR), Grid::new(0.0, 1.0, 64), |cells| Grid::new(0.0, 1.0, cells));
    let meshes = [
        (mesh(&[line, across(1)]), 0, 1e-14),
        (mesh(&[across(1), across(1), line]), 2, 1e-14),
        (mesh(&[line, across(2)]), 0, 4e-4),
        (mesh(&[across(2), line]), 1, 4e-4),
        (mesh(&[across(2), across(3), line]), 2, 4e-4),
    ];
    for &method in Method::ALL {
        // By then the shock has left.
        let problem = Problem::new(line)
            .initial_until(0.5, |_| INSIDE)
            .initial(|_| OUTSIDE)
            .scheme(Scheme::new(method));
        let mut run = air.simulate(&problem).unwrap();
        run.advance_to(0.4).unwrap();
        let density = run.values().swap_remove(0);
        for (mesh, axis, most) in meshes {
            let rest = &[0.0; 3][..mesh.axes().len()];
            let problem = on(mesh, method).initial_where(|point| point[axis] < 0.5, |_| state(&INSIDE, rest));
            let found = solved(&air, &problem.initial(|_| state(&OUTSIDE, rest)), 0.4).swap_remove(0);
            let expected: Vec<f64> =
                (0..mesh.cells()).map(|cell| density[place(&mesh, cell, axis).0]).collect();
            assert!(
                mean_distance(&found, &expected) < most,
                "{method:?} {mesh:?}: {}",
                mean_distance(&found, &expected)
            );
        }
    }
}

#[test]
fn a_periodic_mesh_has_no_seam_or_corner() {
    // A blast and a solid, moved across the corner by whole cells.
    let mesh = mesh(&[Grid::new(0.0, 40.0, 40), Grid::new(0.0, 32.0, 32)]);
    let density = |[i, j]: [usize; 2]| {
        let cell = move |[x, y, _]: Point| [(x as usize + i) % 40, (y as usize + j) % 32];
        let is_in = move |point, low: [usize; 2], size: usize| {
            (0..2).all(|axis| (low[axis]..low[axis] + size).contains(&cell(point)[axis]))
        };
        let problem = on(mesh, Method::Grp5)
            .initial(move |point| [1.0, 0.5, 0.3, if is_in(point, [18, 14], 4) { 100.0 } else { 1.0 }]);
        let problem =
            problem.solid(move |point| is_in(point, [24, 12], 5)).other_boundaries(&Boundary::periodic());
        let values = solved(&model(AIR), &problem, 4.0).swap_remove(0);
        (0..mesh.cells())
            .map(|cell| values[(cell % 40 + 40 - i) % 40 + 40 * ((cell / 40 + 32 - j) % 32)])
            .collect::<Vec<_>>()
    };
    for shift in [[20, 16], [26, 14]] {
        assert!(mean_distance(&density([0, 0]), &density(shift)) < 1e-10, "{shift:?}");
    }
}

#[test]
fn a_shear_layer_at_rest_stays_sharp() {
    let data = |[x, _, _]: Point| if x < 0.0 { [1.0, 0.0, 0.7, 1.0] } else { [0.1, 0.0, -0.4, 1.0] };
    for &method in Method::ALL {
        let problem = on(centred(1.0, &[20, 8]), method).initial(data);
        let (before, after) = (solved(&model(AIR), &problem, 0.0), solved(&model(AIR), &problem, 1.0));
        let changes: Vec<f64> =
            before.iter().zip(&after).map(|(before, after)| distance(before, after)).collect();
        // A contact at rest turns round-off in its pressure into about 1e-10, on a line too.
        assert!(largest(&changes) < 1e-8, "{method:?}: {changes:?}");
    }
}

#[test]
fn a_lake_with_islands_and_a_barely_wet_cell_stays_still() {
    let bed = |[x, y, _]: Point| match (x.floor(), y.floor()) {
        (3.0, 4.0) => 1.0 - 1e-11,
        _ => 0.6 + 0.7 * (0.5 * x).sin() * (0.4 * y).cos(),
    };
    for &method in Method::ALL {
        let problem = on(centred(12.0, &[24, 24]), method)
            .bed(bed)
            .initial(|point| [(1.0 - bed(point)).max(0.0), 0.0, 0.0]);
        let (before, after) = (solved(&model(WATER), &problem, 0.0), solved(&model(WATER), &problem, 30.0));
        assert!(before[0].contains(&0.0) && before[0].iter().any(|&depth| depth > 0.0 && depth < 1e-10));
        assert!(
            distance(&before[0], &after[0]) < 1e-13 && largest(after[1].iter().chain(&after[2])) < 1e-11,
            "{method:?}"
        );
    }
}

#[test]
fn looking_at_a_run_changes_nothing_and_shows_its_own_time() {
    let (air, problem) = (model(AIR), explosion(centred(1.0, &[40, 32]), Method::Grp5));
    let mut run = air.simulate_mesh(&problem).unwrap();
    (0..6).for_each(|_| run.step(0.25).unwrap());
    let (values, cell) = (run.values().unwrap(), 16 * 40 + 29);
    assert!(mean_distance(&values[0], &solved(&air, &problem, run.time())[0]) < 1e-4);
    let sample = run.sample(run.mesh().centre(cell)).unwrap();
    assert!(sample.iter().zip(&values).all(|(sample, values)| (sample - values[cell]).abs() < 1e-12));
    run.advance_to(0.25).unwrap();
    assert_eq!(run.values().unwrap(), solved(&air, &problem, 0.25));
}

#[test]
fn a_late_jet_is_not_stepped_over() {
    // The steps before it are long, so the one that meets it fails, and those since the last copy are taken again.
    let jet = Boundary::inflow(|t| if t < 1.0 { [1.0, 0.0, 0.0, 1.0] } else { [1.0, 50.0, 0.0, 1.0] });
    let problem = on(centred(1.0, &[40, 20]), Method::Grp3).initial(|_| [1.0, 0.0, 0.0, 1.0]);
    let problem = problem
        .boundary(MeshSide::Left, Patch::new(jet).within(|[_, y, _]| y.abs() < 0.2))
        .boundary(MeshSide::Left, Patch::new(Boundary::wall()));
    let run = advanced(&model(AIR), &problem.other_boundaries(&Boundary::wall()), 1.02);
    assert!(run.counters().retries > 0);
    assert_near(run.balances()[0].total, 4.0 + 50.0 * 0.4 * 0.02, 1e-10);
}
