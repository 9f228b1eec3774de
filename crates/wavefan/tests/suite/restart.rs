//! Stopping and resuming, and never losing results.

use crate::support::*;
use std::ops::ControlFlow;
use std::path::Path;
use std::process::Stdio;
use wavefan::{RunOptions, Stored};

const RUN: &str = "run blast --no-plot --set output.every=0.2 --set output.gauges=[50]";

#[track_caller]
fn assert_same_results(shell: &Shell, a: &str, b: &str) {
    for name in ["final.csv", "solution.nc", "gauges.csv", "restart.bin"] {
        assert!(shell.read(&format!("{a}/{name}")) == shell.read(&format!("{b}/{name}")), "{name} differs");
    }
}

#[test]
fn a_run_stopped_at_a_frame_and_extended_equals_the_unbroken_one() {
    let shell = Shell::new();
    shell.expect(0, &format!("{RUN} --out whole"));
    shell.expect(0, &format!("{RUN} --out parts --set time.end=0.6"));
    for _ in 0..2 {
        shell.expect(0, &format!("{RUN} --out parts --resume"));
        assert_same_results(&shell, "whole", "parts");
    }
}

#[test]
fn so_does_one_with_sources_unless_they_change() {
    for (case, change) in [
        ("cadam --set time.end=6 --set source.mass=1e-4*t", "system.manning=0.02"),
        ("atmosphere --set output.gauges=[1]", "system.acceleration=-2"),
        (
            "fanno --set time.end=4 --set output.gauges=[1] --set source.energy=sin(t*p)",
            "source.energy=sin(t)",
        ),
    ] {
        let (shell, run) = (Shell::new(), format!("run {case} --no-plot --set output.every=1"));
        shell.expect(0, &format!("{run} --out whole"));
        shell.expect(0, &format!("{run} --out parts --set time.end=2"));
        assert!(shell.expect(2, &format!("{run} --out parts --resume --set {change}")).contains("system"));
        shell.expect(0, &format!("{run} --out parts --resume"));
        assert_same_results(&shell, "whole", "parts");
    }
}

#[cfg(unix)]
#[test]
fn a_run_resumes_after_a_signal_a_kill_or_a_full_disk() {
    let (shell, run) = (Shell::new(), format!("{RUN} --cells 1600"));
    shell.expect(0, &format!("{run} --out whole"));
    let frame_bytes = 3 * 8 * 1600;
    for (name, frames, resume) in [("INT", 3, ""), ("KILL", 6, "--resume"), ("TERM", 9, "")] {
        let mut child =
            shell.command(&format!("{run} --out parts {resume}")).stderr(Stdio::null()).spawn().unwrap();
        shell.await_size("parts/solution.nc", frames * frame_bytes, &mut child);
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), (name != "KILL").then_some(130));
    }
    // A limit on the size of files stands in for the full disk.
    let limited = format!("ulimit -f {}; exec wavefan {run} --out parts --resume", 15 * frame_bytes / 512);
    let output = shell.script(&limited).output().unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
        "{output:?}"
    );
    assert!(
        shell.json(&format!("{run} --out parts"))["warnings"][0]
            .as_str()
            .unwrap()
            .contains("is continued from")
    );
    assert_same_results(&shell, "whole", "parts");
    assert_eq!(std::fs::read_dir(shell.path("parts")).unwrap().count(), 4);
    for flag in ["", "--force"] {
        let again = shell.json(&format!("{run} --out parts {flag}"));
        assert!(again["warnings"] == serde_json::json!([]) && again["solve_seconds"] != 0.0);
    }
}

