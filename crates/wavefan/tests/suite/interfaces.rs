//! The exact Riemann problem and GRP between two materials.

use crate::support::*;
use fastrand::Rng;
use wavefan::{GrpProblem, GrpSolution, Materials, Model, RiemannSolution, SolveError, Solver, WaveKind};

/// An equation of state, written out apart from the library's.
#[derive(Clone, Copy, Debug)]
enum Law {
    /// γ, p∞ and the covolume.
    Gas(f64, f64, f64),
    /// Each exponential's amplitude and `r ρ₀`, and ω.
    Jwl([(f64, f64); 2], f64),
}

const IDEAL: Law = Law::Gas(1.4, 0.0, 0.0);
const STIFF: Law = Law::Gas(4.4, 6e8, 0.0);
const PRODUCTS: Law = Law::Jwl([(8.545, 4.6 * 1.84), (0.205, 1.35 * 1.84)], 0.25);

impl Law {
    fn model(self) -> Model {
        model(&match self {
            Self::Gas(gamma, p_inf, 0.0) => {
                format!("{{ name = 'euler', gamma = {gamma:?}, p_inf = {p_inf:?} }}")
            }
            Self::Gas(gamma, p_inf, b) => {
                format!("{{ name = 'euler', gamma = {gamma:?}, p_inf = {p_inf:?}, covolume = {b:?} }}")
            }
            Self::Jwl([(a, r1), (b, r2)], omega) => format!(
                "{{ name = 'euler', jwl = {{ a = {a:?}, b = {b:?}, r1 = {r1:?}, r2 = {r2:?}, rho0 = 1, omega = {omega:?} }} }}"
            ),
        })
    }

    /// The internal energy of a unit of mass.
    fn energy(self, rho: f64, p: f64) -> f64 {
        match self {
            Self::Gas(gamma, p_inf, b) => (p + gamma * p_inf) * (1.0 / rho - b) / (gamma - 1.0),
            Self::Jwl(terms, omega) => {
                let cold = terms.map(|(a, r)| a * (1.0 - omega * rho / r) * (-r / rho).exp());
                (p - cold[0] - cold[1]) / (omega * rho)
            }
        }
    }

    /// The pressure and `ρc²` at the density `rho` on the isentrope through `q`.
    fn isentrope(self, q: &[f64], rho: f64) -> (f64, f64) {
        match self {
            Self::Gas(gamma, p_inf, b) => {
                let p = (q[2] + p_inf) * ((1.0 / q[0] - b) / (1.0 / rho - b)).powf(gamma);
                (p - p_inf, gamma * p / (1.0 - b * rho))
            }
            Self::Jwl(terms, omega) => {
                let cold = |rho: f64| terms.map(|(a, r)| a * (-r / rho).exp());
                let hot = (q[2] - cold(q[0]).iter().sum::<f64>()) * (rho / q[0]).powf(1.0 + omega);
                let [a, b] = cold(rho);
                (a + b + hot, (a * terms[0].1 + b * terms[1].1) / rho + (1.0 + omega) * hot)
            }
        }
    }

    fn sound(self, q: &[f64]) -> f64 {
        (self.isentrope(q, q[0]).1 / q[0]).sqrt()
    }

    /// The same fluid with densities and pressures in other units.
    fn scaled(self, density: f64, pressure: f64) -> Self {
        match self {
            Self::Gas(gamma, p_inf, b) => Self::Gas(gamma, p_inf * pressure, b / density),
            Self::Jwl(terms, omega) => Self::Jwl(terms.map(|(a, r)| (a * pressure, r * density)), omega),
        }
    }

