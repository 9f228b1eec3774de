//! The cases that come with wavefan.

macro_rules! bundled {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../../cases/", $name, ".toml")))),*] };
}

/// Each case's name and text. The text's first line describes it.
pub(super) const CASES: &[(&str, &str)] = bundled!(
    "sod" "123" "blast" "shu-osher" "nozzle-smooth" "nozzle-shock" "smooth" "duct-wave" "noh" "sedov"
    "fanno" "atmosphere" "helium-tube" "charge" "light-gas-gun"
    "paper-dp-10" "paper-sonic" "liquid" "gun" "jwl" "burgers" "dam-break" "dam-break-dry" "bump" "thacker"
    "cadam" "marti-muller-1" "marti-muller-2" "brio-wu" "ryu-jones-2a"
    "vortex" "explosion" "quadrants" "double-mach" "forward-step" "rayleigh-taylor" "sedov-3d"
    "circular-dam-break" "thacker-bowl" "flood"
    "traffic" "buckley-leverett" "acoustics" "isothermal" "artery" "solute" "detonation"
);