#[test]
fn files_that_are_not_as_the_run_left_them_are_neither_continued_nor_replaced() {
    let (shell, stop) = (Shell::new(), "--set time.end=0.6");
    shell.expect(0, &format!("{RUN} --out here {stop}"));
    shell.expect(0, &format!("{RUN} --out other {stop} --set initial.1.p=0.02"));
    shell.expect(0, &format!("{RUN} --out later --set time.end=1"));
    let text = |name: &str| String::from_utf8(shell.read(name)).unwrap();
    let mut flipped = shell.read("here/solution.nc");
    *flipped.iter_mut().rev().nth(5000).unwrap() ^= 1;
    let changes: [(&str, Vec<u8>); 10] = [
        ("solution.nc", flipped),
        ("solution.nc", shell.read("other/solution.nc")),
        ("solution.nc", shell.read("later/solution.nc")),
        ("solution.nc", b"\x89HDF\r\n\x1a\n".into()),
        ("gauges.csv", text("here/gauges.csv").replace('\n', "\r\n").into()),
        ("gauges.csv", (text("here/gauges.csv") + "1,50,1,0,1\n").into()),
        ("gauges.csv", shell.read("other/gauges.csv")),
        ("gauges.csv", shell.read("later/gauges.csv")),
        ("final.csv", (text("here/final.csv") + "my notes\n").into()),
        ("final.csv", shell.read("other/final.csv")),
    ];
    let all = || {
        ["final.csv", "solution.nc", "gauges.csv", "restart.bin"]
            .map(|name| shell.read(&format!("here/{name}")))
    };
    for (name, changed) in changes {
        let path = format!("here/{name}");
        let original = shell.read(&path);
        shell.write(&path, changed);
        let before = all();
        for flags in ["--resume", stop] {
            assert!(shell.expect(2, &format!("{RUN} --out here {flags}")).contains(&path));
            assert!(all() == before);
        }
        shell.write(&path, original);
    }
    shell.expect(0, &format!("{RUN} --out here --resume --set time.end=1"));
    assert_same_results(&shell, "here", "later");
}

#[test]
fn a_file_that_is_saved_during_a_run_is_left_as_saved() {
    let case = bundled("blast", &[("output.every", "0.2"), ("output.gauges", "[50]")]);
    let longer: fn(&mut Vec<u8>) = |bytes| bytes.extend(b"note");
    let other_header: fn(&mut Vec<u8>) = |bytes| bytes[100] ^= 1;
    for (name, change, is_renamed) in [
        ("solution.nc", longer, false),
        ("solution.nc", other_header, false),
        ("solution.nc", |_| {}, true),
        ("gauges.csv", longer, false),
        ("gauges.csv", |_| {}, true),
    ] {
        let (shell, path, mut saved) = (Shell::new(), format!("here/{name}"), None);
        let save = |_| {
            if saved.is_none() {
                change(saved.insert(shell.read(&path)));
                shell.write(if is_renamed { "new" } else { &path }, saved.clone().unwrap());
                assert_eq!(std::fs::rename(shell.path("new"), shell.path(&path)).is_ok(), is_renamed);
            }
            ControlFlow::Continue(())
        };
        let message =
            case.run(RunOptions::new().folder(shell.path("here")).progress(save)).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains("another program"), "{message}");
        assert!(Some(shell.read(&path)) == saved);
    }
}

#[cfg(unix)]
#[test]
fn a_finished_run_stays_whole_if_its_repeat_or_extension_fails() {
    let shell = Shell::new();
    for folder in ["here", "copy"] {
        shell.expect(0, &format!("{RUN} --out {folder}"));
    }
    let case = bundled("blast", &[("output.every", "0.2"), ("output.gauges", "[50]")]);
    let stopped = case.run(RunOptions::new().folder(shell.path("here")).progress(|_| ControlFlow::Break(())));
    assert!(stopped.unwrap_err().to_string().contains("is kept"));
    let limited = |flags: &str| {
        let line = format!("ulimit -f 40; exec wavefan {RUN} --out here {flags}");
        assert_eq!(shell.script(&line).output().unwrap().status.code(), Some(1));
    };
    limited("");
    assert_same_results(&shell, "here", "copy");
    assert_eq!(std::fs::read_dir(shell.path("here")).unwrap().count(), 4);
    limited("--resume --set time.end=5");
    assert!(shell.read("here/final.csv") == shell.read("copy/final.csv"));
    for folder in ["here", "copy"] {
        shell.expect(0, &format!("{RUN} --out {folder} --resume --set time.end=5"));
    }
    assert_same_results(&shell, "here", "copy");
}

#[test]
fn a_stored_bed_that_was_edited_is_neither_continued_nor_replaced() {
    let (shell, run) = (Shell::new(), "run thacker --no-plot --cells 20 --out here");
    shell.expect(0, run);
    let (mut bytes, height) =
        (shell.read("here/solution.nc"), Stored::open(shell.path("here")).unwrap().bed().unwrap()[3]);
    let place = bytes.windows(8).position(|number| number == height.to_be_bytes()).unwrap();
    bytes[place + 2] ^= 1;
    shell.write("here/solution.nc", &bytes);
    for flag in ["", "--resume"] {
        assert!(shell.expect(2, &format!("{run} {flag}")).contains("solution.nc"));
    }
    assert!(shell.read("here/solution.nc") == bytes);
}

