//! Systems that are given as formulas, against the built-in ones and exact solutions.

use crate::support::*;
use crate::typed::{self, custom, scalar};
use serde_json::json;
use wavefan::Method::{Grp2, Grp3, Grp5};
use wavefan::{Case, InstructionSet, RunOptions, RunResult, WaveKind};

#[test]
fn errors_are_within_15_percent_of_the_built_in_systems() {
    let (air, water) =
        (typed::ideal_gas(1.4), typed::like(&json!({ "name": "shallow-water", "gravity": 9.81 })));
    for method in GRP {
        for (name, system, cells) in
            [("sod", &air, "400"), ("smooth", &air, "80"), ("dam-break", &water, "400")]
        {
            let errors = [&[][..], &[("system", system.as_str())]]
                .map(|settings| error(&run(&bundled(name, settings), method, &[("grid.cells", cells)])));
            assert!(errors[1] < 1.15 * errors[0], "{name} {method:?}: {errors:?}");
        }
        for name in ["blast", "shu-osher"] {
            let errors =
                [AIR, &air].map(|system| crate::accuracy::error_against_reference(name, method, system));
            assert!(errors[1] < 1.15 * errors[0], "{name} {method:?}: {errors:?}");
        }
    }
}

#[test]
fn fronts_are_tracked() {
    let tracked = |case: &Case| error(&run(case, Grp5, &[("scheme.track", "true"), ("grid.cells", "100")]));
    assert!(tracked(&bundled("sod", &[("system", &typed::ideal_gas(1.4))])) < 1e-8);
    assert!(tracked(&bundled("solute", &[])) < 1e-7 && tracked(&bundled("isothermal", &[])) < 1e-7);
    assert!(tracked(&problem(&scalar("u*(1 - u)"), &[&[0.9], &[0.2]], 0.3)) < 1e-9);
}

#[test]
fn a_dam_breaks_onto_a_dry_bed() {
    let water = typed::like(&json!({ "name": "shallow-water", "gravity": 9.81 }));
    each_method(&bundled("dam-break-dry", &[("system", &water)]), |method, result| {
        assert!(error(result) < if method == Grp5 { 1.2e-3 } else { 1e-2 }, "{}", error(result));
    });
}

#[test]
fn a_mesh_has_fourth_order_and_each_wall_turns_its_own_velocity_round() {
    let vortex = bundled("vortex", &[("system", &typed::planar_air()), ("time.end", "0.5")]);
    let errors = ["[48, 48]", "[96, 96]"].map(|cells| error(&run(&vortex, Grp5, &[("grid.cells", cells)])));
    assert!(errors[0] > 14.0 * errors[1], "{errors:?}");
    // A standing wave in a box, whose sound is three times as fast along z.
    let fluxes: [&[&str]; 3] = [&["u", "p", "0", "0"], &["v", "0", "p", "0"], &["3*w", "0", "0", "3*p"]];
    let text = format!(
        "system = {}\ngrid = {{ x = [0, 1], y = [0, 1], z = [0, 1], cells = 16 }}\ntime.end = 0.2\nboundary.all = 'wall'\n\
         initial = [{{ p = 'cos(pi*x)*cos(pi*y)*cos(pi*z)', u = 0, v = 0, w = 0 }}]\n\
         exact.p = 'cos(pi*x)*cos(pi*y)*cos(pi*z)*cos(sqrt(11)*pi*t)'",
        custom("p u v w", &["p", "u", "v", "w"], &fluxes, "odd = ['u', 'v', 'w']")
    );
    let found = error(&run(&Case::parse("box", &text).unwrap(), Grp5, &[]));
    assert!(found < 1e-4, "{found}");
}

/// A Burgers wave and one of constant speed, mixed, whose speeds cross.
fn crossing() -> String {
    custom("a b", &["a + b", "a - b"], &[&["(a + b)^2/2", "0.3*(a - b)"]], "")
}

