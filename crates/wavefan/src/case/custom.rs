//! The `[system]` table of a system that is given as formulas.

use super::boundary::BoundarySpec;
use super::document::{Node, Place, Value};
use super::field::Field;
use super::formula::{self, Formula, Leaves};
use super::grid::Domain;
use super::initial::{Piece, spans};
use super::section::Section;
use super::text;
use crate::error::Error;
use std::sync::{Mutex, PoisonError};
use wavefan_core::Point;
use wavefan_core::internal::{CustomLaw, Definition, Expression, Subject};

pub(super) const CUSTOM: &str = "custom";
pub(super) const KEYS: &[&str] = &[
    "name",
    "variables",
    "conserved",
    "flux",
    "flux_y",
    "flux_z",
    "positive",
    "odd",
    "speeds",
    "eigenvectors",
    "scales",
];
const FLUXES: [&str; 3] = ["flux", "flux_y", "flux_z"];

/// Keys that stand beside the variables in a case, and columns that do in its results.
const RESERVED: [&str; 8] = ["schlieren", "until", "where", "material", "kind", "time", "area", "bed"];
const LONGEST_NAME: usize = 32;

/// The data are looked at in so many points along each axis, in one, two and three dimensions, and at so many times.
const POINTS: [usize; 3] = [512, 48, 16];
const TIMES: usize = 256;

/// A command reads its case several times, and a script makes many of one system.
static LAST_DERIVED: Mutex<Option<(String, CustomLaw)>> = Mutex::new(None);

pub(crate) struct CustomSpec {
    pub law: CustomLaw,
    /// What the table says, whatever its spelling.
    pub(super) canonical: String,
}

struct Reader<'a> {
    variables: &'a [String],
    /// Each name and formula so far: whatever its spelling, and as it is written.
    texts: [String; 2],
}

struct Variables;

impl Leaves for Variables {
    fn function(&mut self, _: usize, _: Formula) -> Expression {
        Expression::Constant(f64::NAN)
    }

    fn variable(&mut self, index: usize) -> Expression {
        Expression::Variable(index)
    }
}

impl Reader<'_> {
    fn note(&mut self, label: &str) {
        self.texts.iter_mut().for_each(|text| *text += &format!("{label}:"));
    }

    fn formula(&mut self, node: &Node) -> Result<Expression, Error> {
        let text = match &node.value {
            Value::Text(text) => text.clone(),
            Value::Number(_) => format!("{:?}", node.number()?),
            _ => return Err(node.place.error("expected a formula of the variables in quotes, or a number")),
        };
        let names: Vec<&str> =
            ["", ""].into_iter().chain(self.variables.iter().map(String::as_str)).collect();
        let formula = node.formula(&text, &names).map_err(|error| {
            match node.formula(&text, &[&["x", "t"], &names[2..]].concat()) {
                Ok(_) => node.place.error(
                    "this may depend on the variables alone. A term in x or t belongs in [source], and a property \
                     of the medium can be a variable whose flux is 0",
                ),
                Err(_) => error,
            }
        })?;
        let expression = formula.compile(1, &mut Variables).map_err(|message| node.place.error(message))?;
        if expression.any(&|part| matches!(part, Expression::Constant(value) if !value.is_finite())) {
            return Err(node.place.error("a part of this formula is not finite"));
        }
        self.note(&formula.canonical);
        self.texts[1] += &text;
        Ok(expression)
    }

    /// A list with a formula for each variable or field.
    fn formulas(&mut self, node: &Node, what: &str) -> Result<Vec<Expression>, Error> {
        counted(node, self.variables.len(), what)?.iter().map(|item| self.formula(item)).collect()
    }
}

fn counted<'a>(node: &'a Node, count: usize, what: &str) -> Result<&'a [Node], Error> {
    let items = node.list()?;
    let wrong = || {
        node.place
            .error(format!("expected {count} {what}, one for each variable, but there are {}", items.len()))
    };
    (items.len() == count).then_some(items).ok_or_else(wrong)
}

/// Checks a name that results will carry, beside the `others` of its kind.
fn check_name(name: &str, others: &[String], place: &Place) -> Result<(), Error> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_plain || name.len() > LONGEST_NAME {
        return Err(place.error(format!(
            "a name starts with a letter from a to z, and has at most {LONGEST_NAME} of them, digits and `_`"
        )));
    }
    match others.iter().find(|other| other.eq_ignore_ascii_case(name)) {
        Some(other) => {
            Err(place
                .error(format!("`{name}` is the same key as `{other}`, since keys take any letter case")))
        }
        None => Ok(()),
    }
}

