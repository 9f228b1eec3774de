//! Rest is kept, and is stable, over any bed and in any duct.

use crate::support::*;
use fastrand::Rng;
use wavefan::{Case, Method, RunResult};

const GRAVITY: f64 = 9.81;

/// A lake or a gas at rest, long enough for sound to cross it ten times, and the speed of that sound.
fn draw(seed: usize, is_closed: bool) -> (Case, f64) {
    let mut rng = Rng::with_seed(seed as u64);
    let cells = rng.usize(30..120);
    let section = format!("exp({})", relief(&mut rng, cells, 1.5));
    let (mut case, sound, held) = if seed.is_multiple_of(3) {
        let system = [AIR, AIR, DENSE_GAS, JWL][rng.usize(..4)];
        let gas = with(problem(system, &[&[1.0, 0.0, 1.0]], 8.0), &[("system.area", &section)]);
        let ends = ["{ kind = 'pressure', p = 1 }", "{ kind = 'reservoir', rho = 1, p = 1 }"];
        (gas, 1.2, ends.map(String::from))
    } else {
        let (bed, level) = (relief(&mut rng, cells, 1.0), logarithmic(&mut rng, 0.05, 3.0));
        let sound = (GRAVITY * (level + 0.5)).sqrt();
        // The bed is dug out in one place, so that some of it is wet.
        let bed = format!("min({bed}, 40*abs(x - {}) - 1)", uniform(&mut rng, 0.2, 0.8));
        let mut lake = with(
            problem(WATER, &[&["1", "0"]], 10.0 / sound),
            &[("system.bed", &bed), ("initial", &format!("[{{ level = {level}, u = 0 }}]"))],
        );
        for setting in [("system.width", &*section), ("system.manning", "0.03")] {
            if rng.usize(..3) == 0 {
                lake = with(lake, &[setting]);
            }
        }
        (
            lake,
            sound,
            [format!("{{ kind = 'level', level = {level} }}"), "{ kind = 'flow', rate = 0 }".into()],
        )
    };
    for end in ["boundary.left", "boundary.right"] {
        let kinds = ["wall", "outflow", &held[0], &held[1]];
        case = with(case, &[(end, kinds[if is_closed { 0 } else { rng.usize(..4) }])]);
    }
    (with(case, &[("grid.cells", &cells.to_string())]), sound)
}

#[test]
fn rest_is_kept_over_random_beds_and_in_random_ducts() {
    let (mut fastest, mut faults) = (0.0_f64, Vec::new());
    for seed in 0..sweep_size(1000) {
        let (case, sound) = draw(seed, false);
        for &method in Method::ALL {
            let mach = largest(run(&case, method, &[]).variable("u").unwrap()) / sound;
            fastest = fastest.max(mach);
            faults.extend((mach > 1e-10).then(|| format!("{seed}, {method:?}: {mach:e}\n{}", case.text())));
        }
    }
    println!("speeds reach {fastest:.1e} of that of the waves");
    assert!(faults.is_empty(), "{}", faults.concat());
}

/// The kinetic energy of each frame.
fn motion(result: &RunResult) -> Vec<f64> {
    let area = |cell: usize| result.area.as_ref().map_or(1.0, |area| area[cell]);
    let energy = |values: &[Vec<f64>]| {
        (0..result.x.len()).map(|i| area(i) * values[0][i] * values[1][i].powi(2)).sum()
    };
    result.frames.iter().map(|frame| energy(&frame.values)).collect()
}

#[test]
fn a_small_disturbance_does_not_grow() {
    let (mut most, mut faults) = (0.0_f64, Vec::new());
    for seed in 0..sweep_size(1000) {
        let ((case, sound), mach) = (draw(seed, true), [1e-9, 1e-6, 1e-3, 1e-9][seed % 4]);
        let (end, speed) = (30.0 / sound, format!("{}*(sin(9*x) + sin(131*x))", mach * sound));
        let every = (end / 50.0).to_string();
        let case =
            with(case, &[("initial.0.u", &speed), ("time.end", &end.to_string()), ("output.every", &every)]);
        for &method in Method::ALL {
            // At first all the energy is in the motion, so that can never have more.
            let energies = motion(&run(&case, method, &[]));
            let growth = largest(&energies[1..]) / energies[0];
            most = most.max(growth);
            faults.extend((growth > 1.01).then(|| format!("{seed}, {method:?}: {growth}\n{}", case.text())));
        }
    }
    println!("the energy reaches {most:.3} of its first");
    assert!(faults.is_empty(), "{}", faults.concat());
}

