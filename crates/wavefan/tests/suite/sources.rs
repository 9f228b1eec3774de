//! Gravity, the friction of pipes, and sources that are typed as formulas.

use crate::support::*;
use wavefan::Method::{Godunov, Grp2, Grp3, Grp5};
use wavefan::{Case, RunOptions};

fn assert_orders(case: &Case) {
    for (method, least) in [(Godunov, 0.8), (Grp2, 1.8), (Grp3, 2.8), (Grp5, 4.6)] {
        let [coarse, fine] = ["80", "160"].map(|cells| run(case, method, &[("grid.cells", cells)]));
        assert_conserves(&fine);
        let order = (error(&coarse) / error(&fine)).log2();
        println!("{}: order {order:.2}", method.name());
        assert!(order > least, "{}", case.text());
    }
}

#[test]
fn manufactured_solutions_keep_each_order_with_each_solver() {
    let (rho, p, cosine) = ("2 + 0.2*sin(2*pi*(x - t))", "1 + 0.2*sin(2*pi*(x - t))", "pi*cos(2*pi*(x - t))");
    let gas = with(
        problem(AIR, &[&[&*rho.replace("- t", ""), "0.5", &p.replace("- t", "")]], 0.5),
        &[
            (
                "source",
                &format!(
                    "{{ mass = '-0.2*{cosine}', momentum = '0.3*{cosine}', energy = '-0.325*{cosine}' }}"
                ),
            ),
            ("exact.rho", rho),
            PERIODIC,
        ],
    );
    for solver in ["auto", "exact", "acoustic"] {
        assert_orders(&with(gas.clone(), &[("scheme.solver", solver)]));
    }
    // The second term vanishes on the solution, but has the state, x and t in one function.
    let source = format!("({rho} - 1)*0.4*{cosine} + sin(({rho}) - u)");
    assert_orders(&with(
        problem(BURGERS, &[&[rho.replace("- t", "")]], 0.3),
        &[(&format!("source.{}", model(BURGERS).conserved_names()[0]), &source), ("exact.u", rho), PERIODIC],
    ));
}

#[test]
fn sods_tube_falls_freely() {
    let case = with(
        problem(AIR, &[&[1.0, 0.0, 1.0], &[0.125, 0.0, 0.1]], 0.2),
        &[("system.acceleration", "-1"), ("grid.cells", "200")],
    );
    for method in GRP {
        let result = run(&case, method, &[]);
        assert_conserves(&result);
        assert!(result.balances.iter().all(|balance| balance.drift.is_some()));
        for (x, state) in [
            (0.2, [1.0, -0.2, 1.0]),
            (0.35, [0.676791, 0.244347, 0.578944]),
            (0.55, [0.426319, 0.727453, 0.303130]),
            (0.75, [0.265574, 0.727453, 0.303130]),
            (0.9, [0.125, -0.2, 0.1]),
        ] {
            let found = ["rho", "u", "p"].map(|name| mean(&result, name, x - 0.004, x + 0.004));
            let scales = [state[0], f64::sqrt(1.4 * state[2] / state[0]), state[2]];
            // The fan keeps a first-order error from the jump that it starts from.
            let tolerance = if method == Grp2 { 6e-3 } else { 5e-3 };
            assert!(
                (0..3).all(|v| (found[v] - state[v]).abs() < tolerance * scales[v]),
                "{method:?} at {x}: {found:?}"
            );
        }
    }
}

