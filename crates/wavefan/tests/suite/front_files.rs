//! Materials, pistons and tracked fronts in case files, commands and stored runs.

use crate::support::*;
use std::ops::ControlFlow;
use wavefan::{Case, FrontKind, Method, RunOptions, Stored};

/// ExactPack's Riemann problem 7, whose star state is `STAR`.
const TWO_GASES: &str = r#"
[system]
name = "euler"

[materials]
Dense = { gamma = 2, gas_constant = 4 }
'thin, "é"' = { gamma = 1.4, gas_constant = 0.5 }

[grid]
x = [0, 1]
cells = 100

[[initial]]
until = 0.5
material = "dense"
T = 0.5
u = 0
p = 2

[[initial]]
material = 'thin, "é"'
T = 1.6
u = 0
p = 0.1

[time]
end = 0.2

[output]
every = 0.05
extra = ["c", "T"]
gauges = [0.6]
"#;
const NAMES: [&str; 2] = ["Dense", "thin, \"é\""];
/// The velocity and pressure between the waves, the densities there, and the speed of the shock.
const STAR: [f64; 5] = [1.27570968, 0.430331937, 0.463859859, 0.325379561, 2.0715179];

const PISTON: &str = r#"
system = { name = "euler" }
grid = { x = [0, 1], cells = 100 }
initial = [{ rho = 1, u = 0, p = 1 }]
time = { end = 0.2 }

[[piston]]
at = 0.3
u = 1
"#;

const FILES: [&str; 5] = ["final.csv", "solution.nc", "gauges.csv", "fronts.csv", "restart.bin"];

fn shell() -> Shell {
    let shell = Shell::new();
    shell.write("two.toml", TWO_GASES);
    shell.write("piston.toml", PISTON);
    shell
}

fn case(text: &str) -> Case {
    Case::parse("test", text).unwrap()
}

fn text(shell: &Shell, name: &str) -> String {
    String::from_utf8(shell.read(name)).unwrap()
}

#[track_caller]
fn assert_same_files(shell: &Shell, a: &str, b: &str) {
    for name in FILES {
        assert!(shell.read(&format!("{a}/{name}")) == shell.read(&format!("{b}/{name}")), "{name} differs");
    }
}

#[test]
fn faults_are_shown_at_their_line() {
    let shell = shell();
    for (text, old, new, words, shown) in [
        (TWO_GASES, "\"dense\"", "\"Dens\"", "did you mean `Dense`", "\"Dens\""),
        (TWO_GASES, "\"dense\"", "0", "name in quotes", "material = 0"),
        (TWO_GASES, "material = \"dense\"", "", "needs its `material`", "[[initial]]"),
        (TWO_GASES, "\"euler\"", "\"euler\"\ngamma = 2", "belongs to each material", "gamma = 2"),
        (TWO_GASES, "\"euler\"", "\"mhd\"", "for the euler system", "[materials]"),
        (TWO_GASES, "gamma = 2,", "gama = 2,", "did you mean `gamma`", "gama"),
        (TWO_GASES, "gamma = 2,", "gamma = 1,", "greater than 1", "gamma = 1,"),
        (TWO_GASES, ", gas_constant = 4", "", "in the material `Dense`", "extra"),
        (TWO_GASES, "Dense =", "'' = {}\nDense =", "blank", "'' = {}"),
        (TWO_GASES, "Dense =", "dense = {}\nDense =", "twice", "Dense ="),
        (TWO_GASES, "[time]", "[source]\nenergy = '-T'\n[time]", "cannot use `T`", "'-T'"),
        (TWO_GASES, "[time]", "[scheme]\ntrack = 'yes'\n[time]", "true or false", "'yes'"),
        (PISTON, "{ rho = 1,", "{ material = 'air', rho = 1,", "needs a [materials]", "'air'"),
        (PISTON, "time =", "materials = {}\ntime =", "table of names", "materials"),
        (PISTON, "u = 1\n", "u = 1\nmass = 2", "together", "mass = 2"),
        (PISTON, "u = 1\n", "", "needs its velocity", "[[piston]]"),
        (PISTON, "u = 1\n", "mass = 0", "positive", "mass = 0"),
        (PISTON, "u = 1\n", "burst = -1", "positive", "burst = -1"),
        (PISTON, "u = 1\n", "u = 'x'", "not on `x`", "'x'"),
        (PISTON, "u = 1\n", "u = 'sqrt(0.1 - t)'", "finite", "sqrt"),
        (PISTON, "at = 0.3", "", "needs `at`", "[[piston]]"),
        (PISTON, "at = 0.3", "at = 3", "piston", "[[piston]]"),
        (PISTON, "u = 1\n", "u = 1\n[[piston]] # second\nat = -1\nu = 0", "piston", "# second"),
    ] {
        assert!(text.contains(old), "{old}");
        shell.write("bad.toml", text.replacen(old, new, 1));
        let message = shell.expect(2, "run bad.toml");
        assert!([words, "bad.toml:", shown].iter().all(|part| message.contains(part)), "{message}");
    }
    assert!(!shell.path("bad-out").exists());
    let report =
        shell.json("run two.toml --no-plot --set materials.dens.gamma=3 --set materials.dens.gas_constant=1");
    assert!(report["warnings"][0].as_str().unwrap().contains("no piece is made of it"));
    assert!(case(TWO_GASES).model().unwrap_err().to_string().contains("several materials"));
    assert_eq!(case(TWO_GASES).materials().unwrap().unwrap().models().len(), 2);
}

