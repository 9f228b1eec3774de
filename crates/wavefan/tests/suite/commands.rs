//! What each command prints and writes.

use crate::support::*;
use wavefan::Case;

#[test]
fn run_prints_its_error_and_writes_numbers_that_read_back() {
    let shell = Shell::new();
    assert!(shell.expect(0, "run sod").contains("exact Riemann solution"));
    assert!(shell.read("sod-out/plot.png").starts_with(b"\x89PNG"));
    let report = shell
        .json("run sod --scheme grp2 --cells 64 --cfl 0.5 --threads 1 --set time.end=1 --out here --no-plot");
    assert!(
        report["cells"] == 64
            && report["scheme"] == "grp2"
            && report["time"] == 1.0
            && report["threads"] == 1
            && report["fallbacks"] == 0
    );
    assert!(
        report["steps"].is_u64()
            && report["solve_seconds"].is_f64()
            && report["simd"].is_string()
            && !shell.path("here/plot.png").exists()
    );
    let result = run(
        &bundled("sod", &[]),
        wavefan::Method::Grp2,
        &[("grid.cells", "64"), ("scheme.cfl", "0.5"), ("time.end", "1")],
    );
    let text = String::from_utf8(shell.read("here/final.csv")).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    assert_eq!(header, "x,rho,u,p");
    let expected = (0..64).flat_map(|cell| {
        [result.x[cell], result.values[0][cell], result.values[1][cell], result.values[2][cell]]
    });
    assert!(rows.trim().split([',', '\n']).map(|field| field.parse::<f64>().unwrap()).eq(expected));
}

#[test]
fn riemann_and_grp_give_json_and_plots() {
    let shell = Shell::new();
    let report = shell.json("riemann --left 1,0,1 --right 0.125,0,0.1");
    assert_eq!(report, shell.json("riemann sod"));
    assert!(
        report["variables"] == serde_json::json!(["rho", "u", "p"]) && report["waves"][2]["kind"] == "shock"
    );
    assert_near(report["states"][1][2].as_f64().unwrap(), 0.3031301780506, 1e-12);
    assert_near(
        shell.json("riemann --system burgers --left -1 --right -2")["waves"][0]["speeds"][0]
            .as_f64()
            .unwrap(),
        -1.5,
        0.0,
    );
    let rows = shell.json("grp paper-sonic --order 4")["time_derivatives"].clone();
    assert!(rows.as_array().unwrap().len() == 5 && (rows[1][1].as_f64().unwrap() - 168.67).abs() < 0.01);
    assert!(shell.path("sod-out/riemann.png").exists() && shell.path("paper-sonic-out/grp.png").exists());
    assert!(shell.expect(1, "riemann brio-wu").contains("more than one"));
}

#[test]
fn converge_says_what_it_measures_against() {
    let shell = Shell::new();
    for (arguments, reference) in [
        ("sod", "Riemann"),
        ("sod --set time.end=4", "finer run"),
        (
            "sod --set initial.0.until=1 --set initial.0.u=0.2 --set boundary.left=wall --set time.end=1",
            "finer run",
        ),
        ("sod --set initial=[{rho='if(x<0.3,1,0.2)',u=0,p='if(x<0.3,1,0.1)'}]", "Riemann"),
        ("nozzle-shock", "nozzle"),
        ("nozzle-shock --set time.end=0.5", "finer run"),
        ("smooth", "[exact]"),
    ] {
        let report = shell
            .json(&format!("converge {arguments} --scheme grp2 --scheme grp3 --cells 20,30,60 --out study"));
        assert!(report["reference"].as_str().unwrap().contains(reference), "{arguments}: {report}");
        let errors: Vec<f64> = report["rows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row["errors"]["rho"]["l1"].as_f64().unwrap())
            .collect();
        assert!(errors.len() == 6 && errors[5] < 0.6 * errors[3], "{arguments}: {errors:?}");
    }
    assert!(shell.path("study/converge.png").exists());
}

#[test]
fn converge_takes_a_cfl_number_a_limiter_and_a_variable_in_any_case() {
    let (shell, study) = (Shell::new(), "converge sod --scheme grp2 --cells 40 --no-plot");
    let row = shell.json(&format!("{study} --cfl 0.4 --limiter minmod"))["rows"][0].clone();
    let run = shell.json("run sod --scheme grp2 --cells 40 --no-plot --cfl 0.4 --limiter minmod");
    assert!(row["errors"] == run["errors"] && row["steps"] == run["steps"]);
    assert!(shell.expect(0, &format!("{study} --variable P")).contains("error in p "));
}

#[test]
fn completions_know_the_commands_and_flags() {
    let shell = Shell::new();
    for name in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = shell.expect(0, &format!("completions {name}"));
        assert!(["converge", "dry-run", "animate"].iter().all(|word| script.contains(word)));
    }
    assert!(shell.expect(2, "completions csh").contains("bash"));
}

