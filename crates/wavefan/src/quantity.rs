//! The names and units of what cases and results hold.

/// Each name, its meaning, and its SI unit as the CF conventions write it.
const QUANTITIES: &[(&str, &str, &str)] = &[
    ("x", "position", "m"),
    ("y", "position along y", "m"),
    ("z", "position along z", "m"),
    ("t", "time", "s"),
    ("time", "time", "s"),
    ("rho", "density", "kg m-3"),
    ("u", "velocity", "m s-1"),
    ("v", "velocity along y", "m s-1"),
    ("w", "velocity along z", "m s-1"),
    ("p", "pressure", "Pa"),
    ("by", "magnetic field along y, over the root of the permeability", "Pa^0.5"),
    ("bz", "magnetic field along z, over the root of the permeability", "Pa^0.5"),
    ("h", "depth", "m"),
    ("c", "speed of sound", "m s-1"),
    ("mach", "Mach number", "1"),
    ("e", "specific internal energy", "J kg-1"),
    ("T", "temperature", "K"),
    ("level", "water level", "m"),
    ("q", "discharge per unit width", "m2 s-1"),
    ("froude", "Froude number", "1"),
    ("area", "cross-sectional area", "m2"),
    ("bed", "bed level", "m"),
    ("width", "channel width", "m"),
    ("diameter", "pipe diameter", "m"),
    ("acceleration", "body force per unit mass", "m s-2"),
    ("rate", "volume flow", "m3 s-1"),
    ("mass_rate", "mass flow", "kg s-1"),
];

pub(crate) const RADIAL_AREA: &str = "area per unit angle";

/// What a column of results holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantity {
    /// Its name in files, such as `rho`.
    pub name: String,
    /// Its name in words, such as `density`.
    pub long_name: String,
    /// Its unit as the CF conventions write it, such as `kg m-3`. It is `1` unless the case says `units = "SI"`.
    pub units: String,
}

impl Quantity {
    pub(crate) fn new(name: &str, is_si: bool) -> Self {
        let known = QUANTITIES.iter().find(|quantity| quantity.0 == name);
        Self {
            name: name.into(),
            long_name: known.map_or(name, |known| known.1).into(),
            units: known.filter(|_| is_si).map_or("1", |known| known.2).into(),
        }
    }

    /// The name with any unit, for an axis: `rho (kg/m³)`.
    pub fn label(&self) -> String {
        let name = if self.name == "time" { "t" } else { &self.name };
        let unit = slashed(&self.units).replace("Pa^0.5", "√Pa").replace('2', "²").replace('3', "³");
        if self.units == "1" { name.into() } else { format!("{name} ({unit})") }
    }
}

/// Turns `kg m-3` into `kg/m3`.
fn slashed(units: &str) -> String {
    match units.split_once(' ').and_then(|(over, under)| Some((over, under.split_once('-')?))) {
        Some((over, (under, power))) => format!("{over}/{under}{}", if power == "1" { "" } else { power }),
        None => units.into(),
    }
}

/// The SI unit of a key, as in `kg/m3`.
pub(crate) fn si_unit(key: &str) -> String {
    slashed(&Quantity::new(key, true).units)
}
