//! The solvers against independently computed values.

use crate::support::{data, distance, largest, with};
use crate::typed;
use serde_json::Value;
use wavefan::{Case, Solver};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array()
        .map_or_else(|| vec![list.as_f64().unwrap()], |list| list.iter().flat_map(numbers).collect())
}

fn polynomial(terms: &Value) -> String {
    let terms: Vec<String> =
        numbers(terms).iter().enumerate().map(|(k, term)| format!("{term:?}*x^{k}")).collect();
    format!("{:?}", terms.join(" + "))
}

/// The case of an entry, and where the entry's variables stand among the system's.
fn case(entry: &Value) -> (Case, Vec<usize>) {
    let mut case = Case::parse("reference", "[[initial]]\nuntil = 0\n[[initial]]\n").unwrap();
    for (key, value) in entry["system"].as_object().unwrap() {
        let text = if value.is_array() { polynomial(value) } else { value.to_string().replace(':', "=") };
        case = with(case, &[(&format!("system.{key}"), &text)]);
    }
    let (model, mut places) = (case.model().unwrap(), Vec::new());
    for (index, name) in
        entry["variables"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).enumerate()
    {
        places.push(model.variables().iter().position(|&variable| variable == name).unwrap());
        for (piece, side) in ["left", "right"].into_iter().enumerate() {
            case.set(&format!("initial.{piece}.{name}"), &polynomial(&entry[side][index])).unwrap();
        }
    }
    (case, places)
}

#[test]
fn riemann_states() {
    for entry in serde_json::from_str::<Vec<Value>>(&data("riemann.json")).unwrap() {
        let solution = case(&entry).0.riemann().unwrap();
        let (found, expected) =
            (solution.states()[1..solution.waves().len()].concat(), numbers(&entry["states"]));
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.into_iter().zip(expected) {
            assert!(
                (found - expected).abs() <= 1e-9 * expected.abs() + 1e-13,
                "{}: {found} is not {expected}",
                entry["name"]
            );
        }
    }
}

#[test]
fn grp_derivatives_by_the_closed_forms_and_by_the_general_solver() {
    for entry in serde_json::from_str::<Vec<Value>>(&data("grp.json")).unwrap() {
        let ((case, places), rows) = (case(&entry), entry["time_derivatives"].as_array().unwrap());
        for order in [0, 1, 2, rows.len() - 1, 6] {
            let solution = case.grp(order, Solver::Exact).unwrap();
            assert_eq!(solution.time_derivatives().len(), order + 1);
            let kinds: Vec<&str> = solution.riemann().waves().iter().map(|wave| wave.kind.name()).collect();
            assert_eq!(serde_json::json!(kinds), entry["waves"], "{}", entry["name"]);
            for (found, expected) in solution.time_derivatives().iter().zip(rows.iter().map(numbers)) {
                let found: Vec<f64> = places.iter().map(|&place| found[place]).collect();
                assert!(
                    distance(&found, &expected) <= 1e-9 * largest(&expected),
                    "{}: {found:?} is not {expected:?}",
                    entry["name"]
                );
            }
        }
    }
}

#[test]
fn riemann_states_of_the_same_systems_as_formulas() {
    for entry in serde_json::from_str::<Vec<Value>>(&data("riemann.json")).unwrap() {
        let solution = with(case(&entry).0, &[("system", &typed::like(&entry["system"]))]).riemann().unwrap();
        let (found, expected) =
            (&solution.states()[1..solution.waves().len()], entry["states"].as_array().unwrap());
        assert_eq!(found.len(), expected.len());
        // A value of zero is measured by the fastest wave.
        let speed = largest(solution.waves().iter().flat_map(|wave| &wave.speeds));
        for (found, expected) in found.concat().into_iter().zip(numbers(&entry["states"])) {
            let size = if expected == 0.0 { speed } else { expected.abs() };
            assert!((found - expected).abs() <= 1e-8 * size, "{}: {found} is not {expected}", entry["name"]);
        }
    }
}

#[test]
fn planar_grp_derivatives_of_the_same_systems_as_formulas() {
    for entry in serde_json::from_str::<Vec<Value>>(&data("grp.json"))
        .unwrap()
        .iter()
        .filter(|entry| entry["system"]["area"].is_null())
    {
        let ((case, places), rows) = (case(entry), entry["time_derivatives"].as_array().unwrap());
        let mut case = with(case, &[("system", &typed::like(&entry["system"]))]);
        if entry["system"]["name"] == "relativistic" {
            case = with(case, &[("initial.0.v", "0"), ("initial.1.v", "0")]);
        }
        // A bed is a source.
        if let Some(bed) = entry["system"].get("bed") {
            let slope: Value =
                (1..).zip(&numbers(bed)[1..]).map(|(k, term)| -9.81 * f64::from(k) * term).collect();
            case = with(case, &[("source.q1", &format!("'h*({})'", polynomial(&slope).trim_matches('"')))]);
        }
        let solution = case.grp(rows.len() - 1, Solver::Exact).unwrap();
        for (found, expected) in solution.time_derivatives().iter().zip(rows.iter().map(numbers)) {
            let found: Vec<f64> = places.iter().map(|&place| found[place]).collect();
            assert!(distance(&found, &expected) <= 1e-9 * largest(&expected), "{}: {found:?}", entry["name"]);
        }
    }
}

#[test]
fn the_acoustic_solver_is_exact_without_a_jump_and_far_off_at_a_strong_one() {
    for entry in serde_json::from_str::<Vec<Value>>(&data("grp.json"))
        .unwrap()
        .iter()
        .filter(|entry| entry["waves"][0] == "none")
    {
        let (found, expected) = (
            case(entry).0.grp(4, Solver::Acoustic).unwrap().time_derivatives().concat(),
            numbers(&entry["time_derivatives"]),
        );
        assert!(distance(&found, &expected) <= 1e-9 * largest(&expected));
    }
    let slope = |solver| Case::load("paper-dp-10").unwrap().grp(1, solver).unwrap().time_derivatives()[1][1];
    assert!((slope(Solver::Acoustic) - 8.2).abs() < 0.05 && (slope(Solver::Exact) + 0.25).abs() < 0.005);
}
