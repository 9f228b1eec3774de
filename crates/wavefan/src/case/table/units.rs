//! The units that headers name.

/// A unit's size in SI, and the SI unit that it measures.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    pub si: &'static str,
    pub factor: f64,
    pub offset: f64,
}

/// Stands in for the SI unit of pressures that count from the atmosphere's.
pub(super) const GAUGE_PRESSURE: &str = "Pa above the atmosphere";

const FOOT: f64 = 0.3048;
const INCH: f64 = 0.0254;
const POUND: f64 = 0.453_592_37;
const PSI: f64 = POUND * 9.806_65 / (INCH * INCH);

const LENGTHS: &[(&str, f64)] = &[
    ("m meter meters metre metres masl maod mahd mnn müm м", 1.0),
    ("mm millimeters millimetres мм", 1e-3),
    ("cm см", 1e-2),
    ("dm", 0.1),
    ("um", 1e-6),
    ("km км", 1e3),
    ("in inch inches", INCH),
    ("ft foot feet", FOOT),
    ("yd", 3.0 * FOOT),
    ("mi mile miles", 5280.0 * FOOT),
];
const TIMES: &[(&str, f64)] = &[
    ("s sec secs second seconds", 1.0),
    ("ms msec", 1e-3),
    ("us usec", 1e-6),
    ("ns", 1e-9),
    ("min mins minute minutes minuten", 60.0),
    ("h hr hrs hour hours stunden heures", 3600.0),
    ("d day days", 86_400.0),
];
const MASSES: &[(&str, f64)] = &[("kg", 1.0), ("g", 1e-3), ("lb lbm", POUND)];

/// Each SI unit, and the other units of its kind that are not products of those above.
const NAMED: &[(&str, &[(&str, f64)])] = &[
    (
        "Pa",
        &[
            ("pa n/m2", 1.0),
            ("hpa mbar", 1e2),
            ("kpa kpaa", 1e3),
            ("mpa mpaa n/mm2", 1e6),
            ("gpa", 1e9),
            ("bar bara", 1e5),
            ("kbar", 1e8),
            ("atm", 101_325.0),
            ("torr mmhg", 101_325.0 / 760.0),
            ("inhg", 25.4 * 101_325.0 / 760.0),
            ("psi psia", PSI),
        ],
    ),
    (GAUGE_PRESSURE, &[("kpag", 1e3), ("mpag", 1e6), ("barg", 1e5), ("psig", PSI)]),
    ("K", &[("k kelvin", 1.0), ("°r degr", 5.0 / 9.0)]),
    (
        "m/s",
        &[
            ("mph", 1609.344 / 3600.0),
            ("kmh kph", 1.0 / 3.6),
            ("kn knots", 1852.0 / 3600.0),
            ("mps", 1.0),
            ("fps", FOOT),
        ],
    ),
    ("m2", &[("sqm", 1.0), ("sqft", FOOT * FOOT), ("sqin", INCH * INCH)]),
    ("m2/s", &[("m2s", 1.0), ("cfs/ft", FOOT * FOOT), ("l/s/m", 1e-3)]),
    ("m3/s", &[("cumecs cms m3s", 1.0), ("cfs", FOOT * FOOT * FOOT), ("l/s", 1e-3)]),
    ("kg/m3", &[("g/cc g/ml kg/l", 1e3), ("g/l", 1.0)]),
];

/// The SI units that are products, with their powers of length, time and mass.
const PRODUCTS: &[(&str, [i32; 3])] = &[
    ("m", [1, 0, 0]),
    ("m2", [2, 0, 0]),
    ("m3", [3, 0, 0]),
    ("s", [0, 1, 0]),
    ("m/s", [1, -1, 0]),
    ("m/s2", [1, -2, 0]),
    ("m2/s", [2, -1, 0]),
    ("m3/s", [3, -1, 0]),
    ("kg/s", [0, -1, 1]),
    ("kg/m3", [-3, 0, 1]),
];

