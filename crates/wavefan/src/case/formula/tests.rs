use super::functions::Unary;
use super::{Formula, Taylor, coordinates};
use proptest::prelude::*;
use wavefan_core::internal::Variation::{Broken, Constant, Smooth};

fn at(text: &str, x: f64) -> f64 {
    Formula::parse(text, &["x"], &[]).unwrap().evaluate(&[x])
}

fn series(text: &str, x: f64, side: f64) -> [f64; 7] {
    let mut variable = Taylor::uniform(x);
    variable[1] = side;
    Formula::parse(text, &["x"], &[]).unwrap().evaluate(&[variable]).coefficients()
}

#[test]
fn formulas_follow_mathematics() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("1/2*x", 1.5),
        ("2**-1", 0.5),
        ("2^-1*4", 2.0),
        ("2*-x+1", -5.0),
        ("1-2-3", -4.0),
        ("LOG(e)", 1.0),
        ("1.0D-3*1e3", 1.0),
        ("if(x < 1, 1, 2)", 2.0),
        ("if(1 < x && x <= 3, 1, 2)", 1.0),
        ("max(1, x, 2) + min(x, .5)", 3.5),
        ("mod(-x, 2)", 1.0),
        ("(-x)^3", -27.0),
        ("hypot(x, 4, 12)", 13.0),
    ] {
        assert_eq!(at(text, 3.0), value, "{text}");
    }
    assert!(at("max(0, sqrt(-x))", 1.0).is_nan());
    assert_eq!(at(&"1+".repeat(40_000).chars().chain(['x']).collect::<String>(), 1.0), 40_001.0);
}

#[test]
fn errors_point_at_the_fault() {
    for (text, span, words) in [
        ("2x", 1..2, "operator"),
        ("sine(x)", 0..4, "`sin`"),
        ("(1 + x", 0..1, "never closed"),
        ("1 + t", 4..5, "not on `t`"),
        ("0 < x < 1", 6..7, "chain"),
        ("1,5", 1..2, "decimal point"),
        ("1e999", 0..5, "finite"),
        (&"(".repeat(5000), 101..102, "nest"),
    ] {
        let error = Formula::parse(text, &["x"], &[]).unwrap_err();
        assert!(error.span == span && error.message.contains(words), "{error:?}");
    }
}

#[test]
fn series_predict_the_values_beside_their_point() {
    let calls = Unary::NAMED
        .iter()
        .map(|(name, _)| format!("{name}(x*x + {})", if *name == "acosh" { 1.5 } else { 0.1 }));
    for text in calls.chain(
        [
            "x^x",
            "(x - 0.5)^3",
            "x^-1.5",
            "abs(x - 0.5)",
            "if(x < 0.5, x, 2)",
            "floor(2*x)",
            "atan2(x, x - 1)",
        ]
        .map(String::from),
    ) {
        for side in [-1.0, 1.0] {
            let predicted = series(&text, 0.5, side).iter().rev().fold(0.0, |sum, term| sum * 0.004 + term);
            assert!((predicted - at(&text, 0.5 + side * 0.004)).abs() < 1e-13, "{text}");
        }
    }
}

#[test]
fn atan2_is_the_angle_in_each_quadrant() {
    let angle = Formula::parse("atan2(y, x)", &coordinates(2, false), &[]).unwrap();
    for (x, y) in (-2..=2).flat_map(|x| (-2..=2).map(move |y| (f64::from(x), f64::from(y)))) {
        assert!((angle.at([x, y, 0.0], 0.0) - y.atan2(x)).abs() < 1e-15, "{x}, {y}");
    }
}

