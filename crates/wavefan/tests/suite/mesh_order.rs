//! The accuracy of the schemes on a mesh, against exact solutions.

use crate::mesh_support::*;
use crate::support::*;
use std::f64::consts::{PI, TAU};
use wavefan::{Boundary, Grid, Mesh, Method, Model, Point};

/// The isentropic vortex of strength 5, as its density, the two components of its swirl, and its pressure.
fn swirl(a: f64, b: f64) -> [f64; 4] {
    let speed = 5.0 / TAU * (0.5 * (1.0 - a * a - b * b)).exp();
    let temperature = 1.0 - speed * speed / 7.0;
    [temperature.powf(2.5), -speed * b, speed * a, temperature.powf(3.5)]
}

fn wrapped(x: f64, period: f64) -> f64 {
    (x + 0.5 * period).rem_euclid(period) - 0.5 * period
}

/// The mean error of the first variable in a periodic flow with this solution.
fn error_of<T: AsRef<[f64]>>(
    model: &Model,
    mesh: Mesh,
    method: Method,
    end: f64,
    exact: impl Fn(Point, f64) -> T + Sync,
) -> f64 {
    let exact = &exact;
    let at = |method, time| {
        on(mesh, method).initial(move |point| exact(point, time)).other_boundaries(&Boundary::periodic())
    };
    mean_distance(&solved(model, &at(method, 0.0), end)[0], &solved(model, &at(Method::Grp5, end), 0.0)[0])
}

fn vortex_error(shape: [usize; 2], method: Method) -> f64 {
    error_of(&model(AIR), centred(10.0, &shape), method, 2.0, |[x, y, _], t| {
        let [rho, u, v, p] = swirl(wrapped(x - t, 20.0), wrapped(y - t, 20.0));
        [rho, 1.0 + u, 1.0 + v, p]
    })
}

#[track_caller]
fn assert_order([coarse, fine]: [f64; 2], refinement: f64, least: f64) {
    let order = (coarse / fine).ln() / refinement.ln();
    println!("errors {coarse:.3e} and {fine:.3e}, order {order:.2}");
    assert!(order >= least, "order {order}, from {coarse:e} and {fine:e}");
}

#[test]
fn the_vortex_is_fourth_order_with_grp5() {
    let errors = [128, 256].map(|cells| vortex_error([cells; 2], Method::Grp5));
    assert!(errors[0] <= 3e-6 && errors[1] <= 1.5e-7, "{errors:?}");
    assert_order(errors, 2.0, 3.8);
    assert_order([[96, 160], [192, 320]].map(|shape| vortex_error(shape, Method::Grp5)), 2.0, 3.8);
}

#[test]
fn the_vortex_is_second_order_with_grp2_and_grp3() {
    for method in [Method::Grp2, Method::Grp3] {
        assert_order([[96, 128], [192, 256]].map(|shape| vortex_error(shape, method)), 2.0, 1.95);
    }
}

/// The means of a field over the cells of a mesh that is half as fine.
fn coarsened(fine: &Mesh, values: &[f64]) -> Vec<f64> {
    let dimensions = fine.axes().len();
    let mut means = vec![0.0; values.len() >> dimensions];
    for (cell, value) in values.iter().enumerate() {
        let coarse = (0..dimensions).map(|axis| (axis, place(fine, cell, axis)));
        means[coarse.map(|(axis, (index, stride))| index / 2 * (stride >> axis)).sum::<usize>()] +=
            value / f64::from(1 << dimensions);
    }
    means
}

/// How far the first variable is from that on a mesh twice as fine, for this shape and for twice that.
fn differences(shape: &[usize], solve: impl Fn(Mesh) -> Vec<f64>) -> [f64; 2] {
    let meshes =
        [1, 2, 4].map(|factor| centred(0.5, &shape.iter().map(|cells| factor * cells).collect::<Vec<_>>()));
    let values = meshes.map(solve);
    [0, 1].map(|level| mean_distance(&values[level], &coarsened(&meshes[level + 1], &values[level + 1])))
}

#[test]
fn nonlinear_waves_in_three_dimensions_have_each_scheme_s_order() {
    let waves = |[x, y, z]: Point| {
        let wave = |phase: f64| 0.05 * (TAU * phase).sin();
        [
            1.0 + wave(x + y),
            0.3 + wave(y + z),
            -0.2 + wave(x + z + 0.25),
            0.1 + wave(x - y),
            1.0 + wave(x + y + z + 0.25),
        ]
    };
    for (method, order) in [(Method::Grp2, 1.9), (Method::Grp3, 1.9), (Method::Grp5, 3.8)] {
        let solve = |mesh| {
            solved(
                &model(AIR),
                &on(mesh, method).initial(waves).other_boundaries(&Boundary::periodic()),
                0.15,
            )
            .swap_remove(0)
        };
        assert_order(differences(&[20, 24, 18], solve), 2.0, order);
    }
}

