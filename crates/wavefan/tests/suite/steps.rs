//! Steps in an area, a width or a bed: the flow across one keeps its mass, entropy and head.

use crate::support::*;
use fastrand::Rng;
use wavefan::Method;

#[test]
fn gas_flows_through_a_widening_without_loss() {
    let case = with(
        problem(AIR, &[&[1.0, 0.0, 1.0]], 150.0),
        &[(
            "boundary",
            "{ left = { kind = 'reservoir', rho = 1, p = 1 }, right = { kind = 'pressure', p = 0.99 } }",
        )],
    );
    // The reservoir's gas, expanded along its isentrope to the back pressure.
    let flow = 2.0 * 0.99_f64.powf(1.0 / 1.4) * (7.0 * (1.0 - 0.99_f64.powf(1.0 / 3.5))).sqrt();
    for cells in ["40", "41"] {
        each_method(
            &with(case.clone(), &[("system.area", "if(x < 0.5, 1, 2)"), ("grid.cells", cells)]),
            |_, result| {
                assert_near(mean(result, "rho", 0.1, 0.4) * mean(result, "u", 0.1, 0.4), flow, 1e-3);
                assert!(mean(result, "p", 0.6, 0.9) > mean(result, "p", 0.1, 0.4));
            },
        );
    }
}

#[test]
fn a_step_transmits_and_reflects_sound_as_linear_acoustics_says() {
    let mut rng = Rng::with_seed(13);
    for _ in 0..sweep_size(150) {
        let (ratio, at) = (logarithmic(&mut rng, 0.1, 10.0), uniform(&mut rng, 0.49, 0.51));
        let (step, pulse) = (format!("if(x < {at}, 1, {ratio})"), "1e-6*exp(-((x - 0.25)/0.04)^2)");
        let (raised, water) = (format!("1 + {pulse}"), |u: &str| [format!("1 + {pulse}"), u.into()]);
        let gas = [format!("1.4 + {pulse}"), format!("{pulse}/1.4"), raised];
        let (calm, bed) = (r#"{ name = "shallow-water", gravity = 1 }"#, format!("1 - ({step})^0.5"));
        let shelf = with(
            problem(calm, &[&water(pulse)], 0.45),
            &[
                ("system.bed", &bed),
                ("initial.0.h", &format!("1 + {pulse} - ({bed})")),
                ("output.extra", "['level']"),
            ],
        );
        // The last number is the ratio of the admittances, and the one before it that of the speeds.
        for (case, name, speed, admittance) in [
            (with(problem(AIR, &[&gas], 0.45), &[("system.area", &step)]), "p", 1.0, ratio),
            (with(problem(calm, &[&water(pulse)], 0.45), &[("system.width", &step)]), "h", 1.0, ratio),
            (shelf, "level", ratio.powf(0.25), ratio.powf(0.25)),
        ] {
            each_method(&with(case, &[("grid.x", "[0, 1.25]"), ("grid.cells", "500")]), |_, result| {
                let excess = |from, to| {
                    (mean(result, name, from, to) - 1.0) * between(result, name, from, to).len() as f64
                        / 400.0
                };
                let incident = 0.04e-6 * std::f64::consts::PI.sqrt();
                assert_near(excess(at + 0.01, 1.25), 2.0 / (1.0 + admittance) * speed * incident, 2e-3);
                assert_near(incident + excess(0.0, at - 0.01), 2.0 / (1.0 + admittance) * incident, 2e-3);
            });
        }
    }
}

#[test]
fn a_dam_breaks_over_a_step_alike_wherever_that_lies_in_its_cell() {
    // Bernetti, Titarev and Toro's problem, with the values of SWASHES.
    for (at, direction) in [(10.0, 1.0), (10.02, -1.0), (10.05, 1.0), (10.07, -1.0), (10.099, 1.0)] {
        let is_low = format!("{direction}*(x - {at}) < 0");
        let case = with(
            problem(WATER, &[&[&*format!("if({is_low}, 4, 1)"), "0"]], 1.0),
            &[("system.bed", &format!("if({is_low}, 0, 1)")), ("grid", "{ x = [0, 20], cells = 200 }")],
        );
        each_method(&case, |method, result| {
            let near = |name, offset: f64| {
                mean(result, name, at + direction * offset - 0.1, at + direction * offset + 0.1)
            };
            let tolerance = if method == Method::Godunov { 5e-3 } else { 1e-3 };
            assert_near(near("h", -2.0), 3.0923, tolerance);
            assert_near(near("h", 3.0), 1.8999, tolerance);
            assert_near(near("h", 3.0) * near("u", 3.0), direction * 4.678155, tolerance);
        });
    }
}

#[test]
fn a_river_chokes_on_a_sill_and_in_a_narrows() {
    // Critical flow of 1 m²/s has the head 3/2 g^(-1/3).
    let critical = 1.5 / 9.81_f64.cbrt();
    for (key, shape, head) in [
        ("system.bed", "if(abs(x - 0.503) < 0.1, 0.5, 0)", 0.5 + critical),
        ("system.width", "if(abs(x - 0.503) < 0.1, 0.25, 1)", critical * 16_f64.cbrt()),
    ] {
        let ends = ends("{ kind = 'flow', rate = 1 }", "{ kind = 'depth', h = 0.5 }", 1.0);
        let case = with(
            problem(WATER, &[&[0.6, 0.0]], 30.0),
            &[(key, shape), ("boundary", &ends), ("grid.cells", "60")],
        );
        each_method(&case, |_, result| {
            assert_near(
                mean(result, "h", 0.1, 0.3) + mean(result, "u", 0.1, 0.3).powi(2) / 19.62,
                head,
                2e-3,
            );
        });
    }
}

#[test]
fn a_peaked_weir_or_throat_keeps_its_crest_wherever_that_lies() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..sweep_size(100) {
        let (at, width) = (uniform(&mut rng, 0.4, 0.6), logarithmic(&mut rng, 0.3, 3.0) / 40.0);
        let (peak, grid) = (format!("max(0, 1 - abs(x - {at})/{width})"), ("grid.cells", "40"));
        println!("{peak}");
        let river = ends("{ kind = 'flow', rate = 1 }", "{ kind = 'depth', h = 0.1 }", 1.0);
        let weir =
            with(problem(WATER, &[&[1.0, 0.0]], 15.0), &[("system.bed", &peak), ("boundary", &river), grid]);
        each_method(&weir, |_, result| {
            let head = mean(result, "h", 0.1, 0.2) + mean(result, "u", 0.1, 0.2).powi(2) / 19.62;
            assert_near(head, 1.0 + 1.5 / 9.81_f64.cbrt(), 0.01);
        });
        let vessel = ends("{ kind = 'reservoir', rho = 1, p = 1 }", "{ kind = 'pressure', p = 0.2 }", 1.0);
        let area = format!("1 - 0.9*{peak}");
        let throat = with(
            problem(AIR, &[&[1.0, 0.0, 1.0]], 80.0),
            &[("system.area", &area), ("boundary", &vessel), grid],
        );
        each_method(&throat, |_, result| {
            let choked = 0.1 * 1.4_f64.sqrt() / 1.2_f64.powi(3);
            assert_near(mean(result, "rho", 0.1, 0.2) * mean(result, "u", 0.1, 0.2), choked, 0.01);
        });
    }
}
