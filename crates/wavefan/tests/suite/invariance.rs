//! What must not change a result: units, direction, instruction set and threads.

use crate::support::*;
use wavefan::{Case, InstructionSet, Method, RunOptions};

/// Each variable's powers of density and speed, and its sign in a mirror.
fn dimensions(name: &str) -> (f64, i32, f64) {
    match name {
        "rho" => (1.0, 0, 1.0),
        "p" => (1.0, 2, 1.0),
        "h" => (0.0, 2, 1.0),
        "by" | "bz" => (0.5, 1, 1.0),
        _ => (0.0, 1, -1.0),
    }
}

/// Checks that the problem in other units, mirrored or not, has the same result.
fn assert_invariant(
    system: impl Fn(f64, f64) -> String,
    sides: [&[f64]; 2],
    end: f64,
    (density, speed): (f64, f64),
) {
    let plain = problem(&system(1.0, 1.0), &sides, end);
    let names = plain.model().unwrap().variables().to_vec();
    for (method, limiter) in Method::ALL.iter().flat_map(|&method| {
        [None]
            .into_iter()
            .chain(method.limiters().iter().skip(1).map(Some))
            .map(move |limiter| (method, limiter))
    }) {
        let settings: Vec<_> =
            limiter.map(|limiter| ("scheme.limiter", limiter.name())).into_iter().collect();
        let expected = run(&plain, method, &settings);
        for is_mirrored in [false, true] {
            let factor = |name: &&str| {
                let (mass, velocity, sign) = dimensions(name);
                density.powf(mass) * speed.powi(velocity) * if is_mirrored { sign } else { 1.0 }
            };
            let mut scaled = sides.map(|side| {
                side.iter().zip(&names).map(|(value, name)| value * factor(name)).collect::<Vec<_>>()
            });
            scaled.rotate_left(usize::from(is_mirrored));
            let found = run(
                &problem(&system(density, speed), &[&scaled[0], &scaled[1]], end / speed),
                method,
                &settings,
            );
            for ((name, mut found), expected) in names.iter().zip(found.values).zip(&expected.values) {
                found.iter_mut().for_each(|value| *value /= factor(name));
                if is_mirrored {
                    found.reverse();
                }
                assert!(
                    distance(&found, expected) <= 1e-9 * largest(expected),
                    "{method:?} {limiter:?} {name}, mirrored {is_mirrored}: {}",
                    distance(&found, expected)
                );
            }
        }
    }
}

#[test]
fn units_and_direction_of_a_gas() {
    for units in [(1e-24, 1e6), (3e30, 7e-9)] {
        assert_invariant(|_, _| AIR.into(), [&[1.0, 0.0, 1.0], &[0.125, 0.0, 0.1]], 0.2, units);
        assert_invariant(|_, _| AIR.into(), [&[1.0, 0.0, 1000.0], &[1.0, 0.0, 0.01]], 0.012, units);
    }
    let dense =
        |density: f64, _| format!("{{ name = 'euler', gamma = 1.3, covolume = {:e} }}", 0.3 / density);
    assert_invariant(dense, [&[1.0, 0.75, 1.0], &[0.125, 0.0, 0.1]], 0.15, (1e-24, 1e6));
}

#[test]
fn units_and_direction_of_the_other_systems() {
    assert_invariant(|_, _| BURGERS.into(), [&[1.0], &[-0.3]], 0.4, (1.0, 1e-15));
    assert_invariant(|_, _| WATER.into(), [&[1.0, 0.2], &[0.1, 0.0]], 0.1, (1.0, 1e-9));
    assert_invariant(
        |_, _| RELATIVISTIC.into(),
        [&[10.0, 0.1, 0.0, 13.0], &[1.0, 0.0, 0.0, 0.5]],
        0.4,
        (1e-24, 1.0),
    );
    let mhd = |density: f64, speed: f64| {
        format!("{{ name = 'mhd', gamma = 1.4, bx = {:e} }}", 0.56 * density.sqrt() * speed)
    };
    assert_invariant(
        mhd,
        [&[1.08, 1.2, 0.01, 0.5, 0.95, 1.02, 0.56], &[1.0, 0.0, 0.0, 0.0, 1.0, 1.13, 0.56]],
        0.2,
        (1e-24, 1e6),
    );
}

