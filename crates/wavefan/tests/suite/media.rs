//! Custom systems with interfaces at rest, mostly of variables that have no flux and so describe a medium.

use crate::support::*;
use crate::typed::{custom, ideal_gas};
use wavefan::Method::Grp5;

fn drift() -> String {
    custom("q a", &["q", "a"], &[&["a*q", "0"]], "")
}

#[test]
fn sound_crosses_a_jump_in_impedance_with_its_coefficient_of_transmission() {
    let keys = "positive = ['k', 'r'], odd = ['u']";
    let system = custom("p u k r", &["p/k", "r*u", "k", "r"], &[&["u", "p", "0", "0"]], keys);
    let pulse = "exp(-400*(x - 0.25)^2)";
    for impedance in [0.01, 10.0, 1e4] {
        let far = impedance.to_string();
        let case = problem(&system, &[&[pulse, pulse, "1", "1"], &["0", "0", &far, &far]], 0.5);
        each_method(&case, |method, result| {
            let share = largest(&between(result, "p", 0.5, 1.0)) * (1.0 + impedance) / (2.0 * impedance);
            assert!(
                share < 1.005 && share > if method.order() == 1 { 0.9 } else { 0.99 },
                "{impedance} {share}"
            );
            assert_eq!(departure(&between(result, "k", 0.5, 1.0), impedance), 0.0);
        });
    }
}

#[test]
fn sound_does_not_grow_between_two_gases_at_rest() {
    for heavy in ["1e3", "1e5"] {
        let light = ["1", "0", "1 + 1e-4*exp(-800*(x - 0.25)^2)"];
        let case = with(problem(&ideal_gas(1.4), &[&light, &[heavy, "0", "1"]], 4.0), &[PERIODIC]);
        let found = departure(&run(&case, Grp5, &[("grid.cells", "200")]).values[2], 1.0);
        assert!(found < 1e-4, "{heavy}: {found}");
    }
}

#[test]
fn a_lake_stays_at_rest_over_a_step() {
    let system =
        custom("h u b", &["h", "u", "b"], &[&["h*u", "u^2/2 + 9.81*(h + b)", "0"]], "positive = ['h']");
    each_method(&problem(&system, &[&[1.0, 0.0, 0.0], &[0.5, 0.0, 0.5]], 0.2), |_, result| {
        assert!(largest(&result.values[1]) < 1e-13 && departure(&between(result, "b", 0.5, 1.0), 0.5) == 0.0);
    });
}

#[test]
fn a_load_piles_up_tenfold_where_its_belt_is_ten_times_as_slow() {
    each_method(&problem(&drift(), &[&[1.0, 1.0], &[1.0, 0.1]], 0.5), |_, result| {
        assert_near(largest(&result.values[0]), 10.0, 0.03);
    });
}

#[test]
fn a_speed_may_pass_through_that_of_the_medium() {
    let settings = [("grid.x", "[-1, 1]"), ("exact.q", "'exp(-t - (x*exp(-t))^2)'")];
    let found = error(&run(&problem(&drift(), &[&["exp(-x^2)", "x"]], 0.5), Grp5, &settings));
    assert!(found < 1e-6, "{found}");
}
