//! Tracked fronts, materials and pistons in whole runs, against exact solutions and separate codes.

use crate::front_solvers::{RAMP, mean_distance, reference, solvers};
use crate::support::*;
use std::f64::consts::{PI, TAU};
use std::panic::{AssertUnwindSafe, catch_unwind};
use wavefan::FrontKind::{Contact, FanEdge, Interface, Shock};
use wavefan::Method::{Grp2, Grp3, Grp5};
use wavefan::{
    Boundary, Case, Front, FrontKind, Grid, GrpProblem, Materials, Piston, Problem, Scheme, Simulation,
};

const TRACK: (&str, &str) = ("scheme.track", "true");
const TNT: &str =
    "{ name = 'euler', jwl = { a = 3.712e11, b = 3.231e9, r1 = 4.15, r2 = 0.95, rho0 = 1630, omega = 0.3 } }";
const STILL: [f64; 3] = [1.0, 0.0, 1.0];
const VACUUM: [f64; 3] = [0.0; 3];

fn line<'a>(from: f64, to: f64, cells: usize, is_tracking: bool) -> Problem<'a> {
    Problem::new(Grid::new(from, to, cells)).scheme(Scheme::default().with_tracking(is_tracking))
}

fn materials(systems: &[&str]) -> Materials {
    Materials::new(systems.iter().map(|system| model(system))).unwrap()
}

#[track_caller]
fn advanced(systems: &[&str], problem: &Problem, end: f64) -> Simulation {
    let mut run = materials(systems).simulate(problem).unwrap();
    run.advance_to(end).unwrap();
    run
}

fn fronts(run: &Simulation, kind: FrontKind) -> Vec<Front> {
    run.fronts().into_iter().filter(|front| front.kind == kind).collect()
}

#[track_caller]
fn only(run: &Simulation, kind: FrontKind) -> Front {
    let mut found = fronts(run, kind);
    assert_eq!(found.len(), 1, "{kind:?} in {:?}", run.fronts());
    found.remove(0)
}