#[test]
fn riemann_and_grp_solve_across_an_interface() {
    let shell = shell();
    for command in ["riemann", "grp"] {
        let report = shell.json(&format!("{command} two.toml"));
        assert_eq!(report["variables"], serde_json::json!(["rho", "u", "p", "c", "T"]));
        assert_eq!(report["materials"], serde_json::json!([NAMES[0], NAMES[0], NAMES[1], NAMES[1]]));
        for (state, rho, gamma) in [(1, STAR[2], 2.0), (2, STAR[3], 1.4)] {
            for (index, value) in [rho, STAR[0], STAR[1], (gamma * STAR[1] / rho).sqrt()].iter().enumerate() {
                assert_near(report["states"][state][index].as_f64().unwrap(), *value, 1e-7);
            }
        }
        assert_near(report["waves"][2]["mach"].as_f64().unwrap(), STAR[4] / (1.4_f64 * 0.8).sqrt(), 1e-7);
    }
    assert!(shell.expect(0, "riemann two.toml --no-plot").contains("left (Dense)"));
}

#[test]
fn each_cell_and_gauge_has_its_own_material() {
    let shell = shell();
    let report = shell.json("run two.toml --track");
    assert!(report["reference"] == "the exact Riemann solution" && report["fronts"] == 4, "{report}");
    assert!(report["errors"]["rho"]["l1"].as_f64().unwrap() < 1e-4, "{report}");
    assert!(report["released"] == 0 && report["substeps"].is_u64() && report["piston_work"] == 0.0);
    for (name, mass) in NAMES.into_iter().zip([0.5, 0.0625]) {
        assert_near(report["masses"][name]["total"].as_f64().unwrap(), mass, 1e-12);
        assert!(report["masses"][name]["drift"].as_f64().unwrap() < 1e-12);
    }
    for (name, heading, first) in [("final", "x", 0), ("gauges", "t,x", 1)] {
        let (header, rows) = shell.table(&format!("two-out/{name}.csv"));
        assert_eq!(header, format!("{heading},rho,u,p,c,T,material"));
        for row in rows {
            let (time, &[x, rho, _, p, sound, temperature, material]) =
                (if first == 0 { 0.2 } else { row[0] }, row.last_chunk().unwrap());
            assert_eq!(material, f64::from(x > 0.5 + STAR[0] * time));
            let [gamma, gas_constant] = [[2.0, 4.0], [1.4, 0.5]][material as usize];
            assert_near(sound, (gamma * p / rho).sqrt(), 1e-12);
            assert_near(temperature, p / (rho * gas_constant), 1e-12);
        }
    }
    let stored = Stored::open(shell.path("two-out")).unwrap();
    assert!(stored.materials() == NAMES && stored.quantity("material").long_name.contains(NAMES[1]));
    assert!(shell.expect(0, "run two.toml --no-plot").contains("mass of Dense: 0.5"));
    assert!(
        shell.json("run sod --no-plot").get("fronts").is_none() && !shell.path("sod-out/fronts.csv").exists()
    );
}

#[test]
fn a_boundary_and_a_vacuum_take_the_material_next_to_them() {
    let inflow = ("boundary", "{ left = 'wall', right = { kind = 'inflow', T = 1.6, u = 0, p = 0.1 } }");
    let result = run(&case(TWO_GASES), Method::Grp5, &[inflow]);
    assert_near(result.values[0][99], 0.125, 1e-12);
    assert!(result.comparison.is_some());

    let pieces = "[{ until = 0.2, rho = 0, u = 0, p = 0 }, { until = 0.5, material = 'b', rho = 1, u = 0, p = 1 }, \
        { until = 0.8, material = 'a', rho = 1, u = 0, p = 1 }, { rho = 0, u = 0, p = 0 }]";
    let settings = [("materials", "{ a = {}, b = { gamma = 2 } }"), ("piston", "[]"), ("initial", pieces)];
    let materials = with(case(PISTON), &settings).simulate(&RunOptions::new()).unwrap().cell_materials();
    assert_eq!(materials, [[1; 50], [0; 50]].concat());
}

