//! Each kind of end, with flow in both directions.

use crate::support::*;
use fastrand::Rng;
use std::f64::consts::PI;
use wavefan::{Boundary, Grid, Problem};

fn inflow(names: &[&str], state: &[f64], direction: f64) -> String {
    let signed = |v: usize| if v == 1 { direction * state[v] } else { state[v] };
    let values: Vec<String> = (0..state.len()).map(|v| format!("{} = {:?}", names[v], signed(v))).collect();
    format!("{{ kind = 'inflow', {} }}", values.join(", "))
}

/// The largest echo of a shock of this `speed` that leaves on the right, over its height in variable `v`.
fn echo(
    system: &str,
    [behind, ahead]: [&[f64]; 2],
    (speed, back): (f64, f64),
    v: usize,
    rng: &mut Rng,
) -> f64 {
    let (direction, cells) = (either_sign(rng), rng.usize(100..500));
    // The echo runs back at the speed `back`, and is looked at before it is gone.
    let (left_at, wait) = (0.3 / speed, 0.05 / speed + uniform(rng, 0.0, 0.2) / back);
    let boundary = ends(&inflow(model(system).variables(), behind, direction), "'outflow'", direction);
    let case = with(
        jump(system, [behind, ahead], 0.7, direction, left_at + wait),
        &[("boundary", &boundary), ("grid.cells", &cells.to_string())],
    );
    // The same shock in a tube twice as long has the same ripples from its start, but no echo.
    let long = [
        ("grid.x", if direction > 0.0 { "[0, 2]" } else { "[-1, 1]" }),
        ("grid.cells", &(2 * cells).to_string()),
    ];
    let echoes = GRP.map(|method| {
        let (found, free) = (run(&case, method, &[]), run(&case, method, &long));
        distance(&found.values[v], &between(&free, free.variables[v], 0.0, 1.0)) / (behind[v] - ahead[v])
    });
    assert!(largest(&echoes) < 0.03, "{echoes:?}: {}", case.text());
    largest(&echoes)
}

#[test]
fn shocks_and_bores_leave_through_outflow() {
    let (mut rng, mut worst) = (Rng::with_seed(17), [0.0_f64; 2]);
    for _ in 0..sweep_size(1000) {
        let (gamma, stream) = (uniform(&mut rng, 1.1, 3.0), uniform(&mut rng, -0.8, 0.8));
        let ([rho, u, p], speed) = behind_shock(gamma, 1.0 + logarithmic(&mut rng, 0.01, 4.0));
        let sides: [&[f64]; 2] = [&[rho, u + stream, p], &[1.0, stream, 1.0]];
        worst[0] =
            worst[0].max(echo(&ideal(gamma), sides, (speed + stream, (gamma * p / rho).sqrt()), 2, &mut rng));

        let (h, stream) = (1.0 + logarithmic(&mut rng, 0.01, 10.0), uniform(&mut rng, -2.5, 2.5));
        let speed = (9.81 * h * (h + 1.0) / 2.0).sqrt();
        let sides: [&[f64]; 2] = [&[h, speed * (1.0 - 1.0 / h) + stream], &[1.0, stream]];
        worst[1] = worst[1].max(echo(WATER, sides, (speed + stream, (9.81 * h).sqrt()), 0, &mut rng));
    }
    println!("echoes of at most {:.1}% of a shock and {:.1}% of a bore", 100.0 * worst[0], 100.0 * worst[1]);
}

/// Checks that the end `near` brings the fluid at rest to this state, which then stays.
fn assert_settles(system: &str, rest: &[f64], near: &str, expected: &[f64], (direction, end): (f64, f64)) {
    let case = with(
        problem(system, &[rest], end),
        &[("boundary", &ends(near, "'outflow'", direction)), ("grid.cells", "100")],
    );
    each_method(&case, |method, result| {
        for (v, &value) in expected.iter().enumerate() {
            let (value, height) = if v == 1 { (direction * value, value) } else { (value, value - rest[v]) };
            let miss = departure(&result.values[v], value) / height.abs();
            assert!(miss < 0.03, "{miss} in {}, {method:?}: {}", result.variables[v], case.text());
        }
    });
}