    /// One of the first `kinds` of law, and a state of it.
    fn random(rng: &mut Rng, kinds: usize) -> (Self, [f64; 3]) {
        let (gamma, p_inf) = (uniform(rng, 1.2, 3.0), logarithmic(rng, 0.1, 100.0));
        let laws = [(0.0, 0.0), (p_inf, 0.0), (0.0, 0.1), (p_inf, 0.1)].map(|(p, b)| Self::Gas(gamma, p, b));
        let law = laws.get(rng.usize(..kinds)).copied().unwrap_or(PRODUCTS);
        (law, [logarithmic(rng, 0.1, 2.0), uniform(rng, -1.5, 1.5), logarithmic(rng, 0.5, 20.0)])
    }
}

fn pair(left: Law, right: Law) -> Materials {
    Materials::new([left.model(), right.model()]).unwrap()
}

fn kinds(solution: &RiemannSolution) -> Vec<WaveKind> {
    solution.waves().iter().map(|wave| wave.kind).collect()
}

fn speeds(solution: &RiemannSolution) -> Vec<f64> {
    solution.waves().iter().flat_map(|wave| wave.speeds).collect()
}

/// To a share of the largest value.
#[track_caller]
fn assert_alike(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(distance(found, expected) <= tolerance * largest(expected), "{found:?} is not {expected:?}");
}

/// Taylor coefficients of every order about a state.
fn smooth(rng: &mut Rng, q: [f64; 3]) -> [Vec<f64>; 3] {
    let mut row = |value: f64, size: f64| {
        let terms = (0..GrpProblem::MAX_ORDER).map(|_| size * uniform(rng, -0.5, 0.5));
        std::iter::once(value).chain(terms).collect()
    };
    [row(q[0], q[0]), row(q[1], 1.0), row(q[2], q[2])]
}

const AREA: [f64; 7] = [1.0, 0.4, -0.3, 0.2, 0.1, -0.2, 0.3];

#[test]
fn matches_reference_solutions() {
    let tnt = Law::Jwl([(3.712e11, 4.15 * 1630.0), (3.231e9, 0.95 * 1630.0)], 0.3);
    // p*, u*, the two star densities, the fan's speeds and the shock's.
    let cases = [
        // LANL ExactPack, `Test_Riemann7`, whose p* and u* match.
        (
            Law::Gas(2.0, 0.0, 0.0),
            [[1.0, 0.0, 2.0], [0.125, 0.0, 0.1]],
            [0.430331937, 1.27570968, 0.463859859, 0.325379561, -2.0, -0.0864355, 2.0715179],
        ),
        // The problem of Saurel and Abgrall (1999).
        (
            STIFF,
            [[1000.0, 0.0, 1e9], [50.0, 0.0, 1e5]],
            [14190477.2, 482.610412, 804.444632, 288.168063, -2653.2998, -1350.2517, 583.92761],
        ),
        // The constants are typical of TNT, and were not checked against a source.
        (
            tnt,
            [[1630.0, 0.0, 8.38e9], [1.225, 0.0, 101325.0]],
            [25779977.6, 4169.9428, 80.904065, 7.1853675, -4080.0386, 3526.3227, 5026.9671],
        ),
    ];
    for (law, [left, right], [p, u, rho_left, rho_right, head, tail, shock]) in cases {
        let solution = pair(law, IDEAL).riemann([0, 1], &left, &right).unwrap();
        assert_eq!(kinds(&solution), [WaveKind::Rarefaction, WaveKind::Contact, WaveKind::Shock]);
        for (found, expected) in
            solution.states()[1..3].concat().into_iter().zip([rho_left, u, p, rho_right, u, p])
        {
            assert_near(found, expected, 2e-8);
        }
        assert_alike(&speeds(&solution), &[head, tail, u, u, shock, shock], 3e-8);
    }
}

/// Abgrall (1996).
#[test]
fn a_lone_interface_disturbs_nothing() {
    for law in [Law::Gas(2.0, 0.0, 0.0), STIFF, PRODUCTS] {
        let q = [1.0, 1.0, 1.1];
        let solution = pair(law, IDEAL).riemann([0, 1], &q, &q).unwrap();
        assert_eq!(kinds(&solution), [WaveKind::None, WaveKind::Contact, WaveKind::None]);
        assert_eq!(solution.states(), [q; 4]);
    }
}