fn lake(bed: &str, level: f64, grid: &str, end: f64) -> Case {
    let depth = format!("max(0, {level} - ({bed}))");
    with(problem(WATER, &[&[&*depth, "0"]], end), &[("system.bed", bed), ("grid", grid), WALLS])
}

#[test]
fn lakes_over_a_step_over_rough_ground_and_with_a_shore_in_the_last_cell() {
    let (shell, mut rng) = (Shell::new(), Rng::with_seed(5));
    let rows = (0..=80).map(|row| (2.5 * f64::from(row), uniform(&mut rng, -2.4, -1.6)));
    shell.write(
        "survey.csv",
        rows.fold("x,bed,h\n".into(), |text, (x, bed)| format!("{text}{x},{bed},{}\n", -bed)),
    );
    let survey = format!("{{ file = '{}' }}", shell.path("survey.csv").display());
    let open = ("boundary.left", "outflow");
    for case in [
        lake("if(x < 10, 0, 1)", 2.0, "{ x = [0, 20], cells = 201 }", 50.0),
        with(
            lake("0", 1.0, "{ x = [0, 200], cells = 40 }", 600.0),
            &[("system.bed", &survey), ("initial.0.h", &survey)],
        ),
        with(lake("sin(3*x) + 0.3*sin(17*x)", 0.4, "{ x = [0, 10], cells = 97 }", 10.0), &[open]),
        with(lake("x - 0.05", 0.0, "{ x = [0, 10], cells = 100 }", 10.0), &[open]),
    ] {
        each_method(&case, |_, result| {
            assert!(largest(result.variable("u").unwrap()) < 1e-12);
            assert!(distance(&result.frames[0].values[0], &result.values[0]) < 1e-12);
        });
    }
}

#[test]
fn sound_decays_in_a_duct_of_six_cells_a_wavelength() {
    let duct = with(
        problem(AIR, &[&["1", "1e-9*sin(x)", "1"]], 300.0),
        &[("system.area", "1 - 0.8*sin(10*x)"), ("grid", "{ x = [0, 10], cells = 100 }"), WALLS],
    );
    each_method(&duct, |_, result| assert!(motion(result)[1] < motion(result)[0]));
}

/// Isothermal and polytropic ones, one that ends in a vacuum, and a star's.
fn atmospheres() -> Vec<Case> {
    let atmosphere = |state: [&str; 3], acceleration: &str| {
        with(
            problem(AIR, &[&state], 10.0),
            &[("system.acceleration", acceleration), ("grid.cells", "100"), WALLS],
        )
    };
    let isothermal = atmosphere(["exp(-x)", "0", "exp(-x)"], "-1");
    vec![
        with(isothermal.clone(), &[("boundary.left", "{ kind = 'pressure', p = 1 }")]),
        with(isothermal.clone(), &[("system.area", "1 + x*x")]),
        with(
            isothermal.clone(),
            &[("system.acceleration", "0"), ("source", "{ momentum = '-rho', energy = '-rho*u' }")],
        ),
        isothermal,
        atmosphere(["exp(-12*x)", "0", "exp(-12*x)"], "-12"),
        atmosphere(["(1 - x/3.5)^2.5", "0", "(1 - x/3.5)^3.5"], "-1"),
        atmosphere(["(1 - x)^5", "0", "(1 - x)^6"], "-6"),
        with(atmosphere(["exp(-x*x)", "0", "exp(-x*x)"], "-2*x"), &[("system.geometry", "spherical")]),
    ]
}

#[test]
fn atmospheres_stay_at_rest() {
    for case in atmospheres() {
        println!("{}", case.text());
        each_method(&case, |_, result| assert!(largest(result.variable("u").unwrap()) < 1e-10));
    }
}

#[test]
fn a_weak_wave_climbs_an_atmosphere_as_linear_theory_says() {
    // The lowest mode between walls: u = exp(x/2) sin(πx) cos(ωt), with ω² = γ (π² + 1/4).
    let period = 2.0 * std::f64::consts::PI / (1.4 * (std::f64::consts::PI.powi(2) + 0.25)).sqrt();
    let mode = "1e-7*exp(x/2)*sin(pi*x)";
    let case = with(
        atmospheres().swap_remove(3),
        &[("initial.0.u", mode), ("time.end", &(3.0 * period).to_string())],
    );
    for method in GRP {
        let result = run(&case, method, &[]);
        assert!(distance(&result.frames[0].values[1], &result.values[1]) < 1e-9, "{method:?}");
    }
}