#[test]
fn fanno_flow_by_darcy_by_formula_and_from_a_mass_flow() {
    let pipe = with(
        problem(AIR, &[&[0.9, 0.35, 0.8]], 40.0),
        &[(
            "boundary",
            "{ left = { kind = 'reservoir', rho = 1, p = 1 }, right = { kind = 'pressure', p = 0.58631024 } }",
        )],
    );
    // The reservoir's isentrope gives the density at the inlet.
    let fed =
        format!("{{ kind = 'flow', rate = '0.3364666*pi/1600', rho = {} }}", 0.9394697_f64.powf(1.0 / 1.4));
    for settings in [
        &[("system.darcy", "0.2"), ("system.diameter", "0.05")][..],
        &[("source.momentum", "-2*rho*u*abs(u)")],
        &[("source.momentum", "-2*rho*u^2")],
        &[("system.darcy", "0.2"), ("system.area", "pi/1600"), ("boundary.left", &fed)],
    ] {
        for method in GRP {
            let [coarse, fine] = [25, 75].map(|cells| {
                let result =
                    run(&with(pipe.clone(), settings), method, &[("grid.cells", &cells.to_string())]);
                assert_conserves(&result);
                let [rho, u, p] = [0, 1, 2].map(|v| result.values[v][cells / 2]);
                distance(&[rho * u, u / (1.4 * p / rho).sqrt(), p], &[0.3364666, 0.355509, 0.789962])
            });
            println!("{}: error {fine:.1e}, order {:.2}", method.name(), (coarse / fine).log(3.0));
            assert!(fine < 1e-4 && fine < coarse / 6.0);
        }
    }
}

#[test]
fn stiff_cooling_gives_the_isothermal_shock_tube_at_the_waves_step() {
    let tube = problem(AIR, &[&[1.0, 0.0, 1.0], &[0.125, 0.0, 0.125]], 0.2);
    // With a sound speed of 1, -ln ρ = sqrt(8ρ) - 1/sqrt(8ρ) between the fan and the shock.
    let rho = (0..99)
        .fold(0.3_f64, |rho, _| rho - 0.1 * (rho.ln() + (8.0 * rho).sqrt() - (8.0 * rho).sqrt().recip()));
    each_method(&with(tube, &[("source.energy", "-1e7*(p - rho)")]), |_, result| {
        assert_near(mean(result, "rho", 0.6, 0.75), rho, 5e-3);
        assert_near(mean(result, "u", 0.6, 0.75), -rho.ln(), 5e-3);
        assert!(distance(&result.values[0], &result.values[2]) < 1e-4);
        assert!(result.counters.steps < 250);
    });
}

#[test]
fn a_source_that_switches_stops_at_its_switch() {
    for (system, state, source, variable, expected) in [
        (WATER, &[1.0, 3.0][..], "{ momentum = '-4*h*sign(u)' }", 1, 0.0),
        (WATER, &[1.0, -3.0], "{ momentum = '-4*h*tanh(u/0.001)' }", 1, 0.0),
        (WATER, &[1.0, 0.0], "{ momentum = 'h*(3 - 4*sign(u))' }", 1, 0.0),
        (WATER, &[2.0, 0.0], "{ mass = '-0.7*(h > 1)' }", 0, 1.0),
        (AIR, &[1.0, 0.0, 1.0], "{ energy = '1e3*(p < 1.2*rho)' }", 2, 1.2),
        (BURGERS, &[1.0], "{ u = '-100*(u > 0.5)' }", 0, 0.5),
    ] {
        let case = with(
            problem(system, &[state], 5.0),
            &[("source", source), ("grid", "{ x = [0, 9], cells = 9 }"), PERIODIC],
        );
        each_method(&case, |_, result| {
            assert!(departure(&result.values[variable], expected) < 1e-6, "{source}")
        });
    }
}

#[test]
fn a_loss_that_is_narrower_than_a_cell_holds_its_whole_drop() {
    for (loss, at) in [(20.0, 0.5031), (2e3, 0.5031), (2e3, 0.5), (2e5, 0.4771)] {
        let valve = format!("{loss}/0.002*(abs(x - {at}) < 0.001)");
        let case = with(
            problem(AIR, &[&[1.0, 0.0, 1.0]], 60.0),
            &[
                ("system", &format!("{{ name = 'euler', diameter = 1, darcy = '{valve}' }}")),
                ("grid.cells", "30"),
                ("boundary.left", "{ kind = 'reservoir', rho = 1, p = 1 }"),
                ("boundary.right", "{ kind = 'pressure', p = '0.95 + 0.05*exp(-(t/8)^2)' }"),
            ],
        );
        each_method(&case, |_, result| {
            // Slow flow keeps its temperature, so p₁² - p₂² = K G² R T. Entering the pipe adds 1 to K.
            let flux = ((1.0 - 0.95 * 0.95) / (loss + 1.0_f64)).sqrt();
            assert_near(mean(result, "rho", 0.1, 0.3) * mean(result, "u", 0.1, 0.3), flux, 0.02);
        });
    }
}