fn read_variables(node: &Node, dimensions: usize) -> Result<Vec<String>, Error> {
    let (items, most, mut names) = (node.list()?, Definition::MOST_VARIABLES, Vec::new());
    if !(1..=most).contains(&items.len()) {
        return Err(node.place.error(format!("a system has 1 to {most} variables, not {}", items.len())));
    }
    for item in items {
        let Value::Text(name) = &item.value else {
            return Err(item.place.error("expected a name in quotes"));
        };
        check_name(name, &names, &item.place)?;
        let cause = match formula::check_name(name) {
            _ if formula::coordinates(dimensions, true).contains(&name.as_str()) => "it is a coordinate",
            Err(cause) => cause,
            _ if RESERVED.iter().any(|key| key.eq_ignore_ascii_case(name)) => {
                "cases and results use it for something else"
            }
            _ if item.constants.iter().any(|constant| constant.0 == *name) => "it is one of the [constants]",
            _ => "",
        };
        if !cause.is_empty() {
            return Err(item.place.error(format!("`{name}` cannot name a variable: {cause}")));
        }
        names.push(name.clone());
    }
    Ok(names)
}

impl CustomSpec {
    /// `keys` is the `[system]` table. Fluxes along axes that the grid lacks are left unread.
    pub(super) fn read(top: &Section, keys: &Section, dimensions: usize) -> Result<Self, Error> {
        if top.get("piston").is_some() {
            return Err(top.place_of_key("piston").error("a piston needs one of the built-in fluids"));
        }
        let variables = read_variables(keys.require("variables")?, dimensions)?;
        let (count, names) = (variables.len(), variables.iter().map(String::as_str).collect::<Vec<_>>());
        let mut reader = Reader { variables: &variables, texts: [(); 2].map(|()| names.join(",")) };
        let mut definition = Definition { variables: variables.clone(), ..Definition::default() };

        let table = keys.require("conserved")?;
        let Value::Table(entries) = &table.value else {
            return Err(table
                .place
                .error("`conserved` is a table of names and formulas, like { mass = \"rho\" }"));
        };
        if entries.len() != count {
            let message = format!(
                "expected {count} conserved quantities, one for each variable, but there are {}",
                entries.len()
            );
            return Err(table.place.error(message));
        }
        let mut quantities = Vec::new();
        for (key, place, node) in entries {
            check_name(place.spelling(key), &quantities, place)?;
            quantities.push(place.spelling(key).to_string());
            reader.note(place.spelling(key));
            definition.conserved.push((place.spelling(key).into(), reader.formula(node)?));
        }
        let quantities: Vec<&str> = quantities.iter().map(String::as_str).collect();
        for key in &FLUXES[..dimensions] {
            let section = keys.require(key)?.section(&format!("`{key}`"), &quantities)?;
            let flux = quantities.iter().map(|name| reader.formula(section.require(name)?));
            definition.fluxes.push(flux.collect::<Result<_, _>>()?);
        }

        let list = |key: &str| keys.get(key).map_or(Ok(&[][..]), Node::list);
        if list("positive")?.len() > Definition::MOST_POSITIVE {
            return Err(keys
                .place_of("positive")
                .error(format!("at most {} formulas may be given", Definition::MOST_POSITIVE)));
        }
        reader.note("positive");
        for node in list("positive")? {
            let Value::Text(text) = &node.value else {
                return Err(node.place.error("expected a formula in quotes"));
            };
            definition
                .positive
                .push((text.split_whitespace().collect::<Vec<_>>().join(" "), reader.formula(node)?));
        }
        let index = |node: &Node| match &node.value {
            Value::Text(word) => {
                names.iter().position(|name| name.eq_ignore_ascii_case(word)).ok_or_else(|| {
                    node.place.error(format!("unknown variable `{word}`; {}", text::suggestion(word, &names)))
                })
            }
            _ => Err(node.place.error("expected a variable's name in quotes")),
        };
        let odd = list("odd")?.iter().map(index).collect::<Result<Vec<_>, _>>()?;
        reader.note(&format!("odd {odd:?}"));
        definition.odd = Some(odd).filter(|odd| !odd.is_empty());
        if let Some(node) = keys.get("speeds") {
            definition.speeds = reader.formulas(node, "speeds")?;
        }
        if let Some(node) = keys.get("eigenvectors") {
            keys.get("speeds")
                .ok_or_else(|| node.place.error("`eigenvectors` needs `speeds`, in the same order"))?;
            let vectors = counted(node, count, "eigenvectors")?
                .iter()
                .map(|vector| reader.formulas(vector, "components"));
            definition.eigenvectors = vectors.collect::<Result<_, _>>()?;
        }
        let scales: Vec<Option<&Node>> = match keys.get("scales") {
            Some(node @ Node { value: Value::List(_), .. }) => {
                counted(node, count, "scales")?.iter().map(Some).collect()
            }
            Some(node) => node
                .section("`scales`", &names)
                .map(|section| names.iter().map(|name| section.get(name)).collect())?,
            None => Vec::new(),
        };
        for scale in &scales {
            reader.note("scale");
            definition.scales.push(scale.map(|node| reader.formula(node)).transpose()?);
        }

        let [canonical, written] = reader.texts;
        let last = || LAST_DERIVED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, law)) = last().as_ref().filter(|last| last.0 == written) {
            return Ok(Self { law: law.clone(), canonical });
        }
        let law = definition.derive().map_err(|flaw| {
            let item = |key: &str, index: usize| {
                list(key).ok().and_then(|items| items.get(index)).map_or(keys.place, |node| &node.place)
            };
            let place = match flaw.subject {
                Subject::Conserved => &table.place,
                Subject::Flux(axis) => keys.place_of(FLUXES[axis]),
                Subject::Positive => keys.place_of("positive"),
                Subject::Odd => keys.place_of("odd"),
                Subject::Speed(k) => item("speeds", k),
                Subject::Eigenvector(k) => item("eigenvectors", k),
                Subject::Scale(v) => scales[v].map_or(keys.place, |node| &node.place),
            };
            place.error(flaw.message)
        })?;
        *last() = Some((written, law.clone()));
        Ok(Self { law, canonical })
    }
}

