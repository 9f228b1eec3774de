//! What a column's name says of it.

use super::has;
use super::units::{self, Unit};
use crate::quantity;
use std::ops::Range;

/// The other names of each key. Underscores stand for spaces.
const SYNONYMS: &[(&str, &str)] = &[
    ("x", "position pos distance dist chainage location coordinate abscissa xc x_coord"),
    ("t", "time datetime date_time timestamp date elapsed clock zeit"),
    ("rho", "density dens ρ"),
    ("u", "velocity vel speed ux vx v flow_velocity"),
    ("v", "velocity vy"),
    ("w", "velocity vz"),
    ("p", "pressure pres press p0 pb"),
    ("T", "temperature temp t0"),
    ("area", "a s cross_section section flow_area cross_sectional_area csa"),
    (
        "bed",
        "z b zb elevation elev height bottom ground invert thalweg terrain topography bed_level bottom_level \
         bed_elevation min_ch_el invert_level rl altitude bathymetry elevation_above_sea_level",
    ),
    ("h", "depth d flow_depth"),
    (
        "level",
        "stage wse wl eta surface elevation head z water_level water_surface_elevation w_s_elev gage_height gauge_height \
         tide tide_height",
    ),
    ("q", "discharge flow inflow outflow hu flow_rate flowrate unit_discharge discharge_per_unit_width"),
    ("rate", "q discharge flow inflow outflow flow_rate flowrate streamflow"),
    ("mass_rate", "rate m mdot mass_flow massflow mass_flow_rate flow flow_rate"),
    ("width", "b w breadth top_width channel_width"),
    ("diameter", "d dia diam bore"),
    ("manning", "n mannings_n manning_n manning_s_n roughness"),
    ("darcy", "f friction friction_factor lambda"),
    ("chezy", "c chézy"),
    ("acceleration", "a g gravity accel"),
];

/// Quantities that no key takes, and words that make another quantity of a key's.
const OTHERS: &str = "diameter dia diam radius r d width slope ratio mach froude volume perimeter gradient error \
                      std stdev sd rms uncertainty battery drop differential depth_to_water";

/// Names that a position sometimes has, and names of a row's number.
const PLACES: &str = "station sta s z r radius length l offset km mile";
const COUNTERS: &str = "index idx id i j n no nr num number row record point node cell unnamed sample";

/// Names that say nothing.
const BLANK: &str = "value values val y f data column col var v1 v2 var1 var2 column1 column2 col1 col2";

fn synonyms(key: &str) -> &'static str {
    SYNONYMS.iter().find(|entry| entry.0 == key).map_or("", |entry| entry.1)
}

fn is_quantity(word: &str) -> bool {
    has(OTHERS, word) || SYNONYMS.iter().any(|entry| entry.0 == word || has(entry.1, word))
}

/// A unit without brackets after the first word, and its place: `x/mm`, `P_kPa_Avg`, or R's `u..m.s.`.
fn bare_unit(name: &str) -> Option<(Range<usize>, String)> {
    const GAPS: [char; 5] = ['_', ' ', '/', ',', '.'];
    let name = name.trim_end_matches(GAPS);
    // `TempC` needs no gap.
    let is_start = |&(at, c): &(usize, char)| {
        at > 0
            && (GAPS.contains(&c)
                || c == '°'
                || (at > 2 && c.is_uppercase() && is_quantity(&name[..at].to_lowercase())))
    };
    name.char_indices().filter(is_start).take(12).find_map(|(start, _)| {
        // In `level at 5 km` the unit is that of a place.
        let mut earlier =
            name[..start].rsplit(GAPS).skip_while(|word| word.parse::<f64>().is_ok() || word.is_empty());
        if earlier.next().is_some_and(|word| has("at from to of @", word)) {
            return None;
        }
        let ends = name[start..].match_indices(GAPS).take(6).map(|end| start + end.0).collect::<Vec<_>>();
        [name.len()].into_iter().chain(ends.into_iter().rev()).find_map(|end| {
            let text = name[start..end].trim_matches(GAPS).trim_start_matches("in ");
            let unit =
                [text.into(), text.replace('.', "/")].into_iter().find(|text| Unit::parse(text).is_some())?;
            (end == name.len() || (unit.len() > 1 && !units::is_word(&unit))).then_some((start..end, unit))
        })
    })
}