#[test]
fn a_run_is_extended_if_its_boundaries_were_the_same_so_far() {
    let shell = Shell::new();
    let run = |end: u32, flags: &str| {
        let boundary = "boundary.left={kind='discharge',q={file='q.csv',join='linear'}}";
        format!(
            "run dam-break --no-plot --set {boundary} --set output.every=0.01 --set output.gauges=[0] --set time.end=0.0{end} {flags}"
        )
    };
    shell.write("q.csv", "t,q\n0,0\n0.01,1\n0.02,0.5\n");
    shell.expect(0, &run(2, "--out parts"));
    shell.write("q.csv", "t,q\n0,0\n0.01,1.1\n0.02,0.5\n0.04,2\n");
    assert!(shell.expect(2, &run(4, "--out parts --resume")).contains("boundaries before t = 0.02"));
    shell.write("q.csv", "t,q\n0,0\n0.01,1\n0.02,0.5\n0.04,2\n");
    shell.expect(0, &run(4, "--out parts --resume"));
    shell.expect(0, &run(4, "--out whole"));
    assert_same_results(&shell, "whole", "parts");

    let extend = |end: &str, pressure: fn(f64) -> f64| {
        let mut case = bundled("nozzle-shock", &[("time.end", end)]);
        case.set_function("boundary.right.p", pressure).unwrap();
        case.run(RunOptions::new().folder(shell.path("function")).resume(end != "1"))
    };
    extend("1", |t| 0.4 + 0.1 * t).unwrap();
    assert!(extend("2", |t| 0.4 + 0.1 * t * t).unwrap_err().to_string().contains("boundaries"));
    assert_eq!(extend("2", |t| 0.4 + 0.1 * t.min(1.5)).unwrap().time, 2.0);
}