#[test]
fn an_interface_between_equal_states_is_a_jump_too() {
    let state = |piece: usize| [("T", ["0.25", "2"][piece]), ("u", "1"), ("p", "1")];
    let mut moving = case(TWO_GASES);
    for piece in 0..2 {
        state(piece)
            .iter()
            .for_each(|(key, value)| moving.set(&format!("initial.{piece}.{key}"), value).unwrap());
    }
    let result = run(&moving, Method::Grp5, &[]);
    assert!(error(&result) < 1e-12 && result.materials == NAMES);
    assert_near(result.fronts[0].x, 0.7, 1e-12);
}

#[test]
fn a_piston_does_work_and_has_no_exact_solution() {
    let shell = shell();
    shell.write("u.csv", "t,u\n0,1\n1,1\n");
    for velocity in ["1", "'1+0*t'", "{file='u.csv'}"] {
        let report = shell.json(&format!("run piston.toml --no-plot --set piston.0.u={velocity}"));
        // The pressures behind the shock and the fan that the piston drives.
        assert_near(report["piston_work"].as_f64().unwrap(), 0.2 * (2.926650 - 0.273586), 1e-2);
        assert!(report["reference"].is_null());
    }
    let diaphragm = |burst: &str| {
        let result =
            run(&bundled("sod", &[("piston", &format!("{{ at = 0, burst = {burst} }}"))]), Method::Grp5, &[]);
        assert!(result.comparison.is_none());
        largest(result.variable("u").unwrap())
    };
    assert!(diaphragm("1") < 1e-12 && diaphragm("0.8") > 0.9);
}

#[test]
fn the_fronts_are_stored_after_each_step() {
    let shell = shell();
    let case = bundled("sod", &[("scheme.track", "true")]);
    let result = case.run(RunOptions::new().folder(shell.path("here")).keep_history(true)).unwrap();
    let (history, stored) = (&result.front_history, Stored::open(shell.path("here")).unwrap());
    assert!(stored.front_history().unwrap() == *history && stored.counters() == Some(result.counters));
    let mut times = history.times.clone();
    times.dedup();
    assert_eq!(times.len() as u64, result.counters.steps + u64::from(times[0] == 0.0));
    let (last, shock) = (history.times.len() - 1, result.fronts.last().unwrap());
    assert!(shock.kind == FrontKind::Shock && history.ids[last] == shock.id && history.x[last] == shock.x);
    assert!(history.left[2][last] == shock.left[2] && history.right[0][last] == shock.right[0]);
    let file = text(&shell, "here/fronts.csv");
    assert!(file.starts_with("t,id,kind,x,speed,rho_left,rho_right,u_left,u_right,p_left,p_right\n"));
    assert!(file.lines().last().unwrap().starts_with(&format!("2.0,{},shock,", shock.id)));
    assert!(stored.case_text().contains("track = true"));

    shell.write("here/fronts.csv", file.replace("shock", "shook"));
    assert!(shell.expect(2, "plot here --xt").contains("`shook` is not a kind of front"));
    shell.expect(0, "run sod --out here --force --no-plot");
    assert!(!shell.path("here/fronts.csv").exists());
    shell.write("here/fronts.csv", "my own\n");
    assert!(Stored::open(shell.path("here")).unwrap().front_history().unwrap().times.is_empty());
    shell.write("mine/fronts.csv", "precious");
    shell.expect(2, "run sod --track --out mine");
}

#[test]
fn the_diagram_draws_the_fronts() {
    let shell = shell();
    let shock_pixels = |flags: &str| {
        shell.expect(0, &format!("run sod --out here --force --no-plot --set output.every=0.1 {flags}"));
        shell.expect(0, "plot here --xt --variable p");
        let is_shock = |&&[red, green, blue]: &&[u8; 3]| red > 200 && (80..130).contains(&green) && blue < 60;
        crate::plots::pixels(&shell, "here/xt.png").1[0].iter().filter(is_shock).count()
    };
    assert!(shock_pixels("") == 0 && shock_pixels("--track") > 200);
}

