//! The files of runs in two and three dimensions, and resuming from them.

use crate::restart::with_sample;
use crate::support::*;
use serde_json::json;
use std::ops::ControlFlow;
use wavefan::{Case, ErrorKind, RunOptions, Stored};

const FILES: [&str; 4] = ["solution.nc", "solution.xdmf", "gauges.csv", "restart.bin"];

const PLANE: &str = r#"
system = { name = "euler", gamma = 1.4 }
grid = { x = [0, 1.5], y = [0, 1], cells = [24, 20] }
initial = [
    { where = "x < 0.5 and y < 0.25", rho = 1, u = 0, v = 0, p = 2 },
    { rho = "1 + 0.1*x*y", u = 0.3, v = 0.1, p = 1 },
]
solid = [{ where = "x > 1.25 and y < 0.2" }]
boundary = { all = "wall", top = "outflow", left = { kind = "inflow", rho = 1, u = "0.3 + y*t", v = 0, p = 1 } }
time = { end = 0.4 }
output = { every = 0.1, gauges = [[0.7, 0.5], [0.7, 0.2]], extra = ["mach"] }
"#;

const SPACE: &str = r#"
system = { name = "euler", gamma = 1.4 }
grid = { x = [0, 1.5], y = [0, 1], z = [-1, 0], cells = [8, 6, 5] }
initial = [{ rho = "1 + 0.1*x*y*z", u = 0.3, v = 0.1, w = -0.2, p = 1 }]
boundary = { all = "wall", back = "periodic", front = "periodic" }
time = { end = 0.4 }
output = { every = 0.1, gauges = [[0.7, 0.5, -0.4]] }
"#;

const RUN: &str = "run plane.toml --no-plot";

fn shell() -> Shell {
    let shell = Shell::new();
    shell.write("plane.toml", PLANE);
    shell
}

fn files(shell: &Shell, folder: &str) -> [Vec<u8>; 4] {
    FILES.map(|name| shell.read(&format!("{folder}/{name}")))
}

#[track_caller]
fn assert_same_files(shell: &Shell, a: &str, b: &str) {
    for ((name, a), b) in FILES.iter().zip(files(shell, a)).zip(files(shell, b)) {
        assert!(a == b, "{name} differs");
    }
}

fn bits(rows: &[Vec<f64>]) -> Vec<u64> {
    rows.iter().flatten().map(|value| value.to_bits()).collect()
}

#[test]
fn a_stored_run_holds_what_the_run_returned() {
    for (text, shape, heading) in
        [(PLANE, &[24, 20][..], "t,x,y,rho,u,v,p,mach"), (SPACE, &[8, 6, 5], "t,x,y,z,rho,u,v,w,p")]
    {
        let (shell, case) = (Shell::new(), Case::parse("case", text).unwrap());
        let result = case.run(RunOptions::new().folder(shell.path("out")).keep_history(true)).unwrap();
        let stored = Stored::open(shell.path("out")).unwrap();
        assert!(result.shape == shape && stored.shape() == shape);
        assert_eq!([stored.x(), stored.y(), stored.z()], [&result.x, &result.y, &result.z]);
        assert!(result.y[0] == 0.5 / shape[1] as f64 && result.z.len() == shape.get(2).map_or(0, |&n| n));
        assert_eq!(stored.times(), [0.0, 0.1, 0.2, 0.3, 0.4]);
        for (read, kept) in stored.frames().unwrap().iter().zip(&result.frames) {
            assert_eq!(bits(&read.values), bits(&kept.values));
        }
        assert_eq!(bits(&[stored.column(4, "v").unwrap()]), bits(&result.values[2..3]));
        assert!(stored.column(5, "v").is_err() && stored.column(0, "x").is_err());
        let solid = result.values[0].iter().filter(|value| value.is_nan()).count();
        assert_eq!(solid, if shape.len() == 2 { 4 * 4 } else { 0 });

        assert_eq!(stored.gauges().unwrap(), result.gauges);
        assert_eq!((result.gauges[0].y, result.gauges[0].z), (Some(0.5), shape.get(2).map(|_| -0.4)));
        let (header, rows) = shell.table("out/gauges.csv");
        assert_eq!(header, heading);
        assert_eq!(rows.len(), result.gauges.len() * (stored.counters().unwrap().steps as usize + 1));
        assert_eq!(std::fs::read_dir(shell.path("out")).unwrap().count(), FILES.len());

        let mut stepped = case.simulate_mesh(&RunOptions::new()).unwrap();
        stored.times().iter().for_each(|&time| stepped.advance_to(time).unwrap());
        let values = stepped.values().unwrap();
        assert_eq!(bits(&values), bits(&result.values[..values.len()]));
        assert!(case.simulate(&RunOptions::new()).unwrap_err().to_string().contains("simulate_mesh"));
    }
}