#[test]
fn runs_at_the_same_time_each_get_a_folder() {
    let shell = Shell::new();
    let start = |cells: usize| {
        let mut command = shell.command(&format!("run sod --no-plot --json --cells {cells}"));
        (cells, command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
    };
    for (cells, child) in [1500, 1501, 1502, 1503].map(start) {
        let report: serde_json::Value =
            serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(shell.table(&format!("{}/final.csv", report["out"].as_str().unwrap())).1.len(), cells);
    }
    assert!(shell.path("sod-out-4").exists() && !shell.path("sod-out-5").exists());
}

#[test]
fn a_changed_case_or_a_damaged_file_is_refused_and_nothing_is_touched() {
    let shell = Shell::new();
    for folder in ["here", "copy"] {
        shell.expect(0, &format!("{RUN} --out {folder} --set time.end=1"));
    }
    for (change, words) in [
        ("--cells 300", "grid"),
        ("--set system.gamma=1.41", "system"),
        ("--set initial.1.p=0.02", "initial data"),
        ("--set boundary.left=outflow", "boundaries"),
        ("--scheme grp2", "scheme"),
        ("--set time.end=0.5", "past the end"),
    ] {
        assert!(shell.expect(2, &format!("{RUN} --out here --resume {change}")).contains(words));
        assert!(shell.expect(2, &format!("{RUN} --out here {change}")).contains("--force"));
    }
    for name in ["here/restart.bin", "here/solution.nc", "here/gauges.csv"] {
        let bytes = shell.read(name);
        shell.write(name, &bytes[..bytes.len() - 9]);
        assert!(shell.expect(2, &format!("{RUN} --out here --resume")).contains(name));
        shell.write(name, bytes);
    }
    assert_same_results(&shell, "here", "copy");
    shell.expect(0, "run sod --out here --force --no-plot");
    assert!(!shell.path("here/gauges.csv").exists());
}

#[test]
fn without_a_folder_each_different_run_gets_its_own() {
    let shell = Shell::new();
    let folder = |arguments: &str| shell.json(&format!("run sod --no-plot {arguments}"))["out"].clone();
    assert_eq!(
        [folder(""), folder("--cells 50"), folder(""), folder("--cells 50 --resume --set time.end=3")],
        ["sod-out", "sod-out-2", "sod-out", "sod-out-2"]
    );
    shell.write("mine/final.csv", "precious");
    shell.expect(2, "run sod --out mine");
    assert_eq!(shell.read("mine/final.csv"), b"precious");
}

/// A shell whose folder `old` holds the sample of a format.
pub fn with_sample(format: impl std::fmt::Display) -> Shell {
    let (shell, stored) =
        (Shell::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/format-{format}")));
    for entry in std::fs::read_dir(stored).unwrap().map(Result::unwrap) {
        shell.write(&format!("old/{}", entry.file_name().display()), std::fs::read(entry.path()).unwrap());
    }
    shell
}

#[test]
fn a_run_stored_in_each_format_opens_and_resumes() {
    for format in [1, 2] {
        let shell = with_sample(format);
        let (gauges, stored) = (shell.read("old/gauges.csv"), Stored::open(shell.path("old")).unwrap());
        let frames = stored.frames().unwrap();
        assert!(stored.times() == [0.0, 0.05, 0.1] && frames[0].values[2][15] == 0.5);
        assert_eq!(stored.gauges().unwrap()[0].times.len() as u64, stored.counters().unwrap().steps + 1);
        shell.expect(0, "plot old --xt --gauges --animate --time 0.05");
        let resumed = shell.json("run old/case.toml --out old --resume --no-plot");
        assert!(resumed["time"] == 0.2 && shell.read("old/gauges.csv").starts_with(&gauges));
        let fresh = shell.json("run old/case.toml --out new --no-plot");
        let energy = |report: &serde_json::Value| report["conservation"]["energy"]["total"].as_f64().unwrap();
        assert_near(energy(&resumed), energy(&fresh), 1e-3);
        let [old, new] = ["old", "new"].map(|name| Stored::open(shell.path(name)).unwrap());
        assert!(
            old.times() == new.times() && old.area() == new.area() && old.frames().unwrap()[..3] == frames
        );
    }
}

#[test]
fn stored_runs_with_sources_resume_on_a_line_and_in_the_64_bit_data_format() {
    for (sample, magic) in [("line-3", b"CDF\x02"), ("custom-3", b"CDF\x02"), ("cdf5", b"CDF\x05")] {
        let shell = with_sample(sample);
        let frames = Stored::open(shell.path("old")).unwrap().frames().unwrap();
        assert!(frames.len() == 3 && shell.read("old/solution.nc").starts_with(magic));
        for flags in ["--out old --resume", "--out new"] {
            shell.expect(0, &format!("run old/case.toml --no-plot {flags}"));
        }
        let [old, new] = ["old", "new"].map(|name| Stored::open(shell.path(name)).unwrap().frames().unwrap());
        assert!(old.len() == 5 && old[..3] == frames && shell.read("old/solution.nc").starts_with(magic));
        for (old, new) in old[4].values.concat().into_iter().zip(new[4].values.concat()) {
            assert!((old - new).abs() < 5e-3, "{old} is not {new}");
        }
    }
}

#[test]
fn format_1_has_no_checksums_but_its_files_are_checked() {
    let shell = with_sample(1);
    shell.expect(0, "run old/case.toml --out other --no-plot --set time.end=0.1 --set initial.1.p=0.4");
    let mut damaged = shell.read("old/solution.nc");
    *damaged.iter_mut().rev().nth(3 * 16 * 8 - 3).unwrap() ^= 1;
    let resaved = String::from_utf8(shell.read("old/gauges.csv")).unwrap().replace('\n', "\r\n");
    for (name, changed) in [
        ("old/solution.nc", damaged),
        ("old/solution.nc", shell.read("other/solution.nc")),
        ("old/gauges.csv", resaved.into()),
    ] {
        let original = shell.read(name);
        shell.write(name, changed);
        assert!(shell.expect(2, "run old/case.toml --out old --resume").contains(name));
        shell.write(name, original);
    }
}

#[test]
fn no_damage_to_the_frames_makes_a_reader_panic() {
    let (shell, mut rng) = (with_sample(2), fastrand::Rng::with_seed(1));
    let (sound, mut refused) = (shell.read("old/solution.nc"), 0);
    for _ in 0..3000 {
        let mut bytes =
            sound[..if rng.u8(..8) == 0 { rng.usize(1..sound.len()) } else { sound.len() }].to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..bytes.len());
            bytes[at] = [0, 1, 255, rng.u8(..)][rng.usize(..4)];
        }
        shell.write("old/solution.nc", bytes);
        let read = |stored: Stored| {
            stored.frames().and_then(|frames| stored.comparison(&frames[0])).and(stored.gauges())
        };
        refused += usize::from(Stored::open(shell.path("old")).and_then(read).is_err());
    }
    assert!(refused > 300);
}