/// A flood over a step, a narrows and a beach in the rain, and a rough pipe with a step and a heater.
/// The units of length and time are `l` and `s`, and `direction` is 1 or -1.
fn forced(l: f64, s: f64, direction: f64) -> [Case; 2] {
    let constants = format!("constants = {{ l = {l:e}, s = {s:e}, d = {direction}, v = 'l/s' }}");
    let grid = format!("grid = {{ x = ['-l', 'l'], cells = 90 }}\ntime.end = {s:e}");
    let river = format!(
        "system = {{ name = 'shallow-water', gravity = '9.81*v/s', manning = '0.05*s/l^(1/3)', \
           bed = 'l*(0.1*(X > -0.41) + 0.5*max(0, X - 0.2))', width = 'l*(1 - 0.5*exp(-30*X^2))' }}
         source.mass = '0.001*v'
         initial = [{{ level = '0.05*l', u = 0 }}]
         boundary = {}",
        ends("{ kind = 'flow', rate = 'd*l*l*v*0.2' }", "'outflow'", direction)
    );
    let pipe = format!(
        "system = {{ name = 'euler', darcy = 0.1, acceleration = '-0.3*d*v/s', area = 'l*l*(0.1 + 0.2*(X > 0.13))' }}
         source.energy = 'v*v/s*exp(-20*X^2)*t/s'
         initial = [{{ rho = 1, u = 0, p = 'v*v*(1 + (X < -0.3))' }}]
         boundary = {}",
        ends("{ kind = 'flow', rate = 'd*l*l*v*0.05', rho = 2 }", "'wall'", direction)
    );
    [river, pipe].map(|keys| {
        Case::parse("test", &format!("{constants}\n{grid}\n{}", keys.replace('X', "(d*x/l)"))).unwrap()
    })
}

#[test]
fn units_and_direction_of_rivers_and_pipes() {
    let (length, time) = (2_f64.powi(-30), 2_f64.powi(17));
    for (index, unit) in [length, 1.0].into_iter().enumerate() {
        each_method(&forced(1.0, 1.0, 1.0)[index], |method, plain| {
            let scaled = run(&forced(length, time, -1.0)[index], method, &[]);
            let restored: Vec<f64> = scaled.values[0].iter().rev().map(|value| value / unit).collect();
            let gap = distance(&restored, &plain.values[0]);
            assert!(gap < 1e-7 * largest(&plain.values[0]), "problem {index}: {gap}");
        });
    }
}

#[test]
fn threads_do_not_change_a_bit_of_what_sources_add() {
    for case in forced(1.0, 1.0, 1.0) {
        let case = with(case, &[("grid.cells", "41003"), ("time.end", "3e-4")]);
        let [one, three] = [1, 3].map(|threads| case.run(RunOptions::new().threads(threads)).unwrap());
        assert_conserves(&one);
        assert!(three.threads > 1 && three.values == one.values && three.balances == one.balances);
    }
}

#[test]
fn every_instruction_set_gives_the_scalar_answer() {
    let plain = ["sod", "duct-wave", "nozzle-smooth", "dam-break", "burgers", "jwl", "ryu-jones-2a"];
    for name in plain.into_iter().chain(["fanno", "atmosphere"]) {
        for method in Method::ALL {
            for solver in ["auto", "exact"] {
                let case = bundled(
                    name,
                    &[("scheme.name", method.name()), ("scheme.solver", solver), ("grid.cells", "61")],
                );
                let on = |&set: &InstructionSet| {
                    case.run(RunOptions::new().instruction_set(set)).unwrap().values.concat()
                };
                let results: Vec<_> =
                    InstructionSet::ALL.iter().filter(|set| set.is_available()).map(on).collect();
                let gap = results.iter().map(|result| distance(result, &results[0])).fold(0.0, f64::max);
                assert!(gap <= 1e-9 * largest(&results[0]), "{name} {method:?} {solver}: {gap}");
            }
        }
    }
}

#[test]
fn threads_do_not_change_a_bit() {
    let jumps = problem(AIR, &[&["1 + 0.9*sign(sin(900*x))", "8*sign(sin(1300*x))", "1"]], 2e-4);
    for method in Method::ALL {
        let case: Case = with(
            jumps.clone(),
            &[("scheme.name", method.name()), ("grid.cells", "41003"), ("time.end", "5e-5"), PERIODIC],
        );
        let [one, others @ ..] =
            [1, 2, 5].map(|threads| case.run(RunOptions::new().threads(threads)).unwrap());
        assert_conserves(&one);
        assert!(
            others.iter().all(|other| other.threads > 1
                && other.values == one.values
                && other.counters == one.counters)
        );
    }
}

#[test]
fn no_subnormal_numbers_run_ahead_of_a_wave() {
    each_method(&bundled("sod", &[("grid.cells", "2000")]), |_, result| {
        assert!(!result.values.iter().flatten().any(|value| value.is_subnormal()))
    });
}

#[test]
fn leaving_out_quiet_cells_changes_nothing() {
    // A duct this close to straight has the same flow, but every cell of it is computed.
    let inflow = ("boundary", "{ left = { kind = 'inflow', rho = 1, u = 2, p = 1 }, right = 'outflow' }");
    let tube =
        with(problem(AIR, &[&[1.0, 2.0, 1.0], &[0.9, 2.0, 0.9]], 0.02), &[("grid.cells", "777"), inflow]);
    each_method(&tube, |method, plain| {
        let duct = run(&tube, method, &[("system.area", "1 + 1e-13*x")]);
        assert!(distance(&plain.values.concat(), &duct.values.concat()) < 1e-9);
    });
}