#[test]
fn a_run_that_is_stopped_after_any_step_resumes_bit_for_bit() {
    for (text, scheme) in [(PLANE, "grp2"), (PLANE, "grp5"), (SPACE, "grp2"), (SPACE, "grp5")] {
        let (shell, case) =
            (Shell::new(), with(Case::parse("case", text).unwrap(), &[("scheme.name", scheme)]));
        let whole = case.run(RunOptions::new().folder(shell.path("whole"))).unwrap();
        // Before the first step, and then after each one but the last: between frames, on them, odd and even.
        for steps in 0..whole.counters.steps {
            let mut is_first = steps > 0;
            let stop = move |_| {
                if !std::mem::take(&mut is_first) {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            };
            let options = RunOptions::new().folder(shell.path("parts")).resume(steps > 0);
            let error = case.run(options.progress(stop).at_every_step()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Interrupted, "{error}");
            assert_eq!(Stored::open(shell.path("parts")).unwrap().counters().unwrap().steps, steps);
        }
        case.run(RunOptions::new().folder(shell.path("parts")).resume(true)).unwrap();
        assert_same_files(&shell, "whole", "parts");
    }
}

#[test]
fn the_files_do_not_depend_on_the_threads() {
    for (text, cells) in [(PLANE, "144x120"), (SPACE, "28x26x24")] {
        let shell = Shell::new();
        shell.write("case.toml", text);
        for threads in [1, 2] {
            let run =
                format!("run case.toml --no-plot --cells {cells} --set time.end=0.02 --threads {threads}");
            assert_eq!(shell.json(&format!("{run} --out {threads}"))["threads"], threads);
        }
        assert_same_files(&shell, "1", "2");
    }
}

#[test]
fn an_extended_or_repeated_run_equals_the_unbroken_one() {
    let shell = shell();
    shell.expect(0, &format!("{RUN} --out whole"));
    // The changed case has a text of another length, so the frames move within their file.
    shell.expect(0, &format!("{RUN} --out parts --set time.end=0"));
    shell.expect(0, &format!("{RUN} --out parts --set time.end=0.2 --resume"));
    shell.write("parts/final.csv", "mine");
    for flag in ["--resume", "--resume", ""] {
        shell.expect(0, &format!("{RUN} --out parts {flag}"));
        assert_same_files(&shell, "whole", "parts");
        std::fs::remove_file(shell.path("parts/solution.xdmf")).unwrap();
    }
    assert_eq!(shell.read("parts/final.csv"), b"mine");
    assert_eq!(std::fs::read_dir(shell.path("parts")).unwrap().count(), FILES.len());
}

#[cfg(unix)]
#[test]
fn a_run_resumes_after_a_full_disk_a_kill_or_a_signal() {
    let (shell, run) = (shell(), format!("{RUN} --cells 48 --set output.every=0.02"));
    shell.expect(0, &format!("{run} --out whole"));
    let frame_bytes = 5 * 8 * 48 * 40;
    let limited = format!("ulimit -f {}; exec wavefan {run} --out parts", 7 * frame_bytes / 2 / 512);
    assert_eq!(shell.script(&limited).output().unwrap().status.code(), Some(1));
    let pointers = String::from_utf8(shell.read("parts/solution.xdmf")).unwrap();
    assert_eq!(pointers.matches("<Time ").count(), Stored::open(shell.path("parts")).unwrap().times().len());
    assert!(pointers.ends_with("</Xdmf>\n"));
    for (name, frames) in [("KILL", 6), ("INT", 11)] {
        let mut command = shell.command(&format!("{run} --out parts"));
        let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        shell.await_size("parts/solution.nc", frames * frame_bytes, &mut child);
        signal(&child, name);
        child.wait().unwrap();
    }
    shell.expect(0, &format!("{run} --out parts --resume"));
    assert_same_files(&shell, "whole", "parts");
}

#[test]
fn changed_files_and_other_cases_are_refused_and_nothing_is_touched() {
    let shell = shell();
    shell.expect(0, &format!("{RUN} --out here"));
    shell.expect(0, "run sod --no-plot --out line");
    let before = files(&shell, "here");
    for (name, original) in FILES.iter().zip(&before) {
        let (path, mut changed) = (format!("here/{name}"), original.clone());
        changed[original.len() - 30] ^= 1;
        shell.write(&path, &changed);
        for flag in ["", "--resume"] {
            assert!(shell.expect(2, &format!("{RUN} --out here {flag}")).contains(&path));
        }
        assert!(shell.read(&path) == changed);
        shell.write(&path, original);
    }
    for (command, words) in [
        (format!("{RUN} --out here --cells 20x24"), "grid"),
        (format!("{RUN} --out here --set solid.0.where=x>1.3"), "has changed"),
        (format!("{RUN} --out here --set output.gauges=[[0.7,0.5],[0.7,0.3]]"), "gauges"),
        (format!("{RUN} --out line"), "a run in one dimension, and the case has 2"),
        ("run sod --out here".into(), "a run in two or three dimensions, and the case has 1"),
    ] {
        let message = shell.expect(2, &format!("{command} --resume"));
        assert!(message.contains(words), "{message}");
        assert!(shell.expect(2, &command).contains("--force"));
    }
    assert!(files(&shell, "here") == before);

    shell.expect(0, "run sod --no-plot --out here --force");
    shell.expect(0, &format!("{RUN} --out line --force"));
    assert!(!shell.path("here/solution.xdmf").exists() && !shell.path("line/final.csv").exists());
}

#[test]
fn the_report_gives_the_shape_the_order_and_the_cfl_number_in_use() {
    let shell = shell();
    let report = |arguments: &str| {
        let report = shell.json(&format!("{arguments} --set time.end=0.01"));
        json!([report["cells"], report["shape"], report["order"], report["cfl"]])
    };
    assert_eq!(report(&format!("{RUN} --cells 12 --scheme grp5 --cfl 1")), json!([120, [12, 10], 4, 0.85]));
    assert_eq!(report(&format!("{RUN} --cells 7x30 --scheme grp3 --cfl 1")), json!([210, [7, 30], 2, 1.0]));
    assert_eq!(report("run sod --no-plot --cells 50 --scheme grp5 --cfl 1"), json!([50, [50], 5, 1.0]));
    let summary = |flags: &str| shell.expect(0, &format!("{RUN} --scheme grp5 --set time.end=0.01 {flags}"));
    assert!(summary("").contains("24x20 cells") && !summary("").contains("order"));
    assert!(summary("--set system.acceleration=[0,-1]").contains("order: 2"));
    for cells in ["8x8x8", "8x", "0x4", "100000x100000"] {
        shell.expect(2, &format!("{RUN} --cells {cells}"));
    }
}

#[test]
fn a_stored_mesh_opens_and_resumes() {
    let shell = with_sample("mesh-3");
    let frames = Stored::open(shell.path("old")).unwrap().frames().unwrap();
    for flags in ["--out old --resume", "--out new"] {
        shell.expect(0, &format!("run old/case.toml --no-plot {flags}"));
    }
    let [old, new] = ["old", "new"].map(|name| Stored::open(shell.path(name)).unwrap());
    assert!(old.times() == new.times() && old.times().len() > frames.len());
    assert_eq!(bits(&old.frame(frames.len() - 1).unwrap().values), bits(&frames[frames.len() - 1].values));
    let last = |stored: &Stored| stored.frame(stored.times().len() - 1).unwrap().values.concat();
    for (old, new) in last(&old).into_iter().zip(last(&new)) {
        assert!((old - new).abs() < 5e-3 || old.is_nan() && new.is_nan(), "{old} is not {new}");
    }
}
