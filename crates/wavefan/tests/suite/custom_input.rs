//! What the reader of a custom system tells and refuses.

use crate::support::*;
use crate::typed::{custom, scalar};
use fastrand::Rng;
use wavefan::{Case, RunOptions};

#[test]
fn riemann_shows_what_was_derived() {
    let shell = Shell::new();
    let fields = &shell.json("riemann solute --no-plot")["fields"];
    assert!(
        fields[0]["kind"] == "nonlinear" && fields[1]["kind"] == "contact" && fields[1]["formula"] == "u"
    );
    assert_near(fields[2]["speeds"][1].as_f64().unwrap(), 9.81_f64.sqrt(), 1e-14);
    let text = shell.expect(0, "riemann detonation --no-plot");
    assert!(text.contains("speed 1 = u - sqrt(1.2*p/rho)") && text.matches("contact").count() == 3, "{text}");
    assert!(shell.expect(0, "riemann buckley-leverett --no-plot").contains("non-convex"));
}

#[test]
fn errors_name_the_cause_and_point_at_it() {
    let long = (1..400).map(|n| format!("sin({n}*u*rho)*exp({n}*rho)")).collect::<Vec<_>>().join(" + ");
    let large =
        format!("'{}'", (1..12).map(|n| format!("({long} + {n})")).take(8).collect::<Vec<_>>().join("*"));
    for (key, value, cause, place) in [
        ("system.flux.mass", "'rho*uu'", "unknown name `uu`", "rho*uu"),
        ("system.flux.mass", "'rho*u*x'", "the variables alone", "rho*u*x"),
        ("system.flux", "{ mass = 'rho*u' }", "needs `momentum`", "mass"),
        ("system.flux.heat", "'u'", "unknown key `heat`", "heat"),
        ("system.flux.momentum", "'rho*u^2 - rho'", "not hyperbolic", "flux"),
        ("system.flux.momentum", "'rho*u^2'", "full set of eigenvectors", "flux"),
        ("system.flux.momentum", "'rho*u^2 + 9*rho - rho^2'", "not real for rho = 8", "rho = 8"),
        ("system.flux.momentum", "'sqrt(-1 - u^2)'", "no state was found", "flux"),
        ("system.flux.momentum", &large, "operations", ""),
        ("system.conserved.momentum", "'2*rho'", "cannot be solved for the variables", "conserved"),
        ("system.conserved", "{ mass = 'rho' }", "expected 2 conserved", "mass"),
        ("system.variables", "['rho', 'RHO']", "same key", "RHO"),
        ("system.variables", "['rho', 'x']", "coordinate", "x"),
        ("system.variables", "['rho', 'c']", "[constants]", "c"),
        ("system.variables", "['rho', 'a b']", "a name starts with", "a b"),
        ("system.variables", "['a', 'b', 'd', 'f', 'g', 'h', 'i', 'j', 'k']", "1 to 8", "k"),
        ("system.positive", "['rho', 'u']", "`u` must be positive", "u = 0"),
        ("system.odd", "['rho']", "mirror", "rho"),
        ("system.odd", "['v']", "unknown variable `v`", "v"),
        ("system.speeds", "['u - c', 'u + 2*c']", "no wave speed", "2*c"),
        ("system.scales", "{ u = 'u' }", "must be positive", "u"),
        ("grid", "{ x = [0, 1], y = [0, 1], cells = 8 }", "needs `flux_y`", "system"),
    ] {
        let message = bundled("isothermal", &[(key, value)]).run(RunOptions::new()).unwrap_err().to_string();
        let (first, rest) = message.split_once('\n').unwrap();
        assert!(first.contains(cause) && rest.contains(place), "{key}: {:.600}", message);
    }
}