#[test]
fn averages_weigh_the_materials_by_volume() {
    let solution = pair(STIFF, IDEAL).riemann([0, 1], &[1000.0, 0.0, 1e9], &[50.0, 0.0, 1e5]).unwrap();
    let (states, u) = (solution.states(), solution.waves()[1].speeds[0]);
    assert_eq!([solution.sample(u), solution.sample(u + 1.0)], states[1..3]);
    let mixed = solution.average(u - 30.0, u + 10.0);
    assert_near(mixed[0], 0.75 * states[1][0] + 0.25 * states[2][0], 1e-13);
    assert_eq!(mixed[1..], states[1][1..]);
    assert_eq!(solution.average(u + 10.0, u - 30.0), mixed);
    // Each material keeps its mass.
    assert_near(solution.average(-3000.0, u)[0] * (3000.0 + u), 3000.0 * 1000.0, 1e-13);
    assert_near(solution.average(u, 700.0)[0] * (700.0 - u), 700.0 * 50.0, 1e-13);
}

/// Checks the wave on the side in this `direction` against the jump conditions or the isentrope.
fn assert_wave(law: Law, solution: &RiemannSolution, direction: f64) {
    let (k, outer, inner) = if direction < 0.0 { (0, 0, 1) } else { (2, 3, 2) };
    let (wave, a, b) = (solution.waves()[k], &solution.states()[outer], &solution.states()[inner]);
    if wave.kind == WaveKind::Shock {
        let fluxes = |q: &[f64]| {
            let v = q[1] - wave.speeds[0];
            [q[0] * v, q[0] * v * v + q[2], law.energy(q[0], q[2]) + q[2] / q[0] + 0.5 * v * v]
        };
        fluxes(b)
            .into_iter()
            .zip(fluxes(a))
            .for_each(|(found, expected)| assert_near(found, expected, 1e-11));
        return assert!(b[2] > a[2]);
    }
    let inside = solution.sample(0.5 * (wave.speeds[0] + wave.speeds[1]));
    let tail = wave.speeds[usize::from(direction < 0.0)];
    let fan = [(&inside, 0.5 * (wave.speeds[0] + wave.speeds[1])), (b, tail)];
    for (q, speed) in fan.into_iter().filter(|(q, _)| q[0] > 0.0) {
        let sound = |rho: f64| (law.isentrope(a, rho).1 / rho).sqrt();
        // Simpson's rule for the integral of c d(ln ρ).
        let span = (q[0] / a[0]).ln();
        let steps = 1000 * (1 + span.abs() as i32);
        let h = span / f64::from(steps);
        let weight = |i: i32| if i % steps == 0 { 1.0 } else { f64::from(2 + 2 * (i % 2)) };
        let gain: f64 =
            (0..=steps).map(|i| weight(i) * sound(a[0] * (h * f64::from(i)).exp()) * h / 3.0).sum();
        assert!(q[0] <= a[0]);
        assert!((q[2] - law.isentrope(a, q[0]).0).abs() < 1e-11 * law.isentrope(a, a[0]).1);
        assert!((q[1] - a[1] - direction * gain).abs() < 1e-10 * law.sound(a));
        assert!((q[1] + direction * sound(q[0]) - speed).abs() < 1e-10 * law.sound(a));
    }
}

