//! Fluxes that are not convex, against Osher's formula for the entropy solution.

use crate::support::*;
use crate::typed::{custom, scalar};
use fastrand::Rng;
use wavefan::{Boundary, Grid, Method, Model, Problem, RunOptions, Scheme, WaveKind};

/// The mean of the entropy solution between two values of x/t, by a search through the states.
pub fn osher(flux: &dyn Fn(f64) -> f64, [left, right]: [f64; 2], [from, to]: [f64; 2]) -> f64 {
    let sign = (right - left).signum();
    let states = || (0..=4000).map(|i| left + (right - left) * f64::from(i) / 4000.0);
    let least =
        |speed: f64| sign * states().map(|u| sign * (flux(u) - speed * u)).fold(f64::INFINITY, f64::min);
    (least(from) - least(to)) / (to - from)
}

/// Checks the exact solver, and that each scheme converges. With `is_injected`, the left state comes through an end.
pub fn assert_entropy_solution(model: &Model, flux: &dyn Fn(f64) -> f64, sides: [f64; 2], is_injected: bool) {
    let (exact, jump) = (model.riemann(&sides[..1], &sides[1..]).unwrap(), (sides[0] - sides[1]).abs());
    let end = 0.45 / largest(exact.waves().iter().flat_map(|wave| &wave.speeds)).max(0.3);
    let (origin, coarse) = (if is_injected { 0.0 } else { 0.5 }, Grid::new(0.0, 1.0, 50));
    let rays = |cell: usize| [cell, cell + 1].map(|face| (coarse.face(face) - origin) / end);
    let truth: Vec<f64> = (0..50).map(|cell| osher(flux, sides, rays(cell))).collect();
    let found: Vec<f64> = (0..50).map(|cell| exact.average(rays(cell)[0], rays(cell)[1])[0]).collect();
    assert!(distance(&found, &truth) < 1e-3 * jump, "{sides:?}: {exact:?}");
    for &method in Method::ALL {
        let errors = [100, 800].map(|cells| {
            let problem = Problem::new(Grid::new(0.0, 1.0, cells)).scheme(Scheme::new(method));
            let problem = match is_injected {
                true => problem.boundaries(Boundary::inflow(move |_| [sides[0]]), Boundary::outflow()),
                false => problem.initial_until(0.5, |_| [sides[0]]),
            };
            let mut run = model.simulate(&problem.initial(|_| [sides[1]])).unwrap();
            run.advance_to(end).unwrap();
            let values = &run.values()[0];
            let means = values.chunks(cells / 50).map(|part| part.iter().sum::<f64>() / part.len() as f64);
            means.zip(&truth).map(|(mean, truth)| (mean - truth).abs()).sum::<f64>() / 50.0 / jump
        });
        assert!(
            errors[1] < (0.5 * errors[0]).max(2e-4) && errors[1] < 6e-3,
            "{sides:?} {method:?}: {errors:?}"
        );
    }
}

#[test]
fn published_scalar_problems() {
    type Flux = fn(f64) -> f64;
    // Those of Harten, Engquist, Osher and Chakravarthy; of Kurganov, Petrova and Popov; and Daganzo's traffic.
    let problems: [(&str, Flux, [f64; 2]); 4] = [
        ("(u^2 - 1)*(u^2 - 4)/4", |u| (u * u - 1.0) * (u * u - 4.0) / 4.0, [2.0, -2.0]),
        (
            "if(u < 0.5, u*(1 - u)/4, u^2/2 - u/2 + 3/16)",
            |u| if u < 0.5 { u * (1.0 - u) / 4.0 } else { u * u / 2.0 - u / 2.0 + 0.1875 },
            [0.0, 1.0],
        ),
        ("sin(u)", f64::sin, [11.0, 0.785]),
        ("min(u, (1 - u)/2)", |u| u.min((1.0 - u) / 2.0), [1.0, 0.0]),
    ];
    for (text, flux, [left, right]) in problems {
        println!("{text}");
        assert_entropy_solution(&model(&scalar(text)), &flux, [left, right], false);
        assert_entropy_solution(&model(&scalar(text)), &flux, [right, left], false);
    }
    let waves = model(&scalar(problems[0].0)).riemann(&[2.0], &[-2.0]).unwrap().waves().to_vec();
    assert_eq!(
        waves.iter().map(|wave| wave.kind).collect::<Vec<_>>(),
        [WaveKind::Shock, WaveKind::Rarefaction, WaveKind::Shock]
    );
}

#[test]
fn random_quintic_fluxes() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..sweep_size(200) {
        let ([a, b, c, d], sides) = (
            [(); 4].map(|()| uniform(rng, -1.0, 1.0)),
            [1.0, -1.0].map(|sign| sign * uniform(rng, 0.3, 1.3)),
        );
        let text = format!("(u - {a})*(u - {b})*(u - {c})*(u - {d})*u").replace("- -", "+ ");
        println!("{text}");
        let sides = if rng.bool() { sides } else { [sides[1], sides[0]] };
        assert_entropy_solution(
            &model(&scalar(&text)),
            &|u| (u - a) * (u - b) * (u - c) * (u - d) * u,
            sides,
            false,
        );
    }
}

#[test]
fn smooth_flow_through_an_inflection_keeps_its_order() {
    let case = with(problem(&scalar("u^3/3 + u"), &[&["0.5*sin(2*pi*x)"]], 0.15), &[PERIODIC]);
    let study = case.converge(&[Method::Grp5], &[80, 160], RunOptions::new()).unwrap();
    assert!(study.rows[1].orders[0].l1 > 4.6, "{:?}", study.rows[1].orders);
}

#[test]
fn a_system_runs_but_has_no_exact_solver_and_nothing_is_tracked() {
    // This bar is pulled from the strain -1 to 1, by a fan up to -1/2 and a shock that is as fast as its tail.
    let bar = custom("e u", &["e", "u"], &[&["-u", "-e^3 - e"]], "");
    let integral = |e: f64| 0.5 * e * (1.0 + 3.0 * e * e).sqrt() + (3_f64.sqrt() * e).asinh() / 12_f64.sqrt();
    let pull = integral(1.0) - integral(0.5) + 1.5 * 1.75_f64.sqrt();
    let case = problem(&bar, &[&[-1.0, -pull], &[-1.0, pull]], 0.2);
    let message = case.riemann().unwrap_err().to_string();
    assert!(message.contains("not convex"), "{message}");
    for method in GRP {
        let result = run(&case, method, &[("grid.cells", "1600")]);
        assert_conserves(&result);
        assert_near(mean(&result, "e", 0.55, 0.72), 1.0, 5e-3);
        assert!((steepest(&result, "e", 0.6) - 0.5 - 0.2 * 1.75_f64.sqrt()).abs() < 4e-3);
    }
    let tracked = with(bundled("buckley-leverett", &[]), &[("scheme.track", "true")]).run(RunOptions::new());
    assert!(tracked.unwrap_err().to_string().contains("not convex"));
}