/// How well a name fits a key, from the best down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    Exact,
    OtherCase,
    /// As `area_m2` does.
    WithUnit,
    Synonym,
    /// As `throat area` does.
    Word,
    /// As `A` does: no cause for a warning, but too little to pick a column by.
    Weak,
}

/// A header's cell.
#[derive(Clone, Default)]
pub(super) struct Name {
    pub written: String,
    /// Without the unit, and with an underscore between words.
    stem: String,
    has_suffix: bool,
    pub unit: Option<String>,
}

impl Name {
    pub(super) fn new(cell: &str) -> Self {
        let written = cell.split_whitespace().collect::<Vec<_>>().join(" ");
        let written: String = written.chars().take(200).collect();
        // `bar(a)` is `bara`.
        let text = written.replace('（', "(").replace('）', ")").replace("(a)", "a").replace("(g)", "g");
        let brackets = text.match_indices(['(', '[', '{']).map(|(at, _)| {
            let inside = text[at + 1..].split([')', ']', '}']).next().unwrap_or("");
            (at, inside.trim().trim_start_matches("in ").trim_start_matches("en "))
        });
        let before = &text[..brackets.clone().next().map_or(text.len(), |bracket| bracket.0)];
        // In `A(x)` the bracket holds the argument.
        let mut insides = brackets.map(|bracket| bracket.1).filter(|inside| !["x", "t"].contains(inside));
        let bracket = insides.clone().rev().find_map(units::without_datum);
        // Beside a bracket, only a unit that cannot be a subscript is one.
        let suffix = bare_unit(before)
            .filter(|(_, unit)| bracket.is_none() && (before == text || !units::is_word(unit)));
        let cut = suffix.as_ref().map_or(0..0, |suffix| suffix.0.clone());
        let parts = [&before[..cut.start], &before[cut.end..]].into_iter();
        let words = parts.flat_map(|part| part.split(|c: char| !c.is_alphanumeric()));
        let stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        let has_suffix = suffix.is_some();
        let unit = suffix.map(|suffix| suffix.1).or(bracket.or(insides.next_back()).map(String::from));
        Self { stem, has_suffix, unit, written }
    }

    /// Whether the unit may be a subscript instead, if the column stands for `key`.
    pub(super) fn has_subscript(&self, key: &str) -> bool {
        self.unit.as_deref().filter(|_| self.has_suffix).is_some_and(|unit| {
            // `x_in`, `T_C` and `temp_c` leave little doubt.
            let is_plain = match key {
                "x" | "t" => true,
                "T" => self.stem.len() > 1 || unit.starts_with(char::is_uppercase),
                _ => false,
            };
            units::is_word(unit) && !(is_plain && self.has_unit_of(key))
        })
    }

    pub(super) fn fit(&self, key: &str) -> Option<Fit> {
        let (lower, list) = (self.stem.to_lowercase(), synonyms(key));
        let is_own =
            |word: &str| word.eq_ignore_ascii_case(key) || (word.chars().count() > 1 && has(list, word));
        let is_foreign = |word: &str| word.len() > 1 && !is_own(word) && is_quantity(word);
        let fit = match () {
            // A capital T is more often a temperature, and a small one a time.
            () if ["t", "T"].contains(&key) && lower == "t" && self.stem != key => Fit::Word,
            () if is_own(&lower) && lower.len() == key.len() && self.has_suffix => Fit::WithUnit,
            () if self.stem == key => Fit::Exact,
            () if lower.eq_ignore_ascii_case(key) => Fit::OtherCase,
            () if is_own(&lower) || self.is_bare_unit_of(key) => Fit::Synonym,
            () if lower.split('_').any(is_own) && !lower.split('_').chain([&*lower]).any(is_foreign) => {
                Fit::Word
            }
            () if has(list, &lower) || (key == "x" && has(PLACES, &lower)) => Fit::Weak,
            () => return None,
        };
        Some(if self.has_subscript(key) { fit.max(Fit::Word) } else { fit })
    }