#[test]
fn random_pairs_obey_their_laws_in_any_mirror_and_units() {
    let (mut rng, mut gaps) = (Rng::with_seed(1), 0);
    for round in 0..sweep_size(10000) {
        let [(a, mut left), (b, mut right)] = [(); 2].map(|()| Law::random(&mut rng, 5));
        // The solver of one material cannot take a stiffened gas with a covolume to the vacuum.
        let would_cavitate = |law: Law, other: Law| match (law, other) {
            (Law::Gas(_, own, b), Law::Gas(_, other, _)) => b > 0.0 && 0.0 < own && own <= other,
            _ => false,
        };
        if would_cavitate(a, b) || would_cavitate(b, a) {
            (left[1], right[1]) = (left[1].max(right[1]), left[1].min(right[1]));
        }
        let haste = [1.0, 10.0][round % 2];
        (left[1], right[1]) = (haste * left[1], haste * right[1]);
        println!("{a:?} {left:?} {b:?} {right:?}");
        let materials = pair(a, b);
        let solution = materials.riemann([0, 1], &left, &right).unwrap();
        assert_wave(a, &solution, -1.0);
        assert_wave(b, &solution, 1.0);
        assert!(speeds(&solution).is_sorted());
        assert_eq!(solution.states()[1][2], solution.states()[2][2]);
        if solution.waves()[1].kind == WaveKind::Contact {
            assert_eq!(solution.states()[1][1], solution.states()[2][1]);
        } else {
            gaps += 1;
        }

        let flip = |q: &[f64]| [q[0], -q[1], q[2]];
        let mirrored = materials.riemann([1, 0], &flip(&right), &flip(&left)).unwrap();
        let (density, speed) = (logarithmic(&mut rng, 1e-20, 1e20), logarithmic(&mut rng, 1e-10, 1e10));
        let units = [density, speed, density * speed * speed];
        let [left, right] = [left, right].map(|q| [0, 1, 2].map(|v| q[v] * units[v]));
        let scaled = pair(a.scaled(density, units[2]), b.scaled(density, units[2]));
        let scaled = scaled.riemann([0, 1], &left, &right).unwrap();
        for (region, q) in solution.states().iter().enumerate() {
            assert_alike(&flip(&mirrored.states()[3 - region]), q, 1e-11);
            assert_alike(&[0, 1, 2].map(|v| scaled.states()[region][v] / units[v]), q, 1e-11);
        }
    }
    assert!(gaps > 0);
}

/// Each order is compared with its own largest derivative. The solver of one material loses nearly a digit
/// to round-off with each order, as a change in the last bit of its data shows.
#[track_caller]
fn assert_same_grp(found: &GrpSolution, expected: &GrpSolution, tolerance: f64) {
    let order = |solution: &GrpSolution, k: usize| {
        let regions = solution.regions().iter().flat_map(|region| [&region.space[k], &region.time[k]]);
        regions.chain([&solution.time_derivatives()[k]]).flatten().copied().collect::<Vec<_>>()
    };
    assert_eq!(found.time_derivatives().len(), expected.time_derivatives().len());
    for k in 0..expected.time_derivatives().len() {
        assert_alike(&order(found, k), &order(expected, k), tolerance * 6_f64.powi(k as i32));
    }
    assert_alike(
        found.accelerations().as_flattened(),
        expected.accelerations().as_flattened(),
        6.0 * tolerance,
    );
}