#[test]
fn where_speeds_cross_a_run_is_still_right() {
    // The fan of a + b opens across the speed of a - b.
    let case = problem(&crossing(), &[&[0.4, -0.6], &[0.3, 0.5]], 0.4);
    for method in GRP {
        let result = run(&case, method, &[]);
        let miss = |cell: usize| {
            let (speed, [a, b]) = ((result.x[cell] - 0.5) / 0.4, [0, 1].map(|v| result.values[v][cell]));
            (a + b - speed.clamp(-0.2, 0.8)).abs() + (a - b - if speed < 0.3 { 1.0 } else { -0.2 }).abs()
        };
        let error = (0..400).map(miss).sum::<f64>() / 400.0;
        assert!(error < if method == Grp2 { 6e-3 } else { 4e-3 }, "{method:?}: {error}");
    }
    // An Alfvén wave along the field, where its speed meets those of the fast and the slow wave.
    let mhd = typed::like(&json!({ "name": "mhd", "gamma": 2.0, "bx": 1.0 }));
    let wave = ["1", "0", "-1e-5*sin(2*pi*x)", "0", "0.5", "1e-5*sin(2*pi*x)", "0"];
    let case = with(problem(&mhd, &[&wave], 0.25), &[PERIODIC, ("exact.by", "'1e-5*sin(2*pi*(x - t))'")]);
    let found = error(&run(&case, Grp5, &[("grid.cells", "64")]));
    assert!(found < 1e-10, "{found}");
}

#[test]
fn eight_variables_with_repeated_speeds_carry_each_tracer_apart() {
    let tracers = ["a", "b", "c", "d", "e", "f"];
    let [amounts, flows] = ["h", "h*u"].map(|factor| tracers.map(|name| format!("{factor}*{name}")));
    let list = |first: [&'static str; 2], rest: &[String; 6]| {
        first.into_iter().chain(rest.iter().map(String::as_str)).map(String::from).collect::<Vec<_>>()
    };
    let [conserved, flux] = [list(["h", "h*u"], &amounts), list(["h*u", "h*u^2 + h^2/2"], &flows)];
    let [conserved, flux] =
        [&conserved, &flux].map(|list| list.iter().map(String::as_str).collect::<Vec<_>>());
    let system = custom("h u a b c d e f", &conserved, &[&flux], "");
    let case = problem(
        &system,
        &[&[2.0, 0.0, 1.0, 0.0, 5.0, 0.0, 1e-9, -3.0], &[1.0, 0.0, 0.0, 1.0, 5.0, 0.0, 0.0, 3.0]],
        0.25,
    );
    let kinds: Vec<_> = case.riemann().unwrap().waves().iter().map(|wave| wave.kind).collect();
    assert_eq!(kinds, [WaveKind::Rarefaction, WaveKind::Contact, WaveKind::Shock]);
    each_method(&case, |method, result| {
        assert!(departure(&result.values[4], 5.0) < 1e-12 && largest(&result.values[5]) == 0.0);
        let errors = &result.comparison.as_ref().unwrap().errors;
        assert!(method.order() < 3 || (errors[2].l1 < 2e-3 && errors[6].l1 < 2e-12), "{errors:?}");
    });
}