#[test]
fn a_map_with_two_branches_and_a_flow_that_turns_elliptic_are_refused() {
    let message = |case: Case| case.run(RunOptions::new()).unwrap_err().to_string();
    let folded = message(problem(&custom("u", &["u^3 - 3*u"], &[&["u"]], ""), &[&[1.5], &[-1.5]], 0.1));
    assert!(folded.contains("cannot be solved for the variables"), "{folded}");
    let elliptic = message(problem(
        &custom("v u", &["v", "u"], &[&["-u", "v - v^3"]], ""),
        &[&[1.0, 0.0], &[0.8, -1.0]],
        0.1,
    ));
    assert!(
        ["hyperbolic", "x = 0.5", "v = 0.577"].iter().all(|words| elliptic.contains(words)),
        "{elliptic}"
    );
    let walled = message(with(problem(&scalar("u*(1 - u)"), &[&[0.5]], 0.1), &[WALLS]));
    assert!(walled.contains("`odd`"), "{walled}");
}

fn formula(rng: &mut Rng, names: &[&str], depth: u32) -> String {
    if depth == 0 || rng.u8(..4) == 0 {
        let number = ["0", "1", "2", "0.5", "1e300", "1e-300", "-3"][rng.usize(..7)];
        return if rng.u8(..4) == 0 { format!("({number})") } else { names[rng.usize(..names.len())].into() };
    }
    let [a, b] = [(); 2].map(|()| formula(rng, names, depth - 1));
    match rng.u8(..12) {
        0..=5 => format!("({a} {} {b})", ["+", "-", "*", "*", "/", "^"][rng.usize(..6)]),
        6 => format!("{a}^({})", ["2", "3", "0.5", "-1", "1.4", "1e9", "101"][rng.usize(..7)]),
        7 => format!("{}({a}, {b})", ["min", "max", "mod", "hypot", "atan2"][rng.usize(..5)]),
        8 => format!("if({a} < 1, {b}, {a})"),
        _ => {
            format!("{}({a})", ["sqrt", "exp", "log", "abs", "sin", "tanh", "floor", "sign"][rng.usize(..8)])
        }
    }
}

/// Any formulas give an error, or a run whose totals are kept.
#[test]
fn random_systems_never_panic() {
    let mut runs = 0;
    for seed in 0..sweep_size(4000) {
        let rng = &mut Rng::with_seed(seed as u64);
        let names = &["a", "b", "c"][..[1, 1, 2, 2, 3][seed % 5]];
        let own = |name: &&str| {
            if rng.u8(..3) > 0 { (*name).into() } else { format!("{name} + {}", formula(rng, names, 2)) }
        };
        let conserved: Vec<String> = names.iter().map(own).collect();
        let flux: Vec<String> = names.iter().map(|_| formula(rng, names, 3)).collect();
        let [conserved, flux] =
            [&conserved, &flux].map(|list| list.iter().map(String::as_str).collect::<Vec<_>>());
        let mut side = || {
            names
                .iter()
                .map(|name| format!("{name} = {}", uniform(rng, 0.2, 1.5)))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let text = format!(
            "system = {}\ngrid = {{ x = [0, 1], cells = 16 }}\ntime.end = 0.1\nboundary.all = 'periodic'\ninitial = [{{ until = 0.5, {} }}, {{ {} }}]",
            custom(&names.join(" "), &conserved, &[&flux], ""),
            side(),
            side()
        );
        let outcome = std::panic::catch_unwind(|| {
            let mut simulation = Case::parse("random", &text).ok()?.simulate(&RunOptions::new()).ok()?;
            (0..6).try_for_each(|_| simulation.step(0.1)).ok()?;
            Some((simulation.values(), simulation.balances()))
        });
        if let Some((values, balances)) = outcome.unwrap_or_else(|_| panic!("{text}")) {
            assert!(values.concat().iter().all(|value| value.is_finite()), "{text}");
            assert!(balances.iter().all(|balance| balance.drift.unwrap() < 1e-9), "{text}: {balances:?}");
            runs += 1;
        }
    }
    assert!(4 * runs > sweep_size(4000), "{runs}");
}