fn look_up(table: &[(&str, f64)], word: &str) -> Option<f64> {
    table.iter().find(|entry| super::has(entry.0, word)).map(|entry| entry.1)
}

impl Unit {
    pub(super) fn parse(text: &str) -> Option<Self> {
        // These differ from a usual unit only in letter case.
        if ["mPa", "Mm", "Mbar", "Ms"].contains(&text) {
            return None;
        }
        let mut plain =
            text.to_lowercase().replace(['^', '{', '}', '$'], "").replace("**", "").replace(" per ", "/");
        for (from, to) in
            [('²', "2"), ('³', "3"), ('¹', "1"), ('⁻', "-"), ('µ', "u"), ('μ', "u"), ('º', "°"), ('_', "/")]
        {
            plain = plain.replace(from, to);
        }
        let word = plain.replace([' ', '.'], "");
        match word.trim_start_matches("deg").trim_start_matches(['°', '/']) {
            "c" | "oc" | "celsius" | "℃" => return Some(Self { si: "K", factor: 1.0, offset: 273.15 }),
            "f" | "fahrenheit" => {
                return Some(Self { si: "K", factor: 5.0 / 9.0, offset: 459.67 * 5.0 / 9.0 });
            }
            _ => {}
        }
        let named = NAMED.iter().find_map(|(si, units)| Some((*si, look_up(units, &word)?)));
        let level = || look_up(LENGTHS, &word).map(|factor| ("m", factor));
        named.or_else(|| product(&plain)).or_else(level).map(|(si, factor)| Self { si, factor, offset: 0.0 })
    }

    pub(super) fn is_si(&self) -> bool {
        self.factor == 1.0 && self.offset == 0.0
    }
}

/// Reads a unit such as `kg/m3`, `m s-1` or `m3/s/m`.
fn product(text: &str) -> Option<(&'static str, f64)> {
    let (mut powers, mut factor) = ([0; 3], 1.0);
    for (index, part) in text.split('/').enumerate() {
        for term in part.split([' ', '*', '·', '.']).filter(|term| !term.is_empty()) {
            let (name, power) =
                term.split_at(term.find(|c: char| c == '-' || c.is_ascii_digit()).unwrap_or(term.len()));
            let power = if power.is_empty() { 1 } else { i32::from(power.parse::<i8>().ok()?) };
            let power = if index > 0 { -power } else { power };
            let mut kinds = [LENGTHS, TIMES, MASSES].into_iter().enumerate();
            let (kind, size) = kinds.find_map(|(kind, table)| Some((kind, look_up(table, name)?)))?;
            powers[kind] += power;
            factor *= size.powi(power);
        }
    }
    PRODUCTS.iter().find(|unit| unit.1 == powers).map(|unit| (unit.0, factor))
}

/// Whether this spelling of a unit is as often a word or a subscript, as in `h_in` and `p_atm`.
pub(super) fn is_word(text: &str) -> bool {
    ["in", "atm", "min", "us", "mi", "c", "f", "d", "h", "s", "k", "second"].contains(&&*text.to_lowercase())
}

/// The unit in `text`, without a datum after it: the `ft` of `ft NAVD88`, or the `Pa` of `Pa abs`.
pub(super) fn without_datum(text: &str) -> Option<&str> {
    let has_datum = |(unit, datum): &(&str, &str)| {
        let is_plain = datum.starts_with(char::is_alphabetic)
            && !["x", "below", "bgl"].iter().any(|start| datum.starts_with(start))
            && !datum.contains('/');
        is_plain && !is_word(unit) && Unit::parse(unit).is_some_and(|unit| ["m", "Pa"].contains(&unit.si))
    };
    Unit::parse(text).map(|_| text).or_else(|| Some(text.split_once(' ').filter(has_datum)?.0))
}

/// Whether this says that a column has no unit.
pub(super) fn is_none(text: &str) -> bool {
    ["", "-", "--", "1"].contains(&text)
}