#[test]
fn a_change_of_units_of_variables_or_of_threads_changes_nothing() {
    let (air, plain) = (typed::ideal_gas(1.4), |result: &RunResult, v: usize, unit: f64| {
        result.values[v].iter().map(|value| value / unit).collect::<Vec<_>>()
    });
    let solute = |depth: f64, dose: f64| {
        let [left, right] = [2.0, 1.0].map(|h: f64| (h * depth).to_string());
        let settings = [
            ("constants.g", (9.81 / depth).to_string()),
            ("initial.0.h", left),
            ("initial.1.h", right),
            ("initial.0.c", dose.to_string()),
        ];
        run(&bundled("solute", &settings.each_ref().map(|(key, value)| (*key, value.as_str()))), Grp5, &[])
    };
    let (usual, other) = (solute(1.0, 1.0), solute(3e-11, 7e14));
    assert!(
        distance(&usual.values[0], &plain(&other, 0, 3e-11)) < 1e-9
            && distance(&usual.values[2], &plain(&other, 2, 7e14)) < 1e-8
    );

    let sod = bundled("sod", &[("system", &air), ("grid.cells", "17000"), ("time.end", "0.03")]);
    let with_options = |options: RunOptions| sod.run(options).unwrap().values.concat();
    let one = with_options(RunOptions::new().threads(1));
    assert_eq!(one, with_options(RunOptions::new().threads(2)));
    assert!(distance(&one, &with_options(RunOptions::new().instruction_set(InstructionSet::Scalar))) < 1e-9);

    // The same gas by its temperature, in another order.
    let energy = "rho*T/0.4 + rho*u^2/2";
    let system = custom(
        "T u rho",
        &[energy, "rho", "rho*u"],
        &[&[&format!("u*({energy} + rho*T)"), "rho*u", "rho*u^2 + rho*T"]],
        "",
    );
    let result = run(&problem(&system, &[&[1.0, 0.0, 1.0], &[0.8, 0.0, 0.125]], 0.2), Grp3, &[]);
    assert_near(mean(&result, "rho", 0.72, 0.82), 0.265574, 2e-3);
}

#[test]
fn given_speeds_eigenvectors_and_scales_are_used() {
    let keys =
        "speeds = ['u + c', 'u - c'], eigenvectors = [['rho', 'c'], ['rho', '-c']], scales = { u = 'c' }";
    let given = custom("rho u", &["rho", "rho*u"], &[&["rho*u", "rho*u^2 + c^2*rho"]], keys);
    let errors = [&[][..], &[("system", given.as_str())]]
        .map(|settings| error(&run(&bundled("isothermal", settings), Grp5, &[])));
    assert_near(errors[1], errors[0], 1e-6);
}

#[test]
fn a_flux_may_have_no_series_at_zero() {
    // A kinematic wave runs onto dry ground at the speed 1.
    each_method(&problem(&scalar("u^(5/3)"), &[&[1.0], &[0.0]], 0.3), |_, result| {
        assert!((steepest(result, "u", 0.0) - 0.8).abs() < 0.003);
    });
}

#[test]
fn traffic_has_its_fan_and_its_shock() {
    let result = run(&bundled("traffic", &[]), Grp5, &[]);
    let exact = |x: f64| if x < -1.0 - 0.3 * 0.8 { 0.3 } else { (0.5 - 0.5 * x / 0.8).clamp(0.0, 1.0) };
    let miss: f64 = result.x.iter().zip(&result.values[0]).map(|(&x, rho)| (rho - exact(x)).abs()).sum();
    assert!(miss / 300.0 < 1e-3, "{miss}");
}

#[test]
fn buckley_leverett_has_welges_tangent() {
    let (case, front) = (bundled("buckley-leverett", &[]), (1.0_f64 / 3.0).sqrt());
    let (solution, speed) = (case.riemann().unwrap(), (1.0 + 3_f64.sqrt()) / 2.0);
    assert_eq!(
        solution.waves().iter().map(|wave| wave.kind).collect::<Vec<_>>(),
        [WaveKind::Rarefaction, WaveKind::Shock]
    );
    assert_near(solution.states()[1][0], front, 1e-10);
    assert_near(solution.waves()[1].speeds[0], speed, 1e-12);
    for method in GRP {
        let result = run(&case, method, &[("grid.cells", "800")]);
        assert!((steepest(&result, "s", 0.5) - speed).abs() < 0.01 && error(&result) < 1e-3);
    }
}

#[test]
fn acoustics_has_the_order_of_each_scheme() {
    for (method, least) in [(Grp2, 1.8), (Grp3, 2.9), (Grp5, 4.9)] {
        let errors = ["100", "200"]
            .map(|cells| error(&run(&bundled("acoustics", &[]), method, &[("grid.cells", cells)])));
        assert!((errors[0] / errors[1]).log2() > least, "{method:?}: {errors:?}");
    }
}

