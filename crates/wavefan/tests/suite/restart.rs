//! Stopping and resuming, and never losing results.

use crate::support::*;
use std::path::Path;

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

#[cfg(unix)]
#[test]
fn a_run_resumes_after_a_signal_a_kill_or_a_full_disk() {
    let (shell, run) = (Shell::new(), format!("{RUN} --cells 1600"));
    shell.expect(0, &format!("{run} --out whole"));
    let frame_bytes = 3 * 8 * 1600;
    for (signal, frames, resume) in [("-INT", 3, ""), ("-KILL", 6, "--resume"), ("-TERM", 9, "--resume")] {
        let mut child = shell
            .command(&format!("{run} --out parts {resume}"))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        while shell.path("parts/solution.nc").metadata().map_or(0, |about| about.len()) < frames * frame_bytes
            && child.try_wait().unwrap().is_none()
        {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        std::process::Command::new("sh")
            .args(["-c", &format!("kill {signal} {}", child.id())])
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), (signal != "-KILL").then_some(130));
    }
    // A limit on the size of files stands in for the full disk.
    let limited =
        format!("trap '' XFSZ; ulimit -f {}; exec \"$0\" {run} --out parts --resume", 15 * frame_bytes / 512);
    let output = std::process::Command::new("sh")
        .args(["-fc", &limited, env!("CARGO_BIN_EXE_wavefan")])
        .current_dir(shell.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
        "{output:?}"
    );
    shell.expect(0, &format!("{run} --out parts --resume"));
    assert_same_results(&shell, "whole", "parts");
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

#[test]
fn a_run_stored_in_format_1_resumes() {
    let (shell, stored) = (Shell::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1"));
    for name in ["case.toml", "area.csv", "restart.bin", "solution.nc", "gauges.csv"] {
        shell.write(&format!("old/{name}"), std::fs::read(stored.join(name)).unwrap());
    }
    let gauges = shell.read("old/gauges.csv");
    let resumed = shell.json("run old/case.toml --out old --resume --no-plot");
    assert!(resumed["time"] == 0.2 && shell.read("old/gauges.csv").starts_with(&gauges));
    let fresh = shell.json("run old/case.toml --out new --no-plot");
    let energy = |report: &serde_json::Value| report["conservation"]["energy"]["total"].as_f64().unwrap();
    assert_near(energy(&resumed), energy(&fresh), 1e-3);
    assert_eq!(shell.read("old/solution.nc")[4..8], shell.read("new/solution.nc")[4..8]);
}