#[test]
fn a_source_acts_on_every_system() {
    for (system, state) in [
        (JWL, &[1.0, 0.3, 1.0][..]),
        (WATER, &[1.0, 0.3]),
        (BURGERS, &[1.0]),
        (RELATIVISTIC, &[1.0, 0.0, 0.0, 1.0]),
        (MHD, &[1.0, 0.3, 0.0, 0.0, 1.0, 0.5, 0.0]),
    ] {
        let model = model(system);
        let key = format!("source.{}", model.conserved_names()[0]);
        // The first relaxes the first variable to 1/2 at once, and the second adds 0.1 to it.
        let (stiff, pulse) = (format!("1e7*(0.5 - {})", model.variables()[0]), "0.1*pi*sin(2*pi*t)");
        for (source, expected) in [(&*stiff, 0.5), (pulse, 1.1)] {
            let case =
                with(problem(system, &[state], 0.5), &[(&key, source), ("grid.cells", "20"), PERIODIC]);
            each_method(&case, |_, result| assert_near(result.values[0][7], expected, 1e-3));
        }
    }
}

#[test]
fn a_pulse_that_is_narrower_than_a_cell_and_shorter_than_a_step_is_delivered() {
    let spark = "1e7*(abs(x - 0.4321) < 5e-5)*(abs(t - 0.0123) < 5e-6)";
    let case = with(
        problem(AIR, &[&[1.0, 0.0, 1.0]], 0.1),
        &[("source.energy", spark), ("grid.cells", "50"), WALLS],
    );
    each_method(&case, |_, result| assert_near(result.balances[2].total - 2.5, 0.01, 1e-6));
}

#[test]
fn the_grp_solver_has_the_source() {
    // A uniform force leaves the Riemann problem as it is, in a frame that falls.
    let found = Shell::new().json("grp sod --order 2 --set system.acceleration=-3");
    let rates: Vec<Vec<f64>> = serde_json::from_value(found["time_derivatives"].clone()).unwrap();
    assert!(distance(&rates[1..].concat(), &[0.0, -3.0, 0.0, 0.0, 0.0, 0.0]) < 1e-12);
}

#[test]
fn a_source_that_takes_all_or_has_no_value_stops_the_run_and_says_so() {
    for (source, words) in [("-50", "more than there is"), ("-1 + sqrt(p - 0.9)", "source")] {
        let case =
            with(problem(AIR, &[&[1.0, 0.0, 1.0]], 1.0), &[("source.energy", source), ("grid.cells", "20")]);
        let message = case.run(RunOptions::new()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn bad_keys_are_refused_with_their_cause() {
    let shell = Shell::new();
    for (case, settings, words) in [
        ("bump", "system.manning=-0.03", "zero or positive"),
        ("bump", "system.chezy=0", "must be positive"),
        ("bump", "system.manning=0.03 system.chezy=30", "chezy"),
        ("bump", "system.width=x-5", "width must be positive"),
        ("bump", "system.maning=0.03", "did you mean `manning`"),
        ("bump", "source.energy=1", "unknown key `energy`"),
        ("bump", "source.mass=rho", "rho"),
        ("sod", "system.darcy=0.02", "`diameter`"),
        ("sod", "system.diameter=0.1", "`darcy`"),
        ("sod", "system.manning=0.03", "unknown key `manning`"),
        ("sod", "system.acceleration=-t", "not on `t`"),
        ("sedov", "system.acceleration=-1/x^2", "infinite at x = 0"),
        ("gun", "boundary.left={kind='flow',rate=1,rho=1e9}", "1/covolume"),
        ("sod", "source.mass=sqrt(x)", "finite"),
        ("sod", "source.energy=-T", "gas_constant"),
        ("sod", "boundary.left={kind='flow',rate=1}", "rho"),
    ] {
        let flags: String = settings.split(' ').map(|setting| format!(" --set {setting}")).collect();
        let message = shell.expect(2, &format!("run {case}{flags}"));
        assert!(message.contains(words), "{settings}: {message}");
    }
}