#[test]
fn isothermal_gas_meets_its_invariant_and_its_shock_relation() {
    let case = bundled("isothermal", &[]);
    let [rho, u] = case.riemann().unwrap().states()[1][..] else { panic!() };
    assert_near(u, (8.0 / rho).ln(), 1e-12);
    assert_near(u, (rho - 1.0) / rho.sqrt(), 1e-12);
    assert_near(mean(&run(&case, Grp5, &[]), "rho", 0.1, 0.6), rho, 1e-3);
}

#[test]
fn blood_has_the_tourniquets_plateau_and_the_damping_of_linear_theory() {
    let (beta, [wide, narrow]) = (
        1e7 / (1060.0 * std::f64::consts::PI.sqrt()),
        [0.005, 0.004].map(|r: f64| std::f64::consts::PI * r * r),
    );
    let speed = |a: f64| (0.5 * beta * a.sqrt()).sqrt();
    let result = run(&bundled("artery", &[("constants.viscosity", "0")]), Grp5, &[]);
    let [a, u] = ["a", "u"].map(|name| mean(&result, name, -0.01, 0.02));
    assert_near(u, 4.0 * (speed(wide) - speed(a)), 1e-3);
    assert_near(u * u, beta / 3.0 * (a.powf(1.5) - narrow.powf(1.5)) * (1.0 / narrow - 1.0 / a), 1e-3);
    // A small standing wave obeys the telegraph equation.
    let (decay, k) = (4.0 * std::f64::consts::PI * 3.3e-6 / narrow, std::f64::consts::PI / 2.0);
    let frequency = ((k * speed(narrow)).powi(2) - decay * decay).sqrt();
    let course = format!("exp(-{decay}*t)*(cos({frequency}*t) + {}*sin({frequency}*t))", decay / frequency);
    let (initial, exact) = (
        format!("[{{ a = '{narrow}*(1 + 1e-6*cos({k}*x))', u = 0 }}]"),
        format!("'{narrow}*(1 + 1e-6*cos({k}*x)*{course})'"),
    );
    let settings = [
        ("grid", "{ x = [0, 2], cells = 40 }"),
        ("initial", &initial),
        ("exact.a", &exact),
        ("time.end", "1"),
        WALLS,
    ];
    assert!(error(&run(&bundled("artery", &settings), Grp5, &[])) < 1e-10 * narrow);
}

#[test]
fn a_solute_rides_on_stokers_dam_break() {
    let (water, case) = (model(WATER).riemann(&[2.0, 0.0], &[1.0, 0.0]).unwrap(), bundled("solute", &[]));
    let (middle, result) = (&water.states()[1], run(&case, Grp5, &[]));
    assert!(distance(&case.riemann().unwrap().states()[1], &[middle[0], middle[1], 1.0]) < 1e-12);
    assert_near(mean(&result, "h", -15.0, 30.0), middle[0], 5e-4);
    assert!(
        (steepest(&result, "c", -50.0) - 8.0 * middle[1]).abs() < 0.5
            && departure(&result.values[2], 0.5) < 0.51
    );
}

#[test]
fn a_detonation_settles_into_the_znd_profile() {
    let (gamma, heat, half) = (1.2_f64, 50.0, 11.0_f64);
    let speed = 1.6_f64.sqrt() * ((gamma + half).sqrt() + half.sqrt());
    // The volume and the pressure on the Rayleigh line where this share of the fuel is left.
    let state = |fuel: f64| {
        let (square, released) = (speed * speed, 2.0 * (gamma * gamma - 1.0) * heat * (1.0 - fuel));
        let volume = (gamma * (square + 1.0) - ((square - gamma).powi(2) - released * square).sqrt())
            / ((gamma + 1.0) * square);
        (volume, 1.0 + square * (1.0 - volume))
    };
    let stride =
        |fuel: f64| speed * state(fuel).0 / (6.0 * fuel * (-20.0 / (state(fuel).0 * state(fuel).1)).exp());
    let half_length: f64 = (0..1000).map(|i| stride(0.5 + (f64::from(i) + 0.5) / 2000.0) / 2000.0).sum();
    let result = run(
        &bundled("detonation", &[("grid", "{ x = [-16, 4], cells = 320 }"), ("time.end", "16")]),
        Grp3,
        &[],
    );
    let (front, [_, _, p, fuel]) = (steepest(&result, "p", -16.0), &result.values[..]) else { panic!() };
    let halfway = result.x[fuel.iter().position(|&left| left > 0.5).unwrap()];
    assert!((front - halfway - half_length).abs() < 0.07, "{front} {halfway} {half_length}");
    assert_near(largest(p), state(1.0).1, 0.01);
    for cell in (0..320).filter(|&cell| (front - 6.0..front - 0.3).contains(&result.x[cell])) {
        assert_near(p[cell], state(fuel[cell]).1, 0.01);
    }
}