#[test]
fn one_law_given_twice_is_one_material() {
    let mut rng = Rng::with_seed(2);
    for round in 0..sweep_size(3500) {
        let [(law, left), (_, right)] = [(); 2].map(|()| Law::random(&mut rng, 5));
        // The drift takes the axis through every region.
        let drift = law.sound(&left) * uniform(&mut rng, -1.5, 1.5);
        let [left, right] = [left, right].map(|q| [q[0], q[1] + drift, q[2]]);
        println!("{round} {law:?} {left:?} {right:?}");
        let (one, twice) = (law.model(), pair(law, law));
        let (found, expected) =
            (twice.riemann([0, 1], &left, &right).unwrap(), one.riemann(&left, &right).unwrap());
        assert_eq!(kinds(&found), kinds(&expected));
        let edges = speeds(&expected);
        assert_alike(&speeds(&found), &edges, 1e-11);
        assert_alike(&found.states().concat(), &expected.states().concat(), 1e-11);
        for (from, to) in
            [(edges[0] - 1.0, edges[2] - 1e-3), (edges[3] + 1e-3, 0.5 * (edges[4] + edges[5]) + 2e-3)]
        {
            assert_alike(&found.average(from, to), &expected.average(from, to), 1e-11);
        }

        let problem = GrpProblem::new(&smooth(&mut rng, left), &smooth(&mut rng, right));
        let mut problem = problem.area(&AREA).order(round % (GrpProblem::MAX_ORDER + 1));
        if round % 2 == 1 {
            // The friction of a pipe.
            problem = problem.source(Vec::new(), Some(0), vec![[0.1, 0.05, 0.0, 0.0, 0.0, 0.0, 0.0]], &[]);
        }
        let expected = one.grp(&problem).unwrap();
        assert_same_grp(&twice.grp([0, 1], &problem).unwrap(), &expected, 1e-11);
        assert_same_grp(&twice.grp([1, 1], &problem).unwrap(), &expected, 0.0);
    }
}

#[test]
fn the_acoustic_solver_of_one_law_given_twice_is_its_own() {
    let mut rng = Rng::with_seed(3);
    for u in [-3.0, -0.4, 0.0, 0.4, 3.0] {
        // Without a jump in density, both materials are linearised about the same state.
        let [left, right] = [0.05, -0.05].map(|push| smooth(&mut rng, [1.0, u + push, 1.0]));
        let problem = GrpProblem::new(&left, &right).area(&AREA).order(4).solver(Solver::Acoustic);
        let found = pair(IDEAL, IDEAL).grp([0, 1], &problem).unwrap();
        assert_same_grp(&found, &IDEAL.model().grp(&problem).unwrap(), 1e-13);
    }
}

const TERMS: usize = GrpProblem::MAX_ORDER + 1;

/// The coefficients of `t^j x^i`, at `[j][i]`.
type Series = [[f64; TERMS]; TERMS];

fn series(term: impl Fn(usize, usize) -> f64) -> Series {
    std::array::from_fn(|j| std::array::from_fn(|i| if i + j < TERMS { term(j, i) } else { 0.0 }))
}

fn product(a: &Series, b: &Series) -> Series {
    series(|j, i| (0..=j).flat_map(|m| (0..=i).map(move |n| a[m][n] * b[j - m][i - n])).sum())
}

fn quotient(a: &Series, b: &Series) -> Series {
    (0..TERMS).fold(series(|_, _| 0.0), |q, _| {
        let back = product(&q, b);
        series(|j, i| q[j][i] + (a[j][i] - back[j][i]) / b[0][0])
    })
}

fn slope(a: &Series) -> Series {
    series(|j, i| a[j].get(i + 1).map_or(0.0, |term| term * (i + 1) as f64))
}

fn factorial(k: usize) -> f64 {
    (1..=k).product::<usize>() as f64
}

/// Solves the Euler equations in the duct of `AREA`, from the derivatives in x.
fn evolved(law: Law, space: &[Vec<f64>]) -> [Series; 3] {
    let Law::Gas(gamma, p_inf, b) = law else { panic!("only for gases") };
    let one = series(|j, i| f64::from(i + j == 0));
    let area = series(|j, i| if j == 0 { AREA[i] } else { 0.0 });
    let mut q = [0, 1, 2].map(|v| series(|j, i| if j == 0 { space[i][v] / factorial(i) } else { 0.0 }));
    for row in 1..TERMS {
        let [rho, u, p] = q;
        let spreading = quotient(&slope(&product(&area, &u)), &area);
        let stiffness = series(|j, i| gamma * (p[j][i] + p_inf * one[j][i]));
        let modulus = quotient(&stiffness, &series(|j, i| one[j][i] - b * rho[j][i]));
        let losses = [product(&rho, &spreading), quotient(&slope(&p), &rho), product(&modulus, &spreading)];
        for v in 0..3 {
            let carried = product(&u, &slope(&q[v]));
            for i in 0..TERMS - row {
                q[v][row][i] = -(carried[row - 1][i] + losses[v][row - 1][i]) / row as f64;
            }
        }
    }
    q
}