    /// Whether the name is a unit that tells the quantity, such as `hours` or `kPa`.
    pub(super) fn is_bare_unit_of(&self, key: &str) -> bool {
        let unit =
            Unit::parse(&self.stem).filter(|_| self.stem.len() > 1 && ["x", "t", "p", "T"].contains(&key));
        unit.is_some_and(|unit| unit.si == quantity::si_unit(key))
    }

    /// The unit as written, if the column stands for `key`.
    pub(super) fn unit_as(&self, key: &str) -> Option<&str> {
        self.unit.as_deref().or(self.is_bare_unit_of(key).then_some(&self.stem))
    }

    pub(super) fn is_blank(&self) -> bool {
        self.stem.is_empty() || has(BLANK, &self.stem.to_lowercase())
    }

    /// Whether this could head the rows' numbers.
    pub(super) fn may_count(&self) -> bool {
        let lower = self.stem.to_lowercase();
        lower.is_empty() || lower.split('_').any(|word| has(COUNTERS, word) || word == "station")
    }

    pub(super) fn is_axis(&self) -> bool {
        ["x", "t"].iter().any(|axis| self.fit(axis).is_some_and(|fit| fit <= Fit::Synonym))
    }

    /// Whether this tells a header from a row of units, as `cm` and `V` do not.
    pub(super) fn is_telling(&self) -> bool {
        self.is_known() && Unit::parse(&self.stem).is_none() && !["V", "W"].contains(&&*self.written)
    }

    pub(super) fn has_unit_of(&self, key: &str) -> bool {
        self.unit_as(key).and_then(Unit::parse).is_some_and(|unit| unit.si == quantity::si_unit(key))
    }

    pub(super) fn has_other_unit(&self, key: &str) -> bool {
        self.unit.as_deref().and_then(Unit::parse).is_some()
            && !self.has_unit_of(key)
            && !self.has_subscript(key)
    }

    /// Whether this pressure counts from the atmosphere's. `Gauge 2` is an instrument.
    pub(super) fn is_gauge_pressure(&self) -> bool {
        let lower = self.written.to_lowercase() + " .";
        let words: Vec<&str> =
            lower.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|word| !word.is_empty()).collect();
        let says_so = |pair: &[&str]| {
            has("gauge gage rel relative overpressure", pair[0]) && !pair[1].starts_with(char::is_numeric)
        };
        let unit = self.unit.as_deref().and_then(Unit::parse);
        words.windows(2).any(says_so) || unit.is_some_and(|unit| unit.si == units::GAUGE_PRESSURE)
    }

    /// Whether the name holds a power of ten, as `p x 1e5` does.
    pub(super) fn has_factor(&self) -> bool {
        let lower = self.written.to_lowercase();
        ["10^", "10**", "1e+", "1e-", " 1e", "*1e", "/1e", "x1e", "×1"]
            .iter()
            .any(|power| lower.contains(power))
    }

    /// Whether some word tells what the column holds.
    pub(super) fn names_a_quantity(&self) -> bool {
        self.is_known() || self.stem.to_lowercase().split('_').any(|word| word.len() > 1 && is_quantity(word))
    }

    pub(super) fn is_known(&self) -> bool {
        SYNONYMS.iter().any(|entry| self.fit(entry.0).is_some_and(|fit| fit <= Fit::Synonym))
    }
}