#[test]
fn every_imposed_end_pushes_and_draws_to_the_exact_state() {
    let mut rng = Rng::with_seed(19);
    for index in 0..sweep_size(250) {
        let (direction, pushes) = (either_sign(&mut rng), index % 2 == 0);
        // Behind one shock or one fan that runs into gas at rest.
        let gas = if pushes {
            behind_shock(1.4, uniform(&mut rng, 1.04, 1.6)).0
        } else {
            let cooling = uniform(&mut rng, 0.9, 0.99);
            [cooling.powi(5), 5.0 * 1.4_f64.sqrt() * (cooling - 1.0), cooling.powi(7)]
        };
        let heat = if pushes { 1.0 + gas[0] * gas[1] * gas[1] / (7.0 * gas[2]) } else { 1.0 };
        for near in [
            format!("{{ kind = 'pressure', p = {} }}", gas[2]),
            format!(
                "{{ kind = 'reservoir', rho = {}, p = {} }}",
                gas[0] * heat.powf(2.5),
                gas[2] * heat.powf(3.5)
            ),
            inflow(&["rho", "u", "p"], &gas, direction),
        ] {
            assert_settles(AIR, &[1.0, 0.0, 1.0], &near, &gas, (direction, 30.0));
        }

        let h = if pushes { uniform(&mut rng, 1.05, 2.0) } else { uniform(&mut rng, 0.6, 0.95) };
        let u = if pushes {
            (h - 1.0) * (9.81 * (h + 1.0) / (2.0 * h)).sqrt()
        } else {
            2.0 * 9.81_f64.sqrt() * (h.sqrt() - 1.0)
        };
        for near in [
            format!("{{ kind = 'depth', h = {h} }}"),
            format!("{{ kind = 'discharge', q = {} }}", direction * h * u),
            inflow(&["h", "u"], &[h, u], direction),
        ] {
            assert_settles(WATER, &[1.0, 0.0], &near, &[h, u], (direction, 5.0));
        }
    }
}

#[test]
fn a_wall_stops_flow_towards_it_and_away_from_it() {
    let mut rng = Rng::with_seed(23);
    for _ in 0..sweep_size(250) {
        let (u, direction) = (uniform(&mut rng, -3.0, 1.5), either_sign(&mut rng));
        let p = model(AIR).riemann(&[1.0, -u, 1.0], &[1.0, u, 1.0]).unwrap().states()[1][2];
        let case = with(
            problem(AIR, &[&[1.0, direction * u, 1.0]], 0.25),
            &[("boundary", &ends("'wall'", "'outflow'", direction))],
        );
        for method in GRP {
            let at_the_wall =
                between(&run(&case, method, &[]), "p", 0.5 - 0.5 * direction, 0.5 - 0.35 * direction);
            assert!(departure(&at_the_wall, p) < 0.01 * p);
        }
    }
}

#[test]
fn inflow_through_a_pressure_end_keeps_the_entropy_of_one_shock() {
    assert_settles(
        AIR,
        &[1.0, 0.0, 1.0],
        "{ kind = 'pressure', p = 1.1 }",
        &[1.0704, 0.0811, 1.1],
        (1.0, 20.0),
    );
    let boundary =
        "{ left = { kind = 'pressure', p = 1.01 }, right = { kind = 'reservoir', rho = 1, p = 1 } }";
    let settings = [("system.area", "1 + x"), ("grid.cells", "100"), ("boundary", boundary)];
    each_method(&with(problem(AIR, &[&[1.0, 0.0, 1.0]], 30.0), &settings), |_, result| {
        assert_near(result.values[2][0] / result.values[0][0].powf(1.4), 1.0, 0.02);
        assert!(result.values[0].iter().all(|rho| (0.2..1.5).contains(rho)));
    });
}