#[test]
fn a_fan_that_is_not_smooth_at_its_edge_is_left_to_the_capturing_scheme() {
    for flux in ["u^(5/3)", "u^1.5"] {
        let case = with(problem(&scalar(flux), &[&[0.0], &[1.0]], 0.2), &[("grid.cells", "100")]);
        let errors = ["true", "false"].map(|track| error(&run(&case, Grp5, &[("scheme.track", track)])));
        assert!(errors[0] < 1.05 * errors[1] && errors[1] < 3e-3, "{flux}: {errors:?}");
    }
}

#[test]
fn a_fan_may_end_at_an_inflection() {
    // In a Kerr medium a wave has the speed (1 + 3 e²)^(-1/2), which peaks in the empty field ahead.
    let kerr = custom("e b", &["e + e^3", "b"], &[&["b", "e"]], "");
    let solution = model(&kerr).riemann(&[2.0, 0.0], &[0.0, 0.0]).unwrap();
    for speed in [0.6_f64, 0.9, 0.999] {
        assert_near(solution.sample(speed)[0], ((speed.powi(-2) - 1.0) / 3.0).sqrt(), 1e-8);
    }
}

#[test]
fn a_dense_matrix_may_have_a_repeated_speed() {
    // The speeds are 1, 1 and 4, the last for a + b + c.
    let system = custom(
        "a b c",
        &["a", "b", "c"],
        &[&["1.3*a + 0.3*b + 0.3*c", "1.1*a + 2.1*b + 1.1*c", "1.6*a + 1.6*b + 2.6*c"]],
        "",
    );
    let solution = model(&system).riemann(&[3.0, 0.0, 0.0], &[0.0, 0.0, 0.0]).unwrap();
    assert!(solution.waves().iter().all(|wave| wave.kind == WaveKind::Contact));
    assert!(distance(&solution.sample(2.0), &[0.3, 1.1, 1.6]) < 1e-12);
}

#[test]
fn a_wall_turns_the_shear_stress_of_a_solid_round_too() {
    let fluxes: [&[&str]; 2] = [&["-a", "-c", "-4*u", "-2*u", "-v"], &["-c", "-b", "-2*v", "-4*v", "-u"]];
    let text = format!(
        "system = {}\ngrid = {{ x = [0, 1], y = [0, 1], cells = 24 }}\ntime.end = 0.5\nboundary.all = 'wall'\n\
         initial = [{{ u = 'sin(pi*x)*cos(pi*y)', v = '-cos(pi*x)*sin(pi*y)', a = 0, b = 0, c = 0 }}]\n\
         exact.u = 'sin(pi*x)*cos(pi*y)*cos(pi*sqrt(2)*t)'",
        custom("u v a b c", &["u", "v", "a", "b", "c"], &fluxes, "odd = ['u', 'v', 'c']")
    );
    let found = error(&run(&Case::parse("solid", &text).unwrap(), Grp5, &[]));
    assert!(found < 1e-4, "{found}");
}

#[test]
fn a_variable_named_like_a_temperature_flows_in() {
    let case = problem(&custom("T", &["T"], &[&["T"]], ""), &[&[0.0]], 0.5);
    let case = with(case, &[("boundary", "{ left = { kind = 'inflow', T = 2 }, right = 'outflow' }")]);
    each_method(&case, |_, result| assert_near(mean(result, "T", 0.0, 1.0), 1.0, 1e-9));
}