/// To 0.1%.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{found:?} is not {expected:?}");
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-3 * b.abs());
    assert!(is_close, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_below(name: &str, found: f64, limit: f64) {
    println!("{name}: {found:.2e}");
    assert!(found < limit, "{name}: {found:.2e} is not below {limit:.2e}");
}

fn bits(run: &Simulation) -> Vec<u64> {
    run.checkpoint().map(f64::to_bits).collect()
}

#[test]
fn sod_and_the_ramp_on_400_cells() {
    assert_below("sod", error(&run(&bundled("sod", &[TRACK]), Grp5, &[("grid.cells", "400")])), 2e-7);
    assert_below("ramp", RAMP.error(Scheme::new(Grp5), 400).unwrap(), 3e-6);
}

fn assert_benchmark(name: &str, limits: [f64; 2]) {
    let case = Case::load(format!("{}/../../bench/cases/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
    for (cells, limit) in ["400", "800"].into_iter().zip(limits) {
        let result = run(&case, Grp5, &[TRACK, ("grid.cells", cells)]);
        assert_conserves(&result);
        let error = mean_distance(&result.values[0], &reference(name).unwrap());
        assert_below(&format!("{name} on {cells}"), error, limit);
    }
}

#[test]
fn shu_osher() {
    assert_benchmark("shu-osher", [2.5e-3, 2e-4]);
}

#[test]
fn blast() {
    assert_benchmark("blast", [3e-3, 1e-3]);
}

#[test]
fn each_scheme_keeps_its_order_through_a_shock() {
    // A weak instability beside the front would show only on the finest grid.
    for (method, least) in [(Grp2, 1.8), (Grp3, 2.8), (Grp5, 4.5)] {
        let grids = [400, 800, 1600, 3200].map(|cells| RAMP.density(Scheme::new(method), cells).unwrap());
        let changes = [0, 1, 2].map(|i| mean_distance(&grids[i], &grids[i + 1]));
        let orders = [0, 1].map(|i| (changes[i] / changes[i + 1]).log2());
        println!("{method:?}: {changes:?}, orders {orders:.2?}");
        assert!(orders.iter().all(|&order| order >= least), "{method:?}: {orders:?}");
    }
}

#[test]
fn each_derivative_that_the_exact_solver_finds_at_the_front_gains_order() {
    let [riemann, acoustic_1, exact_1, acoustic_2, exact_2, default] = solvers().map(|(name, scheme)| {
        let [coarse, fine] = [400, 800].map(|cells| RAMP.error(scheme, cells).unwrap());
        println!("{name}: {fine:.1e}, order {:.2}", (coarse / fine).log2());
        (coarse / fine).log2()
    });
    assert!(riemann + 0.5 < exact_1 && exact_1 + 0.5 < exact_2);
    assert!(acoustic_1 + 0.5 < exact_1 && acoustic_2 + 0.5 < exact_2);
    assert!(default > 4.5);
}

/// A Riemann problem from rest on [0, 1], with a left fan, an interface and a right shock.
struct Tube {
    systems: [&'static str; 2],
    sides: [[f64; 3]; 2],
    at: f64,
    end: f64,
    p: f64,
    u: f64,
    rho: [f64; 2],
    fan: [f64; 2],
    shock: f64,
}

/// `Test_Riemann7` of LANL's ExactPack.
const TWO_GASES: Tube = Tube {
    systems: ["{ name = 'euler', gamma = 2 }", AIR],
    sides: [[1.0, 0.0, 2.0], [0.125, 0.0, 0.1]],
    at: 0.5,
    end: 0.2,
    p: 0.430331937,
    u: 1.27570968,
    rho: [0.463859859, 0.325379561],
    fan: [-2.0, -0.0864355],
    shock: 2.0715179,
};

/// Saurel and Abgrall (1999).
const WATER_AND_AIR: Tube = Tube {
    systems: [LIQUID, AIR],
    sides: [[1000.0, 0.0, 1e9], [50.0, 0.0, 1e5]],
    at: 0.7,
    end: 2.4e-4,
    p: 14190477.2,
    u: 482.610412,
    rho: [804.444632, 288.168063],
    fan: [-2653.2998, -1350.2517],
    shock: 583.92761,
};

/// The constants are typical of TNT, and were not checked against a source.
const TNT_AND_AIR: Tube = Tube {
    systems: [TNT, AIR],
    sides: [[1630.0, 0.0, 8.38e9], [1.225, 0.0, 101325.0]],
    at: 0.5,
    end: 8e-5,
    p: 25779977.6,
    u: 4169.9428,
    rho: [80.904065, 7.1853675],
    fan: [-4080.0386, 3526.3227],
    shock: 5026.9671,
};

impl Tube {
    fn check(&self, cells: usize, is_tracking: bool) {
        let problem = line(0.0, 1.0, cells, is_tracking)
            .initial_until(self.at, |_| self.sides[0])
            .initial(|_| self.sides[1])
            .material(1);
        let run = advanced(&self.systems, &problem, self.end);
        let stars = self.rho.map(|rho| [rho, self.u, self.p]);
        for (star, edge) in stars.iter().zip([self.fan[1], self.shock]) {
            assert_close(&run.sample(self.at + 0.5 * (edge + self.u) * self.end), star);
        }
        let (interface, mean_speed) = (only(&run, Interface), |front: &Front| (front.x - self.at) / self.end);
        assert_close(&[interface.speed, mean_speed(&interface)], &[self.u; 2]);
        if is_tracking {
            // A captured wave leaves its starting error in the density beside the interface.
            assert_close(&[interface.left, interface.right].concat(), &stars.concat());
            let shock = only(&run, Shock);
            assert_close(&[shock.speed, mean_speed(&shock)], &[self.shock; 2]);
            assert_close(&fronts(&run, FanEdge).iter().map(mean_speed).collect::<Vec<_>>(), &self.fan);
        }
    }
}

#[test]
fn two_ideal_gases() {
    TWO_GASES.check(200, true);
    TWO_GASES.check(800, false);
}

#[test]
fn water_against_air() {
    WATER_AND_AIR.check(400, true);
    WATER_AND_AIR.check(3200, false);
}

#[test]
fn tnt_products_against_air() {
    TNT_AND_AIR.check(800, true);
}

/// The three pistons of Courant and Friedrichs (1948) start at x = 0, with still gas on their right.
fn pushed(velocity: fn(f64) -> f64, is_tracking: bool, end: f64) -> Simulation {
    let problem = line(-1.0, 2.0, if is_tracking { 300 } else { 1200 }, is_tracking)
        .initial_until(0.0, |_| VACUUM)
        .initial(|_| STILL)
        .piston(Piston::driven(0.0, velocity));
    advanced(&[AIR], &problem, end)
}

#[test]
fn a_piston_drives_a_shock() {
    let behind = [2.079156, 1.0, 2.926650];
    assert_close(&pushed(|_| 1.0, false, 0.8).sample(1.2), &behind);
    let run = pushed(|_| 1.0, true, 0.8);
    let (piston, shock) = (only(&run, FrontKind::Piston), only(&run, Shock));
    assert_close(&[piston.right, shock.left].concat(), &[behind; 2].concat());
    assert_close(&[piston.x, shock.x / 0.8, shock.speed], &[0.8, 1.926650, 1.926650]);
    assert_close(&[run.piston_work()], &[0.8 * behind[2]]);
}

#[test]
fn a_piston_draws_a_fan() {
    let beside = [0.396209, -1.0, 0.273586];
    assert_close(&pushed(|_| -1.0, false, 0.8).sample(-0.4), &beside);
    let run = pushed(|_| -1.0, true, 0.8);
    assert_close(&only(&run, FrontKind::Piston).right, &beside);
    let edges: Vec<f64> = fronts(&run, FanEdge).iter().map(|edge| edge.x / 0.8).collect();
    assert_close(&edges, &[-0.016784, 1.183216]);
}

#[test]
fn a_piston_that_accelerates_sends_a_simple_wave() {
    for is_tracking in [true, false] {
        let run = pushed(|t| t, is_tracking, 0.5);
        let piston = only(&run, FrontKind::Piston);
        assert_close(&[piston.x, piston.right[1], piston.right[2]], &[0.125, 0.5, 1.764616]);
        for [x, u, p] in [[0.2, 0.439560, 1.651494], [0.3, 0.351613, 1.498013], [0.45, 0.196474, 1.256957]] {
            assert_close(&run.sample(x)[1..], &[u, p]);
        }
        assert_eq!(fronts(&run, Shock), []);
    }
}

/// Gollan, Johnston, O'Flaherty and Jacobs (2007); `examples/l1d/piston` of gdtk-uq/gdtk.
#[test]
fn a_free_piston_follows_its_closed_form() {
    for is_tracking in [true, false] {
        let problem = line(-9.0, 8.0, 340, is_tracking)
            .initial_until(0.0, |_| [1.0, 0.0, 1e5])
            .initial(|_| VACUUM)
            .area(|_| PI * 0.2 * 0.2)
            .piston(Piston::free(0.0, 1.0))
            .boundaries(Boundary::wall(), Boundary::outflow());
        let mut run = advanced(&[AIR], &problem, 0.0);
        for (time, expected) in [
            (0.01, [0.547039, 102.6614, 67363.6]),
            (0.02, [1.955868, 175.5305, 50174.7]),
            (0.04, [6.550091, 276.6528, 32622.4]),
        ] {
            run.advance_to(time).unwrap();
            let piston = only(&run, FrontKind::Piston);
            assert_close(&[piston.x, piston.speed, piston.left[2]], &expected);
        }
    }
}

/// The test of Abgrall (1996), on a periodic line.
fn assert_carried(cells: usize) {
    for (systems, rho, u, p) in
        [(TWO_GASES.systems, [1.0, 0.125], 1.0, 1.0), (WATER_AND_AIR.systems, [1000.0, 1.2], 100.0, 1e5)]
    {
        for is_tracking in [true, false] {
            let problem = line(0.0, 1.0, cells, is_tracking)
                .initial_until(0.43, |_| [rho[0], u, p])
                .initial(|_| [rho[1], u, p])
                .material(1)
                .boundaries(Boundary::periodic(), Boundary::periodic());
            let (mut run, mut worst) = (advanced(&systems, &problem, 0.0), 0.0_f64);
            for _ in 0..400 {
                run.step(1e3).unwrap();
                let values = run.values();
                worst = worst.max(departure(&values[1], u) / u).max(departure(&values[2], p) / p);
            }
            assert_below(&format!("carried at {u} on {cells} cells, {is_tracking}"), worst, 1e-10);
            let interfaces = fronts(&run, Interface);
            assert_eq!(interfaces.len(), 2);
            for front in interfaces {
                let lag = front.x - u * run.time() - if front.materials == [0, 1] { 0.43 } else { 0.0 };
                assert!((lag - lag.round()).abs() < 1e-9, "{front:?}");
            }
        }
    }
}

#[test]
fn a_carried_interface_leaves_pressure_and_velocity_alone() {
    assert_carried(100);
}

#[test]
fn a_carried_interface_does_so_on_tiny_grids_too() {
    [40, 14, 5].into_iter().for_each(assert_carried);
}

const GUN_GASES: [&str; 2] = [MONATOMIC, AIR];
const GUN_MASS: f64 = 0.3;

/// A closed tube in which waves cross an interface and shake a free piston.
fn gun(cells: usize, is_tracking: bool) -> Problem<'static> {
    line(0.0, 1.0, cells, is_tracking)
        .initial_until(0.25, |_| [1.0, 0.0, 5.0])
        .initial_until(0.6, |_| STILL)
        .material(1)
        .initial(|_| [0.5, 0.0, 0.4])
        .material(1)
        .piston(Piston::free(0.6, GUN_MASS))
        .boundaries(Boundary::wall(), Boundary::wall())
}

#[test]
fn each_mass_and_the_energy_of_gas_and_piston_are_kept() {
    let energy = 0.25 * 5.0 * 1.5 + (0.35 + 0.4 * 0.4) * 2.5;
    for is_tracking in [true, false] {
        let (mut run, mut most) = (advanced(&GUN_GASES, &gun(100, is_tracking), 0.0), 0.0_f64);
        while run.time() < 1.5 {
            run.step(1.5).unwrap();
            let kinetic = 0.5 * GUN_MASS * only(&run, FrontKind::Piston).speed.powi(2);
            assert_near(run.balances()[2].total + kinetic, energy, 1e-12);
            assert_near(run.masses()[0].total, 0.25, 1e-12);
            assert_near(run.masses()[1].total, 0.55, 1e-12);
            assert_near(run.values()[0].iter().sum(), 80.0, 1e-12);
            most = most.max(kinetic);
        }
        assert!(most > 0.01 * energy);
    }
}

#[test]
fn a_diaphragm_bursts_at_its_pressure_difference_and_not_before() {
    // Heat in proportion to the mass parts the pressures by 0.2 t, and moves nothing.
    let text = "system = { name = 'euler' }\ngrid = { x = [0, 1], cells = 100 }\ntime.end = 1\n\
        initial = [{ until = 0.5, rho = 1, u = 0, p = 1 }, { rho = 0.5, u = 0, p = 1 }]\n\
        source.energy = 'rho'\npiston = [{ at = 0.5, burst = 0.1 }]";
    for track in ["true", "false"] {
        let case = with(Case::parse("heated", text).unwrap(), &[WALLS, ("scheme.track", track)]);
        let (mut run, mut last_held) = (case.simulate(&Default::default()).unwrap(), 0.0);
        while !fronts(&run, FrontKind::Piston).is_empty() {
            last_held = run.time();
            assert!(last_held < 0.501 && largest(&run.values()[1]) < 1e-10, "{last_held}");
            run.step(1.0).unwrap();
        }
        println!("held at {last_held}, and gone at {}", run.time());
        assert!(run.time() > 0.5 - 1e-9);
        run.advance_to(0.6).unwrap();
        assert!(run.sample(0.5)[1] > 0.02);
    }
}

#[test]
fn a_shock_that_forms_on_a_periodic_line_becomes_a_front() {
    let ring = || line(0.0, 1.0, 200, true).boundaries(Boundary::periodic(), Boundary::periodic());
    // This breaks at t = 1/2π. The shock then moves with the mean flow, and passes the end at t = 1.
    let mut run = advanced(&[BURGERS], &ring().initial(|x| [0.5 + (TAU * x).sin()]), 0.12);
    assert_eq!(run.fronts(), []);
    for time in [0.4, 1.2] {
        run.advance_to(time).unwrap();
        let foot = (0..200).fold(0.5, |u: f64, _| u - 0.1 * (u - (TAU * u * time).sin()));
        let shock = only(&run, Shock);
        assert_close(&[shock.x, shock.left[0] - shock.right[0]], &[(0.5 + 0.5 * time) % 1.0, 2.0 * foot]);
    }

    let simple_wave = |x: f64| {
        let sound = 1.0 + 0.1 * (TAU * x).sin();
        [sound.powi(5), 5.0 * 1.4_f64.sqrt() * (sound - 1.0), sound.powi(7)]
    };
    let run = advanced(&[AIR], &ring().initial(simple_wave), 0.6);
    assert!(
        fronts(&run, Shock).iter().any(|shock| shock.left[2] > 2.0 * shock.right[2]),
        "{:?}",
        run.fronts()
    );
}

#[test]
fn a_shock_leaves_an_open_end_without_an_echo() {
    for mach in [1.2, 2.0, 5.0] {
        let (behind, speed) = behind_shock(1.4, mach);
        for direction in [1.0, -1.0] {
            let result = run(&jump(AIR, [&behind, &STILL], 0.8, direction, 0.4 / speed), Grp5, &[TRACK]);
            assert!(result.front_history.kinds.contains(&Shock) && result.fronts.is_empty());
            assert_below("echo", departure(&result.values[2], behind[2]) / behind[2], 1e-9);
        }
    }
}

#[test]
fn other_systems_are_tracked_too() {
    let cubic = crate::own_systems::cubic();
    for (name, model, left, right, end) in [
        ("dam break", model(WATER), vec![2.0, 0.0], vec![0.5, 0.0], 0.08),
        ("Burgers' shock", model(BURGERS), vec![1.0], vec![-0.3], 0.37),
        ("Burgers' fan", model(BURGERS), vec![-0.3], vec![1.0], 0.37),
        ("relativistic", model(RELATIVISTIC), vec![10.0, 0.0, 0.0, 13.3], vec![1.0, 0.0, 0.0, 0.1], 0.4),
        ("own shock", cubic.clone(), vec![1.0], vec![0.3], 0.21),
        ("own fan", cubic, vec![0.4], vec![1.0], 0.13),
    ] {
        let (exact, grid) = (model.riemann(&left, &right).unwrap(), Grid::new(-0.5, 0.5, 200));
        let truth: Vec<f64> =
            (0..200).map(|i| exact.average(grid.face(i) / end, grid.face(i + 1) / end)[0]).collect();
        let [tracked, captured] = [true, false].map(|is_tracking| {
            let problem = line(-0.5, 0.5, 200, is_tracking).initial_until(0.0, |_| &left).initial(|_| &right);
            let mut run = model.simulate(&problem).unwrap();
            run.advance_to(end).unwrap();
            mean_distance(&run.values()[0], &truth)
        });
        assert_below(&format!("{name}, tracked over captured"), tracked / captured, 0.01);
    }
}

#[test]
fn a_shock_in_a_duct_or_under_a_source_agrees_with_a_fine_captured_run() {
    for setting in [("system.area", "'1 + 2*x^2'"), ("source", "{ momentum = '-2*rho*u', energy = 'rho*x' }")]
    {
        let case = with(problem(AIR, &[&STILL, &[0.125, 0.0, 0.1]], 0.2), &[setting]);
        let [tracked, captured, fine] = [("200", "true"), ("200", "false"), ("6400", "false")]
            .map(|(cells, track)| run(&case, Grp5, &[("grid.cells", cells), ("scheme.track", track)]));
        let mass = |result: &wavefan::RunResult| -> Vec<f64> {
            let area = |cell: usize| result.area.as_ref().map_or(1.0, |area| area[cell]);
            result.values[0].iter().enumerate().map(|(cell, rho)| rho * area(cell)).collect()
        };
        let [near, far] = [&tracked, &captured].map(|result| mean_distance(&mass(result), &mass(&fine)));
        // The fine run's own error is about a thirtieth of the coarse one's.
        assert_below(&format!("{}, tracked over captured", setting.0), near / far, 0.1);
        let shock = tracked.fronts.iter().rfind(|front| front.kind == Shock).unwrap();
        assert!((shock.x - steepest(&fine, "p", 0.6)).abs() < 2.0 / 6400.0, "{shock:?}");
    }
}

#[test]
fn a_sample_next_to_a_front_is_of_its_own_side() {
    let (left, right) = (STILL, [0.125, 0.0, 0.1]);
    let exact = model(AIR).riemann(&left, &right).unwrap();
    let run =
        advanced(&[AIR], &line(-0.5, 0.5, 100, true).initial_until(0.0, |_| left).initial(|_| right), 0.2);
    for kind in [Shock, Contact] {
        for offset in [-4e-3, -1e-5, 1e-5, 4e-3] {
            let x = only(&run, kind).x + offset;
            assert_below("sample", distance(&run.sample(x), &exact.sample(x / 0.2)), 1e-5);
        }
    }
}

#[test]
fn newborn_fronts_accelerate_as_the_grp_says() {
    let (left, right) = ([[1.0, 0.3], [0.0, 0.2], [1.0, -0.4]], [[0.125, 0.05], [0.0, -0.3], [0.1, 0.04]]);
    let exact = model(AIR).grp(&GrpProblem::new(&left, &right)).unwrap();
    let problem = line(-0.5, 0.5, 1000, true)
        .initial_until(0.0, |x| left.map(|[value, slope]| value + slope * x))
        .initial(|x| right.map(|[value, slope]| value + slope * x));
    let run = advanced(&[AIR], &problem, 1e-2);
    let found = [(1, Contact), (2, Shock)]
        .map(|(wave, kind)| (only(&run, kind).speed - exact.riemann().waves()[wave].speeds[0]) / run.time());
    let expected = [1, 2].map(|wave| exact.accelerations()[wave][0]);
    assert!(distance(&found, &expected) < 0.02 * largest(&expected), "{found:?} is not {expected:?}");
}

#[test]
fn a_restored_run_goes_on_bit_for_bit() {
    let problem = gun(100, true);
    let [mut whole, mut pieced] = [0; 2].map(|_| advanced(&GUN_GASES, &problem, 0.0));
    while whole.time() < 0.5 {
        let checkpoint: Vec<f64> = pieced.checkpoint().collect();
        pieced = advanced(&GUN_GASES, &problem, 0.0);
        pieced.restore(&checkpoint).unwrap();
        whole.step(0.5).unwrap();
        pieced.step(0.5).unwrap();
        assert!(bits(&whole) == bits(&pieced), "at t = {}", whole.time());
        assert_eq!((whole.fronts(), whole.counters()), (pieced.fronts(), pieced.counters()));
    }
}

#[test]
fn a_damaged_checkpoint_never_panics() {
    let (problem, gases) = (gun(24, true), materials(&GUN_GASES));
    let sound: Vec<f64> = advanced(&GUN_GASES, &problem, 0.08).checkpoint().collect();
    let fresh = || gases.simulate(&problem).unwrap();
    (0..sound.len()).for_each(|length| assert!(fresh().restore(&sound[..length]).is_err(), "{length}"));
    assert!(fresh().restore(&[&sound[..], &[1.0]].concat()).is_err());
    let mut panics = Vec::new();
    for place in 0..sound.len() {
        for value in [f64::NAN, f64::INFINITY, -1.0, 0.0, 2.5, 7.0, 1e18] {
            let (mut run, mut damaged) = (fresh(), sound.clone());
            damaged[place] = value;
            // Some finite values make another state that is sound, which must then be safe to use.
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                if run.restore(&damaged).is_ok() {
                    assert!(value.is_finite());
                    let _ = (run.values(), run.fronts(), run.masses(), run.step(0.081));
                }
            }));
            panics.extend(outcome.err().map(|_| (place, value)));
        }
    }
    assert_eq!(panics, [], "of {} numbers", sound.len());
}

#[test]
fn a_piston_driven_into_a_wall_breaks_down() {
    for is_tracking in [true, false] {
        let problem = line(0.0, 1.0, 40, is_tracking)
            .initial(|_| STILL)
            .piston(Piston::driven(0.5, |_| 1.0))
            .boundaries(Boundary::wall(), Boundary::wall());
        let mut run = advanced(&[AIR], &problem, 0.4);
        let breakdown = (0..20_000).find_map(|_| run.step(1.0).err()).expect("a breakdown");
        println!("{breakdown}");
        assert!((0.47..=0.5 + 1e-9).contains(&breakdown.time) && breakdown.x > 0.9);
    }
}

#[test]
fn threads_change_no_bit() {
    let [one, two] = [1, 2].map(|threads| advanced(&GUN_GASES, &gun(100_000, true).threads(threads), 2e-4));
    assert_eq!((one.threads(), two.threads()), (1, 2));
    assert!(!fronts(&one, Shock).is_empty() && bits(&one) == bits(&two));
}