#[test]
fn a_study_tracks_and_measures_each_material_by_its_own_law() {
    let shell = shell();
    let finest = |arguments: &str| {
        let report = shell.json(&format!("converge {arguments} --cells 50,100 --no-plot"));
        (report["exact"] == true, report["rows"][1]["errors"]["p"]["l1"].as_f64().unwrap())
    };
    assert!(finest("sod --track").1 < 1e-2 * finest("sod").1);
    // A slight slope leaves no exact solution.
    let (is_exact, error) = finest("two.toml --track --set initial.0.u=1e-6*x");
    assert!(!is_exact && error < 1e-4, "{error}");
}

#[test]
fn a_tracked_run_resumes_bit_for_bit_unless_it_has_changed() {
    let shell = shell();
    let run = "run two.toml --no-plot --track --set piston=[{at=0.1,u='t'},{at=0.85,mass=0.1}]";
    shell.expect(0, &format!("{run} --out whole"));
    let stop = format!("{run} --out parts --set time.end=0.1");
    shell.expect(0, &stop);
    let resume = format!("{run} --out parts --resume");
    for (changed, words) in [
        (resume.replace(" --track", ""), "scheme"),
        (format!("{resume} --set materials.dense.gamma=2.1"), "materials"),
        (format!("{resume} --set piston.1.mass=0.2"), "pistons"),
        (format!("{resume} --set piston.1.burst=5"), "pistons"),
        (format!("{resume} --set piston.0.at=0.11"), "pistons"),
        (format!("{resume} --set piston.0.u=2*t"), "pistons before t = 0.1"),
        (format!("{resume} --set initial.1.material=dense --set initial.1.T=0.2"), "initial data"),
    ] {
        assert!(shell.expect(2, &changed).contains(words), "{changed}");
    }
    let own = text(&shell, "parts/fronts.csv");
    for changed in
        [own.replace("piston", "contact"), own.clone() + "my notes\n", text(&shell, "whole/fronts.csv")]
    {
        shell.write("parts/fronts.csv", &changed);
        assert!([&resume, &stop].iter().all(|command| shell.expect(2, command).contains("fronts.csv")));
        assert_eq!(text(&shell, "parts/fronts.csv"), changed);
    }
    std::fs::remove_file(shell.path("parts/fronts.csv")).unwrap();
    assert!(shell.expect(2, &resume).contains("fronts.csv: it is missing"));
    for command in [&stop, &resume] {
        shell.expect(0, command);
    }
    assert_same_files(&shell, "whole", "parts");
    shell.expect(0, &format!("{resume} --set time.end=0.25 --set piston.0.u=min(t,0.21)"));
}

#[test]
fn the_rows_that_a_killed_run_wrote_after_its_checkpoint_are_written_again() {
    let (shell, case) = (shell(), case(TWO_GASES));
    let options = |name: &str| RunOptions::new().folder(shell.path(name)).keep_history(true);
    let (whole, mut first) = (case.run(options("whole")).unwrap(), None);
    let stop = |_| {
        first = Some(shell.read("parts/restart.bin"));
        ControlFlow::Break(())
    };
    case.run(options("parts").progress(stop)).unwrap_err();
    assert!(case.run(options("parts")).unwrap().front_history == whole.front_history);
    assert_same_files(&shell, "whole", "parts");

    shell.write("parts/restart.bin", first.unwrap());
    std::fs::remove_file(shell.path("parts/final.csv")).unwrap();
    shell.write("parts/fronts.csv", text(&shell, "whole/fronts.csv") + "0.3,0,interf");
    case.run(options("parts").resume(true)).unwrap();
    assert_same_files(&shell, "whole", "parts");
}

#[test]
fn a_tracked_run_stored_in_format_3_opens_and_resumes() {
    let shell = crate::restart::with_sample(3);
    let (fronts, stored) = (shell.read("old/fronts.csv"), Stored::open(shell.path("old")).unwrap());
    assert!(stored.materials() == ["helium", "air"] && stored.counters().unwrap().substeps > 0);
    assert_eq!(stored.front_history().unwrap().times.last(), Some(&0.1));
    shell.expect(0, "plot old --xt --gauges --variable mach");
    let resumed = shell.json("run old/case.toml --out old --resume --no-plot");
    assert!(resumed["time"] == 0.2 && shell.read("old/fronts.csv").starts_with(&fronts));
    let fresh = shell.json("run old/case.toml --out new --no-plot");
    for (key, tolerance) in [("/masses/air/total", 1e-12), ("/conservation/energy/total", 1e-3)] {
        let [old, new] = [&resumed, &fresh].map(|report| report.pointer(key).unwrap().as_f64().unwrap());
        assert_near(old, new, tolerance);
    }
}