/// States from all over a case's initial data and inflows, which do not depend on its number of cells.
pub(super) fn states<'a>(
    pieces: &[Piece],
    boundaries: impl Iterator<Item = &'a BoundarySpec>,
    domain: Option<Domain>,
    end: Option<f64>,
) -> Vec<Vec<f64>> {
    let between = |from: f64, to: f64, index: usize, count: usize| {
        from + (to - from) * ((index % count) as f64 + 0.5) / count as f64
    };
    let on_line = |fields: &[Field], at: f64| fields.iter().map(|field| field.at(at)).collect::<Vec<_>>();
    let inflows: Vec<&[Field]> =
        boundaries.map(|boundary| &boundary.values[..]).filter(|fields| !fields.is_empty()).collect();
    let time = |index: usize| between(0.0, end.unwrap_or(0.0), index, TIMES);
    let mut states = Vec::new();
    match domain {
        None => pieces
            .windows(2)
            .for_each(|pair| states.extend(pair.iter().map(|piece| on_line(&piece.fields, pair[0].until)))),
        Some(Domain::Line(grid)) => {
            for (piece, from, to) in spans(pieces, &grid) {
                states
                    .extend((0..POINTS[0]).map(|i| on_line(&piece.fields, between(from, to, i, POINTS[0]))));
                states.dedup();
            }
            inflows.iter().for_each(|fields| states.extend((0..TIMES).map(|i| on_line(fields, time(i)))));
        }
        Some(Domain::Mesh(mesh)) => {
            let (axes, count) = (mesh.axes(), POINTS[mesh.axes().len() - 1]);
            for i in 0..count.pow(axes.len() as u32) {
                let point: Point = std::array::from_fn(|d| {
                    axes.get(d).map_or(0.0, |axis| {
                        between(axis.face(0), axis.face(axis.cells()), i / count.pow(d as u32), count)
                    })
                });
                let holds = |piece: &&Piece| {
                    piece.region.as_ref().is_none_or(|region| region.0.at_point(point, 0.0) != 0.0)
                };
                // A piece of one state counts even if it is too small to be met.
                let small = pieces
                    .iter()
                    .filter(|piece| i == 0 && piece.fields.iter().all(|field| field.as_constant().is_some()));
                let own =
                    pieces.iter().find(holds).into_iter().chain(small).map(|piece| (&piece.fields[..], 0.0));
                for (fields, time) in own.chain(inflows.iter().map(|fields| (*fields, time(i)))) {
                    states.push(fields.iter().map(|field| field.at_point(point, time)).collect());
                }
            }
        }
    }
    states.dedup();
    states
}