#[test]
fn a_flood_into_a_dry_channel_delivers_its_integral() {
    for (q, volume) in [
        ("exp(-((t - 600)/100)^2)", 100.0 * PI.sqrt()),
        ("exp(-((t - 1800)/100)^2)", 100.0 * PI.sqrt()),
        ("50*exp(-((t - 3000.3)/0.01)^2)", 0.5 * PI.sqrt()),
        ("max(0, 2 - abs(t - 2000)/30)", 120.0),
        ("if(t > 777 and t < 777.25, 4, 0)", 1.0),
        ("1e-40", 3.6e-37),
    ] {
        for (depth, bed, direction) in
            [(0.0, "", 1.0), (1e-6, "", -1.0), (0.0, "0.001*x", -1.0), (0.5, "", 1.0)]
        {
            let boundary =
                ends(&format!("{{ kind = 'discharge', q = '{direction}*{q}' }}"), "'wall'", direction);
            let mut settings = vec![("grid", "{ x = [0, 1000], cells = 100 }"), ("boundary", &boundary)];
            settings.extend((!bed.is_empty()).then_some(("system.bed", bed)));
            println!("{q}, {depth}, {bed}");
            each_method(&with(problem(WATER, &[&[depth, 0.0]], 3600.0), &settings), |_, result| {
                let (gain, slack) = (result.balances[0].total - 1000.0 * depth, 1e-9 * depth);
                assert!((gain - volume).abs() < 1e-4 * volume + slack, "{gain} is not {volume}");
                assert!(result.counters.steps < 5000);
            });
        }
    }
}

#[test]
fn a_hydrograph_in_a_table_or_a_closure_delivers_its_integral() {
    let shell = Shell::new();
    shell.write("q.csv", "t,q\n0,0\n40000,0\n40001,3\n40002,0\n86400,0\n");
    let end = format!("{{ kind = 'discharge', q = {{ file = '{}' }} }}", shell.path("q.csv").display());
    let settings = [("grid", "{ x = [0, 1000], cells = 50 }"), ("boundary", &ends(&end, "'wall'", 1.0))];
    each_method(&with(problem(WATER, &[&[0.0, 0.0]], 86400.0), &settings), |_, result| {
        assert_near(result.balances[0].total, 3.0, 1e-6);
    });
    let hour = Boundary::discharge(|t| (1.0 - (t - 40000.0).abs() / 1800.0).max(0.0));
    let channel =
        Problem::new(Grid::new(0.0, 1000.0, 50)).initial(|_| [0.0, 0.0]).boundaries(hour, Boundary::wall());
    let mut run = model(WATER).simulate(&channel).unwrap();
    run.advance_to(86400.0).unwrap();
    assert_near(run.balances()[0].total, 1800.0, 1e-5);
}

#[test]
fn a_pulse_shorter_than_a_step_delivers_its_impulse() {
    for (pulse, duration) in [
        ("(t > 0.1)*(t < 0.101)", 1e-3),
        ("(t > 0.1)*(t < 0.103)", 3e-3),
        ("(abs(t - 0.2345) < 1e-6)", 2e-6),
        ("exp(-((t - 0.15)/1e-5)^2)", 1e-5 * PI.sqrt()),
        ("(t > 0.1)*(t - 0.1)/1e-5*exp(-max(0, t - 0.1)/1e-5)", 1e-5),
    ] {
        for direction in [1.0, -1.0] {
            let boundary =
                ends(&format!("{{ kind = 'pressure', p = '1 + 0.001*{pulse}' }}"), "'outflow'", direction);
            let case = with(
                problem(AIR, &[&[1.4, 0.0, 1.0]], 0.6),
                &[("boundary", &boundary), ("grid.cells", "100")],
            );
            each_method(&case, |_, result| {
                assert_near(mean(result, "p", 0.0, 1.0) - 1.0, 1e-3 * duration, 0.01)
            });
        }
    }
}