#[test]
fn walls_keep_fourth_order_for_each_fluid() {
    let hump = |[x, y, _]: Point| 1.0 + 0.1 * (TAU * x).cos() * (PI * y).sin();
    for (system, scale) in [(AIR, 1.0), (DENSE_GAS, 1.0), (JWL, 1.0), (LIQUID, 1e9), (WATER, 0.0)] {
        let model = model(system);
        let line = |point| [hump(point), 0.0, scale * hump(point)][..model.variables().len()].to_vec();
        let speed =
            model.riemann(&line([0.0; 3]), &line([0.0; 3])).unwrap().waves().last().unwrap().speeds[1];
        let data = |point @ [x, y, _]: Point| {
            state(&line(point), &[0.05 * speed * (PI * x).cos() * (TAU * y).cos(), 0.0])
        };
        let solve = |mesh| {
            solved(
                &model,
                &on(mesh, Method::Grp5).initial(data).other_boundaries(&Boundary::wall()),
                0.15 / speed,
            )
            .swap_remove(0)
        };
        assert_order(differences(&[40, 32], solve), 2.0, 3.8);
    }
}

#[test]
fn burgers_follows_its_characteristics() {
    // Over so few steps the order comes up to 4 from below, and a cube is too dear to take it far.
    for (shapes, least) in [([&[120, 168][..], &[240, 336]], 3.8), ([&[40, 48, 32], &[80, 96, 64]], 3.5)] {
        let count = shapes[0].len() as f64;
        let exact = |[x, y, z]: Point, t: f64| {
            let newton = |u: f64, _| {
                let (sin, cos) = (TAU * (x + y + z - count * u * t)).sin_cos();
                u - (u - 1.0 - 0.25 * sin) / (1.0 + 0.25 * TAU * count * t * cos)
            };
            [(0..5).fold(1.0, newton)]
        };
        assert_order(
            shapes.map(|shape| error_of(&model(BURGERS), centred(0.5, shape), Method::Grp5, 0.049, exact)),
            2.0,
            least,
        );
    }
}

#[test]
fn water_over_a_bed_and_gas_around_an_axis_are_second_order() {
    let bed = |[x, y, _]: Point| 0.1 * (TAU * x).sin() * (TAU * y).cos();
    let water = |mesh| {
        let problem = on(mesh, Method::Grp5).bed(bed).other_boundaries(&Boundary::periodic());
        solved(&model(WATER), &problem.initial(move |point| [1.0 - bed(point), 0.5, 0.3]), 0.05)
            .swap_remove(0)
    };
    assert_order(differences(&[48, 60], water), 2.0, 1.9);

    // A pulse that is a sphere, against that on a fine line.
    let (air, pulse) = (model(AIR), |r: f64| 1.0 + 0.2 * (-16.0 * r * r).exp());
    let sphere = wavefan::Problem::new(Grid::new(0.0, 2.0, 2000))
        .area(|r| r * r)
        .initial(|r| [pulse(r), 0.0, pulse(r)]);
    let mut sphere = air.simulate(&sphere.boundaries(Boundary::wall(), Boundary::outflow())).unwrap();
    sphere.advance_to(0.2).unwrap();
    let radial = sphere.values().swap_remove(0);
    let truth =
        |[x, y, _]: Point| [Grid::new(0.0, 2.0, 2000).interpolate(&radial, x.hypot(y)), 0.0, 0.0, 1.0];
    let error = |cells: usize| {
        let ring = || {
            on(mesh(&[Grid::new(0.0, 1.0, cells), Grid::new(-1.0, 1.0, 2 * cells)]), Method::Grp5)
                .cylindrical()
        };
        let found =
            solved(&air, &ring().initial(|[x, y, _]| [pulse(x.hypot(y)), 0.0, 0.0, pulse(x.hypot(y))]), 0.2);
        mean_distance(&found[0], &solved(&air, &ring().initial(truth), 0.0)[0])
    };
    assert_order([32, 64].map(error), 2.0, 1.9);
}

#[test]
fn a_velocity_across_a_line_follows_the_mass_to_fifth_order() {
    // Density and shear that a uniform flow carries along x, on a mesh of one row.
    let wave =
        |[x, _, _]: Point, t: f64| [1.0 + 0.6 * (TAU * (x - t)).sin(), 1.0, 0.1 * (TAU * (x - t)).cos(), 1.0];
    let error = |cells: usize| {
        let at = |time| {
            on(centred(0.5, &[cells, 1]), Method::Grp5)
                .initial(move |point| wave(point, time))
                .other_boundaries(&Boundary::periodic())
        };
        mean_distance(&solved(&model(AIR), &at(0.0), 0.7)[2], &solved(&model(AIR), &at(0.7), 0.0)[2])
    };
    assert_order([60, 120].map(error), 2.0, 4.7);
}