#[test]
fn a_box_is_broken_by_jumps_and_narrow_peaks_alone() {
    let (low, high) = ([1e-9, 1e-9, 0.0], [1.0 - 1e-9, 1.0 - 1e-9, 0.0]);
    let parsed = |text| Formula::parse(text, &coordinates(2, false), &[]).unwrap();
    for (text, variation) in [
        ("if(x < 1, 2, y)", Constant),
        ("max(0, x - 3)", Constant),
        ("floor(x) + sign(y)", Constant),
        ("sin(9*x)*y", Smooth),
        ("hypot(x - 0.5, y - 0.5)", Smooth),
        ("max(0, x - y)^1.5", Smooth),
        ("atan2(y - 0.5, x + 1)", Smooth),
        ("atan2(y - 0.5, x - 2)", Broken),
        ("x + (y < 0.999)", Broken),
        ("mod(x + 0.5, 1)", Broken),
        ("exp(-1e4*((x - 0.3)^2 + y^2))", Broken),
        ("max(0, 1 - 100*abs(x - 0.3))", Broken),
        ("min(1, max(0, 1000*(x - 0.3)))", Broken),
    ] {
        assert_eq!(parsed(text).variation(low, high, 0.0), variation, "{text}");
    }
    for (text, holds) in [
        ("x > 0 and y < 1", Some(true)),
        ("x < 0 or y >= 1", Some(false)),
        ("x^2 + y^2 < 1", None),
        ("abs(x - 0.3) < 1e-9", None),
        ("max(0, x - 0.5) > 0", None),
    ] {
        assert_eq!(parsed(text).holds_in(low, high), holds, "{text}");
    }
}

/// Formulas of x and y that are defined everywhere.
fn formulas() -> impl Strategy<Value = String> {
    let leaves = prop::sample::select(&["x", "y", "0", "0.3", "-1", "2"][..]).prop_map(String::from);
    let forms = [
        "(A + B)",
        "(A - B)",
        "(A*B)",
        "(A < B)",
        "(A >= B)",
        "(A and B)",
        "(A or B)",
        "min(A, B)",
        "max(A, B)",
        "if(A, B, x)",
        "mod(A, 0.7)",
        "hypot(A, B)",
        "atan2(A, B)",
        "(A)^3",
        "floor(A)",
        "sign(A)",
        "abs(A)",
        "cos(3*A)",
    ];
    leaves.prop_recursive(4, 16, 2, move |inner| {
        (0..forms.len(), inner.clone(), inner)
            .prop_map(move |(form, a, b)| forms[form].replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(crate::fuzz_config())]
    #[test]
    fn what_is_told_of_a_box_holds_at_its_points(
        text in formulas(),
        (x, y, size) in (-2.0..2.0, -2.0..2.0, 0.01..2.0),
        shares in prop::collection::vec((0.001..0.999, 0.001..0.999), 20),
    ) {
        let formula = Formula::parse(&text, &coordinates(2, false), &[]).unwrap();
        let (low, high) = ([x, y, 0.0], [x + size, y + size, 0.0]);
        let values: Vec<f64> = shares.iter().map(|(a, b): &(f64, f64)| formula.at([x + a * size, y + b * size, 0.0], 0.0)).collect();
        if formula.variation(low, high, 0.0) == Constant {
            prop_assert!(values.iter().all(|value| (value - values[0]).abs() <= 1e-12 * value.abs()));
        }
        if let Some(holds) = formula.holds_in(low, high) {
            prop_assert!(values.iter().all(|&value| (value != 0.0) == holds));
        }
    }
}

proptest! {
    #![proptest_config(crate::fuzz_config())]
    #[test]
    fn any_text_parses_or_fails_inside_itself(text in r"(x|t|1|\.|e|D|2e-|-|\+|\*|/|\^|\(|\)|,| |<|=|&&|if\(|max\(|sin\(|pi|é|\PC){0,24}") {
        match Formula::parse(&text, &["x"], &[]) {
            Ok(formula) => {
                let (plain, leading) = (formula.evaluate(&[0.37]), series(&text, 0.37, 1.0)[0]);
                prop_assert!(!(plain.is_finite() && leading.is_finite()) || (plain - leading).abs() <= 1e-9 * plain.abs().max(1.0));
            }
            Err(error) => prop_assert!(text.get(error.span).is_some()),
        }
    }
}
