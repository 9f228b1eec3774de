//! Bad input gets exit status 2, and a message with the cause and the place.

use crate::support::*;

#[test]
fn faults_in_a_case_file_are_shown_at_their_line() {
    let shell = Shell::new();
    let sod = shell.expect(0, "cases sod");
    for (old, new, words) in [
        ("gamma = 1.4", "gama = 1.4", "did you mean `gamma`"),
        ("name = \"euler\"", "nmae = \"euler\"", "did you mean `name`"),
        ("[time]", "[tiem]", "did you mean `time`"),
        ("gamma = 1.4", "gamma = 1", "greater than 1"),
        ("gamma = 1.4", "gamma = 1,4", "0.5"),
        ("gamma = 1.4", "gamma = 5/3", "quotes"),
        ("gamma = 1.4", "bed = 1", "unknown key `bed`"),
        ("gamma = 1.4", "gamma = nan", "finite"),
        ("gamma = 1.4", "area = \"x\"", "area must be positive"),
        ("gamma = 1.4", "area = \"(x - 0.123)^2\"", "area must be positive"),
        ("gamma = 1.4", "area = { file = \"none.csv\" }", "none.csv"),
        ("gamma = 1.4", "geometry = \"spherical\"", "radius"),
        ("rho = 0.125", "rho = \"1 + (x\"", "never closed"),
        ("rho = 0.125", "rho = -0.125", "density"),
        ("rho = 0.125", "rho = \"if(abs(x - 3.311) < 0.002, -1, 1)\"", "density"),
        ("rho = 0.125", "rho = \"sqrt(x - 2)\"", "finite"),
        ("rho = 0.125", "rho = \"1 + t\"", "not on `t`"),
        ("p = 0.1", "p = 0", "pressure"),
        ("p = 0.1", "until = 3", "no `until`"),
        ("until = 0", "until = 7", "outside"),
        ("cells = 100", "cells = 0", "whole number"),
        ("cells = 100", "cells = 1e12", "whole number"),
        ("x = [-5, 5]", "x = [5, -5]", "smaller"),
        ("left = \"outflow\"", "left = \"periodic\"", "periodic"),
        ("left = \"outflow\"", "left = \"pressure\"", "kind = "),
        ("left = \"outflow\"", "left = { kind = \"depth\", h = 1 }", "unknown euler boundary"),
        ("left = \"outflow\"", "left = { kind = \"wall\", p = 1 }", "unknown key `p`"),
        ("left = \"outflow\"", "left = { kind = \"pressure\", p = \"1 - t\" }", "t = 1.0"),
        ("end = 2", "end = -2", "negative"),
        ("# cfl = 0.9", "cfl = 1.5", "unstable"),
        ("# cfl = 0.9", "limiter = \"minmod\"", "cannot use"),
        ("# [output]", "[output]\nevery = 1e-9", "frames"),
        ("# [output]", "[output]\ntimes = [1, 3]", "end time"),
        ("# [output]", "[output]\ngauges = [6]", "on the grid"),
        ("# [output]", "[exact]\nrho = \"1/0\"", "finite"),
    ] {
        let line = sod[..sod.find(&format!("\n{old}")).unwrap()].lines().count() + new.lines().count();
        let line = line + usize::from(sod[..sod.find(&format!("\n{old}")).unwrap()].ends_with('\n'));
        shell.write("case.toml", sod.replacen(&format!("\n{old}"), &format!("\n{new}"), 1));
        let message = shell.expect(2, "run case.toml --out here");
        assert!(
            message.contains(words) && message.contains(&format!("case.toml:{line}:")),
            "{new}, line {line}: {message}"
        );
        assert!(!shell.path("here").exists());
    }
}

#[test]
fn faults_on_the_command_line_are_refused() {
    let shell = Shell::new();
    shell.write("binary.toml", [0x89, 0, 0, 0, 7, 200]);
    shell.write("deep.toml", format!("x = {}", "[".repeat(100_000)));
    std::fs::File::create(shell.path("huge.toml")).unwrap().set_len(1 << 30).unwrap();
    for (arguments, words) in [
        ("run sodd", "did you mean `sod`"),
        ("run missing.toml", "missing.toml"),
        ("run binary.toml", "not plain text"),
        ("run deep.toml", "deep.toml:1"),
        ("run huge.toml", "limit"),
        ("run sod --cells -4", "whole number"),
        ("run sod --cfl 0", "CFL"),
        ("run sod --threads 0", "threads"),
        ("run sod --scheme grp4", "grp5"),
        ("run sod --set time.edn=1", "did you mean `end`"),
        ("run sod --set time.end", "KEY=VALUE"),
        ("run sod --set initial.2.p=1", "count from 0"),
        ("run sod --set grid.cells=5 --cells 6", "both"),
        ("run sod --set system.area=2 --set system.geometry=planar", "together"),
        ("run sod --set initial.1.rho=0", "must be zero too"),
        ("run sod --resume", "cannot resume"),
        ("grp sod --order 7", "at most 6"),
        ("grp smooth", "two [[initial]]"),
        ("grp nozzle-shock", "order can be at most 1"),
        ("riemann --left 1,0 --right 1,0,1", "3 values"),
        ("riemann --left 1,0,1 --right -1,0,1", "density"),
        ("converge sod --cells 0,10", "cells"),
        ("cases none", "no bundled case"),
    ] {
        let message = shell.expect(2, arguments);
        assert!(message.contains(words), "{arguments}: {message}");
    }
}

#[test]
fn every_accepted_key_changes_the_result() {
    for (name, settings) in [
        (
            "sod",
            &[
                "system.gamma=1.5",
                "system.p_inf=0.1",
                "system.covolume=0.1",
                "system.area=7+x",
                "scheme.name=grp5",
                "scheme.solver=exact",
                "scheme.solver=acoustic",
                "scheme.limiter=weno",
                "scheme.cfl=0.8",
            ][..],
        ),
        ("nozzle-shock", &["boundary.left.rho=1.1", "boundary.left.p=1.1", "boundary.right.p=0.5"]),
        (
            "jwl",
            &[
                "system.jwl.a=8",
                "system.jwl.b=0.3",
                "system.jwl.r1=4",
                "system.jwl.r2=1",
                "system.jwl.rho0=2",
                "system.jwl.omega=0.3",
            ],
        ),
        ("dam-break", &["system.gravity=9", "system.bed=0.1*x"]),
        ("marti-muller-1", &["system.gamma=1.5", "initial.0.v=0.1"]),
        ("brio-wu", &["system.gamma=1.5", "system.bx=0.7", "initial.0.w=0.1"]),
    ] {
        let values = |settings: &[(&str, &str)]| {
            with(bundled(name, &[("grid.cells", "40")]), settings)
                .run(wavefan::RunOptions::new())
                .unwrap()
                .values
        };
        for setting in settings {
            assert_ne!(values(&[setting.split_once('=').unwrap()]), values(&[]), "{setting}");
        }
    }
}