#[test]
fn every_bundled_case_prints_as_a_file_that_runs() {
    let shell = Shell::new();
    for (name, _) in Case::bundled() {
        assert!(shell.expect(0, "cases").contains(name));
        shell.write("case.toml", shell.expect(0, &format!("cases {name}")));
        let is_line = Case::load(name).unwrap().mesh().unwrap().is_none();
        let report = shell
            .json(&format!("run case.toml --cells {} --out here --force", if is_line { 50 } else { 16 }));
        assert!(
            report["conservation"]
                .as_object()
                .unwrap()
                .values()
                .all(|balance| balance["drift"].as_f64().is_none_or(|drift| drift < 1e-12))
        );
    }
}

#[test]
fn a_breakdown_names_the_time_the_place_and_the_state() {
    let message = Shell::new().expect(1, "run sod --set initial.0.p=1e300 --set initial.0.rho=1e-5");
    assert!(["t = ", "x = ", "rho = "].iter().all(|words| message.contains(words)), "{message}");
}

/// The numbers in a row of `wavefan paper`'s tables, without the published ones in brackets.
fn table_row(tables: &str, heading: &str, label: &str) -> Vec<f64> {
    let row = tables
        .split_once(heading)
        .unwrap()
        .1
        .lines()
        .find(|line| line.starts_with(&format!("| {label} |")))
        .unwrap();
    row.split('|').skip(2).filter_map(|cell| cell.split_whitespace().next()?.parse().ok()).collect()
}

#[test]
fn the_papers_solver_errors_are_reproduced() {
    let shell = Shell::new();
    let tables = shell.expect(0, "paper --quick");
    // Against a high-order series, at t₀/2, t₀/4 and t₀/8.
    for (heading, label, expected) in [
        ("Acoustic solvers", "LGRP", [0.436, 0.0947, 0.0221]),
        ("Acoustic solvers", "QGRP", [0.0982, 0.0112, 0.00134]),
        ("Exact LGRP", "1, 0.1", [1.12, 0.248, 0.0585]),
        ("Exact QGRP", "1, 0.1", [0.224, 0.0259, 0.00313]),
        ("Exact LGRP", "1000, 0.005", [128.0, 30.1, 7.20]),
        ("Exact QGRP", "1000, 0.005", [18.4, 2.74, 0.365]),
    ] {
        let row = table_row(&tables, heading, label);
        let doubt = row[5];
        assert!(
            row[1..4]
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() <= (0.03 * expected).max(doubt)),
            "{label}: {row:?}"
        );
    }
    for (solver, order) in [("LGRP", 2.0), ("QGRP", 3.0)] {
        let orders =
            table_row(&tables, "order in each variable", &format!("{solver}, series, t₀/32 to t₀/64"));
        assert!(orders.len() == 3 && orders.iter().all(|found| (found - order).abs() < 0.2), "{orders:?}");
    }
    for (solver, expected) in [("LGRP", 2.0), ("QGRP", 3.0)] {
        let order = table_row(&tables, "entropy and Riemann invariants", solver)[4];
        assert!(order > expected - 0.3, "{solver} against the grid: {order}");
    }
    assert!(shell.path("paper-out/nozzle-shock.png").exists());
}
