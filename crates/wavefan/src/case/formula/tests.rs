use super::functions::Unary;
use super::{Formula, Taylor};
use proptest::prelude::*;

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
        ["x^x", "(x - 0.5)^3", "x^-1.5", "abs(x - 0.5)", "if(x < 0.5, x, 2)", "floor(2*x)"].map(String::from),
    ) {
        for side in [-1.0, 1.0] {
            let predicted = series(&text, 0.5, side).iter().rev().fold(0.0, |sum, term| sum * 0.004 + term);
            assert!((predicted - at(&text, 0.5 + side * 0.004)).abs() < 1e-13, "{text}");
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
