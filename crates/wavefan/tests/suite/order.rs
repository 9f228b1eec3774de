//! The measured order on smooth nonlinear flow.

use crate::support::*;
use wavefan::Method::{Godunov, Grp2, Grp3, Grp5};
use wavefan::{Case, Method, RunOptions};

/// The lowest order among the variables, in L1 and in the maximum norm.
fn orders(case: &Case, method: Method, cells: [usize; 2]) -> (f64, f64) {
    let study = case.converge(&[method], &cells, RunOptions::new()).unwrap();
    let orders = study.rows[1].orders.iter().filter(|order| !order.l1.is_nan());
    let lowest = orders
        .fold((f64::INFINITY, f64::INFINITY), |(l1, max), order| (order.l1.min(l1), order.max.min(max)));
    println!("{} {}: L1 {:.2}, max {:.2}", method.name(), study.reference, lowest.0, lowest.1);
    assert!(lowest.0.is_finite());
    lowest
}

fn assert_full_order(case: &Case, cells: [usize; 2]) {
    // In the maximum norm grp2 loses order where its limiter clips extrema, and Godunov's method at
    // the centre of a sphere.
    for (method, least) in
        [(Godunov, [0.8, 0.1]), (Grp2, [1.8, 0.95]), (Grp3, [2.8, 2.7]), (Grp5, [4.6, 4.4])]
    {
        let (l1, max) = orders(case, method, cells);
        assert!(l1 >= least[0] && max >= least[1], "{}", case.text());
    }
}

const RHO: &str = "1 + 0.2*sin(2*pi*x)";
const U: &str = "0.3 + 0.1*cos(2*pi*x)";
const P: &str = "1 + 0.2*sin(2*pi*x + 1)";

fn waves(system: &str, state: &[&str], end: f64) -> Case {
    with(problem(system, &[state], end), &[PERIODIC])
}

#[test]
fn gas_in_a_tube_and_in_a_periodic_duct() {
    let duct = bundled("duct-wave", &[]);
    for case in [waves(AIR, &[RHO, U, P], 0.2), with(duct.clone(), &[("scheme.solver", "exact")]), duct] {
        assert_full_order(&case, [80, 160]);
    }
}

#[test]
fn gas_in_a_sphere_and_a_cylinder_with_the_origin() {
    for geometry in ["spherical", "cylindrical"] {
        let pulse =
            problem(AIR, &[&["1 + 0.3*exp(-25*x^2)", "0.5*x*exp(-25*x^2)", "1 + 0.4*exp(-30*x^2)"]], 0.15);
        assert_full_order(&with(pulse, &[("system.geometry", geometry), WALLS]), [80, 160]);
    }
}

#[test]
fn systems_that_are_given_as_formulas() {
    let like = |system| crate::typed::like(&system);
    let air = waves(&crate::typed::ideal_gas(1.4), &[RHO, U, P], 0.2);
    for case in [
        with(air.clone(), &[("source", "{ q0 = '0.3*sin(2*pi*x)*cos(3*t)', q1 = '-rho*u*tanh(p)' }")]),
        air,
        waves(&like(serde_json::json!({ "name": "shallow-water", "gravity": 9.81 })), &[RHO, U], 0.05),
    ] {
        assert_full_order(&case, [80, 160]);
    }
    // This takes Newton's method.
    let iterated = crate::typed::custom("a u", &["a + a^3/3", "u*exp(a)"], &[&["u", "a + u^2"]], "");
    assert_full_order(&waves(&iterated, &[RHO, U], 0.2), [160, 320]);
}

#[test]
fn every_other_system() {
    let mhd = [
        RHO,
        U,
        "0.1*sin(2*pi*x)",
        "0.2*cos(2*pi*x + 2)",
        P,
        "1 + 0.2*cos(2*pi*x + 3)",
        "0.5 + 0.1*sin(2*pi*x)",
    ];
    for case in [
        waves(BURGERS, &["0.1 + 0.4*sin(2*pi*x)"], 0.15),
        waves(DENSE_GAS, &[RHO, U, P], 0.2),
        with(waves(JWL, &[RHO, U, P], 0.2), &[("system.area", "2 + 0.4*cos(2*pi*x)")]),
        with(waves(WATER, &[RHO, U], 0.05), &[("system.bed", "0.2*cos(2*pi*x + 2)")]),
        waves(RELATIVISTIC, &[RHO, U, "0.4 + 0.1*sin(2*pi*x)", P], 0.3),
        waves(MHD, &mhd, 0.1),
    ] {
        assert_full_order(&case, [80, 160]);
    }
}

#[test]
fn every_kind_of_boundary_keeps_second_order() {
    let pulse = |u: &str| {
        problem(
            AIR,
            &[&["(1 + 0.1*exp(-100*(x - 0.5)^2))^(1/1.4)", u, "1 + 0.1*exp(-100*(x - 0.5)^2)"]],
            0.45,
        )
    };
    let hump = || problem(WATER, &[&["1 + 0.05*exp(-100*(x - 0.5)^2)", "0"]], 0.17);
    let signal = "{ kind = 'inflow', rho = '1 + 0.2*sin(5*t)^6', u = '2 + 0.1*sin(4*t)^6', p = 1 }";
    for (case, left, right) in [
        (pulse("0"), "wall", "wall"),
        (with(pulse("0"), &[("system.area", "1 + x")]), "wall", "wall"),
        (pulse("0"), "outflow", "outflow"),
        (pulse("2"), signal, "outflow"),
        (
            pulse("0.3"),
            "{ kind = 'inflow', rho = 1, u = 0.3, p = 1 }",
            "{ kind = 'pressure', p = '1 + 0.05*sin(5*t)^6' }",
        ),
        (pulse("0.3"), "{ kind = 'reservoir', rho = '(1 + 0.09/7)^2.5', p = '(1 + 0.09/7)^3.5' }", "outflow"),
        (hump(), "{ kind = 'discharge', q = '0.1*sin(12*t)^6' }", "{ kind = 'depth', h = 1 }"),
    ] {
        println!("{left} | {right}");
        let case = with(case, &[("boundary.left", left), ("boundary.right", right)]);
        for (method, least) in [(Grp2, 1.8), (Grp3, 2.0), (Grp5, 2.0)] {
            let (l1, max) = orders(&case, method, [160, 320]);
            // A wall mirrors a sloping area into a kink, which leaves first order there.
            assert!(l1 >= least && max >= 0.8);
        }
    }
}