/// The series in t of the velocity and pressure of the particle that starts at the origin.
fn on_particle([_, u, p]: &[Series; 3]) -> [[f64; TERMS]; 2] {
    let along = |f: &Series, path: &Series| {
        (0..TERMS).rev().fold(series(|_, _| 0.0), |sum, power| {
            let sum = product(&sum, path);
            series(|j, i| if i == 0 { sum[j][0] + f[j][power] } else { 0.0 })
        })
    };
    let path = (0..TERMS).fold(series(|_, _| 0.0), |path, _| {
        let speed = along(u, &path);
        series(|j, i| if j == 0 { 0.0 } else { speed[j - 1][i] / j as f64 })
    });
    [u, p].map(|f| along(f, &path).map(|row| row[0]))
}

#[test]
fn each_material_obeys_its_equations_and_they_stay_in_contact() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..sweep_size(1000) {
        let [(a, left), (b, right)] = [(); 2].map(|()| Law::random(&mut rng, 4));
        println!("{a:?} {left:?} {b:?} {right:?}");
        let problem = GrpProblem::new(&smooth(&mut rng, left), &smooth(&mut rng, right));
        let solution = pair(a, b).grp([0, 1], &problem.area(&AREA).order(GrpProblem::MAX_ORDER)).unwrap();
        let regions = solution.regions();
        if solution.riemann().waves()[1].kind == WaveKind::Vacuum {
            assert!(regions.is_empty());
            continue;
        }
        let flows = [0, 1, 2, 3].map(|r| evolved([a, b][r / 2], &regions[r].space));
        let [near, far] = [on_particle(&flows[1]), on_particle(&flows[2])];
        assert_near(solution.accelerations()[1][0], near[0][1], 1e-10);
        for k in 0..TERMS {
            for (flow, region) in flows.iter().zip(regions) {
                assert_alike(&region.time[k], &flow.map(|q| q[k][0] * factorial(k)), 1e-9);
            }
            // The terms on the path are sums of these, which may cancel.
            let size = largest(flows[1..3].iter().flatten().flat_map(|q| (0..=k).map(move |j| &q[j][k - j])));
            assert!((0..2).all(|v| (near[v][k] - far[v][k]).abs() <= 1e-9 * size), "{near:?} {far:?}");
        }
    }
}

#[test]
fn a_weak_jump_follows_linear_acoustics() {
    let materials = pair(STIFF, IDEAL);
    let (left, right) =
        ([[1000.0, 20.0], [0.0, 3e-3], [1e5 + 1e-3, -4e3]], [[1.2, 0.1], [0.0, -2.0], [1e5, 500.0]]);
    let [cl, cr] = [STIFF.sound(&left.map(|row| row[0])), IDEAL.sound(&right.map(|row| row[0]))];
    let (zl, zr) = (left[0][0] * cl, right[0][0] * cr);
    // The rates of p + Zu from the left and of p - Zu from the right.
    let (forth, back) = (-cl * (left[2][1] + zl * left[1][1]), cr * (right[2][1] - zr * right[1][1]));
    for solver in [Solver::Exact, Solver::Acoustic] {
        let solution =
            materials.grp([0, 1], &GrpProblem::new(&left, &right).order(1).solver(solver)).unwrap();
        assert_near(solution.time_derivatives()[1][1], (forth - back) / (zl + zr), 1e-7);
        assert_near(solution.time_derivatives()[1][2], (zr * forth + zl * back) / (zl + zr), 1e-7);
        assert_eq!(solution.regions().is_empty(), solver == Solver::Acoustic);
    }
}

