mod headers;
mod launch;
mod ranks;

use std::io::Write;
use std::process::Command;

/// Debian's builds of a tool for both families, or else the first of `plain` that is installed.
fn tools(plain: &[&str]) -> Vec<String> {
    let present = |name: &String| Command::new(name).arg("--version").output().is_ok();
    let mut found: Vec<_> =
        ["openmpi", "mpich"].iter().map(|family| format!("{}.{family}", plain[0])).filter(present).collect();
    if found.is_empty() {
        found.extend(plain.iter().map(|name| name.to_string()).find(present));
    }
    if found.is_empty() {
        skip(&format!("no {} on PATH", plain[0]));
    }
    found
}

/// Writes past the harness's capture.
fn skip(why: &str) {
    let _ = writeln!(std::io::stderr(), "skipped an MPI test: {why}");
}
