//! Systems as formulas, for the tests of custom systems.

use serde_json::Value;

/// The quantities are named `q0`, `q1` and so on. `more` is any further keys.
pub fn custom(variables: &str, conserved: &[&str], fluxes: &[&[&str]], more: &str) -> String {
    let table = |formulas: &[&str]| {
        let pairs: Vec<_> =
            formulas.iter().enumerate().map(|(i, formula)| format!("q{i} = '{formula}'")).collect();
        format!("{{ {} }}", pairs.join(", "))
    };
    let mut keys = vec![
        format!("name = 'custom', variables = {:?}", variables.split(' ').collect::<Vec<_>>()),
        format!("conserved = {}", table(conserved)),
    ];
    keys.extend(
        ["flux", "flux_y", "flux_z"].iter().zip(fluxes).map(|(key, flux)| format!("{key} = {}", table(flux))),
    );
    keys.extend((!more.is_empty()).then(|| more.into()));
    format!("{{ {} }}", keys.join(", "))
}

pub fn scalar(flux: &str) -> String {
    custom("u", &["u"], &[&[flux]], "")
}

/// A gas with this internal energy in a unit of volume.
pub fn gas(heat: &str, more: &str) -> String {
    let energy = format!("{heat} + rho*u^2/2");
    custom(
        "rho u p",
        &["rho", "rho*u", &energy],
        &[&["rho*u", "rho*u^2 + p", &format!("u*({energy} + p)")]],
        more,
    )
}

pub fn ideal_gas(gamma: f64) -> String {
    gas(&format!("p/({gamma} - 1)"), "positive = ['rho', 'p'], odd = ['u']")
}

/// Air in a plane.
pub fn planar_air() -> String {
    let energy = "p/0.4 + rho*(u^2 + v^2)/2";
    let [along_x, along_y] = ["u", "v"].map(|speed| format!("{speed}*({energy} + p)"));
    let fluxes: [&[&str]; 2] =
        [&["rho*u", "rho*u^2 + p", "rho*u*v", &along_x], &["rho*v", "rho*u*v", "rho*v^2 + p", &along_y]];
    custom("rho u v p", &["rho", "rho*u", "rho*v", energy], &fluxes, "odd = ['u', 'v']")
}

/// The same equations as a built-in system's, which is given as JSON.
pub fn like(system: &Value) -> String {
    let number = |key: &str| system[key].as_f64().unwrap_or(0.0);
    let gamma = number("gamma");
    match system["name"].as_str().unwrap() {
        "euler" if gamma > 0.0 => gas(
            &format!("(p + {})*(1 - {}*rho)/({gamma} - 1)", gamma * number("p_inf"), number("covolume")),
            "",
        ),
        "euler" => {
            let [a, b, r1, r2, rho0, omega] =
                ["a", "b", "r1", "r2", "rho0", "omega"].map(|key| system["jwl"][key].as_f64().unwrap());
            let cold =
                |size: f64, rate: f64| format!("{size}*(1 - {omega}*rho/{0})*exp(-{0}/rho)", rate * rho0);
            gas(&format!("(p - {} - {})/{omega}", cold(a, r1), cold(b, r2)), "")
        }
        "shallow-water" => {
            custom("h u", &["h", "h*u"], &[&["h*u", &format!("h*u^2 + {}*h^2/2", number("gravity"))]], "")
        }
        "relativistic" => {
            let enthalpy = format!("(rho + {gamma}/({gamma} - 1)*p)/(1 - u^2 - v^2)");
            let with = |rest: &str| format!("{enthalpy}{rest}");
            custom(
                "rho u v p",
                &["rho/sqrt(1 - u^2 - v^2)", &with("*u"), &with("*v"), &with(" - p")],
                &[&["rho*u/sqrt(1 - u^2 - v^2)", &with("*u^2 + p"), &with("*u*v"), &with("*u")]],
                "positive = ['rho', 'p', '1 - u^2 - v^2']",
            )
        }
        _ => {
            let (bx, total) = (number("bx"), "p + (by^2 + bz^2)/2");
            let energy = format!("p/({gamma} - 1) + rho*(u^2 + v^2 + w^2)/2 + (by^2 + bz^2)/2");
            let flux = [
                "rho*u".into(),
                format!("rho*u^2 + {total}"),
                format!("rho*u*v - {bx}*by"),
                format!("rho*u*w - {bx}*bz"),
                format!("u*({energy} + {total}) - {bx}*(by*v + bz*w)"),
                format!("by*u - {bx}*v"),
                format!("bz*u - {bx}*w"),
            ];
            let conserved = ["rho", "rho*u", "rho*v", "rho*w", &energy, "by", "bz"];
            custom(
                "rho u v w p by bz",
                &conserved,
                &[&flux.each_ref().map(String::as_str)],
                "positive = ['rho', 'p']",
            )
        }
    }
}