#[test]
fn an_interface_at_rest_leaves_the_axis_behind() {
    for (push, rho) in [(-1.0, 2.0), (1.0, 0.5)] {
        let [left, right] = [2.0, 0.5].map(|rho| [[rho, 0.0], [0.0, 0.0], [1.0, push]]);
        let solution =
            pair(Law::Gas(2.0, 1.0, 0.0), IDEAL).grp([0, 1], &GrpProblem::new(&left, &right)).unwrap();
        assert_eq!(solution.time_derivatives()[0], [rho, 0.0, 1.0]);
    }
}

#[test]
fn gases_thin_into_a_vacuum() {
    let (heavy, dense) = (Law::Gas(2.0, 0.0, 0.0), Law::Gas(1.4, 0.0, 0.1));
    let (left, right) = ([1.0, -3.0, 0.5], [1.0, 9.0, 1.0]);
    let solution = pair(heavy, dense).riemann([0, 1], &left, &right).unwrap();
    assert_eq!(kinds(&solution), [WaveKind::Rarefaction, WaveKind::Vacuum, WaveKind::Rarefaction]);
    // A front gains 2c (1 - bρ)/(γ - 1) on its gas.
    assert_alike(&solution.waves()[1].speeds, &[-1.0, 9.0 - 4.5 * dense.sound(&right)], 1e-9);
    assert_eq!(solution.sample(0.0), [0.0; 3]);

    // The material of an empty side does not hold a gas back.
    let data = [[1.0, 0.3, 0.1], [0.2, -0.1, 0.4], [0.5, 0.2, -0.3]];
    let problem = GrpProblem::new(&data, &[[0.0]; 3]).area(&AREA).order(3);
    for (other, solver) in [(IDEAL, Solver::Exact), (STIFF, Solver::Exact), (STIFF, Solver::Acoustic)] {
        let problem = problem.clone().solver(solver);
        let (found, expected) =
            (pair(heavy, other).grp([0, 1], &problem).unwrap(), heavy.model().grp(&problem).unwrap());
        assert_eq!(found.riemann().waves(), expected.riemann().waves());
        assert_eq!(found.riemann().average(0.0, 9.0), expected.riemann().average(0.0, 9.0));
        if solver == Solver::Exact {
            assert_same_grp(&found, &expected, 0.0);
        } else {
            assert_eq!(found.time_derivatives()[0], expected.time_derivatives()[0]);
        }
    }
    let nothing = pair(heavy, IDEAL).grp([0, 1], &GrpProblem::new(&[[0.0]; 3], &[[0.0]; 3])).unwrap();
    assert_eq!(nothing.time_derivatives(), [[0.0; 3]; 3]);
}

#[test]
fn gases_that_nearly_part_stay_in_contact() {
    let (dense, heavy) = (Law::Gas(1.6, 0.0, 0.1), Law::Gas(2.0, 0.0, 0.0));
    let escape = 3.0 * dense.sound(&[1.0, 0.0, 1.0]) + 2.0;
    for short in [1e-1, 1e-3, 1e-5] {
        let right = [1.0, escape * (1.0 - short), 0.5];
        let solution = pair(dense, heavy).riemann([0, 1], &[1.0, 0.0, 1.0], &right).unwrap();
        assert_eq!(solution.waves()[1].kind, WaveKind::Contact);
        assert_wave(dense, &solution, -1.0);
        assert_wave(heavy, &solution, 1.0);
    }
}

#[test]
fn a_liquid_keeps_a_free_surface() {
    let (materials, water) = (pair(STIFF, IDEAL), [1000.0, 0.0, 1e8]);
    let speed = STIFF.sound(&water) / 1.7 * (1.0 - (6.0_f64 / 7.0).powf(1.7 / 4.4));
    for (air, front) in [([0.0; 3], speed), ([1.4, 3000.0, 9e4], 1500.0)] {
        let solution = materials.riemann([0, 1], &water, &air).unwrap();
        assert_eq!(solution.waves()[1].kind, WaveKind::Vacuum);
        assert_alike(&solution.waves()[1].speeds, &[speed, front], 1e-12);
        assert_near(solution.states()[1][0], 1000.0 * (6.0_f64 / 7.0).powf(1.0 / 4.4), 1e-13);
        assert_eq!(solution.states()[1][2], 0.0);
        assert_eq!(solution.sample(speed + 1.0), [0.0; 3]);
    }

    // A surface that starts at rest holds its pressure, so u_t = -(p_x + Z u_x)/ρ on it.
    let data = [[1000.0, 5.0], [0.0, 0.02], [0.0, -4e4]];
    let impedance = 1000.0 * STIFF.sound(&[1000.0, 0.0, 0.0]);
    for solver in [Solver::Exact, Solver::Acoustic] {
        let solution = materials.grp([0, 1], &GrpProblem::new(&data, &[[0.0]; 3]).solver(solver)).unwrap();
        let [_, first, second] = solution.time_derivatives() else { panic!("not of order 2") };
        assert_near(first[1], (4e4 - impedance * 0.02) / 1000.0, 1e-12);
        assert!(first[2].abs() < 1e-12 * impedance * first[1]);
        // The axis lies ½ u_t t² under the surface, where p_x = -ρ u_t.
        assert_near(second[2], 1000.0 * first[1] * first[1], 1e-6);
        assert!(solution.regions().is_empty());
    }
    // A surface that retreats leaves the axis empty.
    let retreating = GrpProblem::new(&[[0.0]; 3], &[[1000.0, 5.0], [0.0, 0.0], [0.0, -4e4]]);
    assert_eq!(materials.grp([1, 0], &retreating).unwrap().time_derivatives(), [[0.0; 3]; 3]);
}

#[test]
fn wrong_input_is_refused_with_its_cause() {
    #[track_caller]
    fn assert_refused<T: std::fmt::Debug>(result: Result<T, SolveError>, cause: &str) {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_refused(Materials::new([]), "at least one");
    for systems in [[AIR, WATER], [WATER, WATER], [RELATIVISTIC, AIR]] {
        assert_refused(Materials::new(systems.map(model)), "three variables");
    }
    assert!(Materials::new([model(WATER)]).unwrap().riemann([0, 0], &[2.0, 0.0], &[1.0, 0.0]).is_ok());

    let (materials, q, rows) = (pair(STIFF, IDEAL), [1.0, 0.0, 1.0], [[1.0], [0.0], [1.0]]);
    let problem = GrpProblem::new(&rows, &rows);
    for indices in [[0, 2], [2, 0], [2, 2]] {
        assert_refused(materials.riemann(indices, &q, &q), "no material 2");
        assert_refused(materials.grp(indices, &problem), "no material 2");
    }
    assert_refused(materials.riemann([0, 1], &q, &q[..2]), "3 values");
    assert_refused(materials.riemann([0, 1], &[1.0, f64::NAN, 1.0], &q), "finite");
    assert_refused(materials.riemann([0, 1], &q, &[1.0, 0.0, -1.0]), "pressure must be positive");
    assert!(materials.riemann([1, 0], &q, &[1.0, 0.0, -1.0]).is_ok());
    for solver in [Solver::Exact, Solver::Acoustic] {
        for (problem, cause) in [
            (problem.clone().order(usize::MAX), "order"),
            (problem.clone().area(&[0.0]), "area"),
            (problem.clone().bed(&[0.0]), "no bed"),
            (GrpProblem::new(&rows[..2], &rows), "3 values"),
            (GrpProblem::new(&rows, &[[1.0, 0.0], [0.0, f64::NAN], [1.0, 0.0]]), "finite"),
            (GrpProblem::new(&rows, &[[0.0, 1.0], [0.0; 2], [0.0; 2]]), "empty"),
        ] {
            assert_refused(materials.grp([0, 1], &problem.solver(solver)), cause);
        }
    }
}
