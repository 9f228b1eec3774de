//! A case as a tree in which every key and value remembers where it was written.

use super::constants::Constants;
use super::text;
use crate::error::Error;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::ops::Range;
use std::sync::Arc;
use toml::de::{DeTable, DeValue};
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};
use wavefan_core::Point;

pub(super) type Function = Arc<dyn Fn(f64) -> f64 + Send + Sync>;
pub(super) type PointFunction = Arc<dyn Fn(Point, f64) -> f64 + Send + Sync>;

#[derive(Debug)]
pub(super) struct Source {
    pub name: String,
    pub text: String,
    /// Whether this overrides a case, rather than being one.
    pub is_override: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(super) source: Arc<Source>,
    pub(super) span: Range<usize>,
}

impl Place {
    /// An input error that shows this place.
    pub(crate) fn error(&self, message: impl ToString) -> Error {
        let Source { name, text, .. } = &*self.source;
        let boundary =
            |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let start = boundary(self.span.start);
        let end =
            boundary(self.span.end).min(text[start..].find('\n').map_or(text.len(), |length| start + length));
        let snippet =
            Snippet::source(text).path(name).annotation(AnnotationKind::Primary.span(start..end.max(start)));
        let report =
            Renderer::plain().render(&[Level::ERROR.primary_title(message.to_string()).element(snippet)]);
        Error::input(report.strip_prefix("error: ").unwrap_or(&report))
    }

    fn written(&self) -> Option<&str> {
        self.source.text.get(self.span.clone())
    }

    /// `key` in the letter case that it has here.
    pub(super) fn spelling<'a>(&'a self, key: &'a str) -> &'a str {
        let bare = self.written().map(|written| written.trim_matches(['"', '\'']));
        bare.filter(|written| written.to_lowercase() == key.to_lowercase()).unwrap_or(key)
    }

    /// The place of these bytes of the string `content` that is written here.
    pub(super) fn within(&self, content: &str, bytes: Range<usize>) -> Self {
        let offset = self.written().and_then(|written| written.find(content));
        let span = offset
            .map(|offset| self.span.start + offset)
            .map_or(self.span.clone(), |start| start + bytes.start..start + bytes.end);
        Self { span, ..self.clone() }
    }
}

#[derive(Clone)]
pub(super) enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Node>),
    /// Keys are as written, but in lower case outside [constants].
    Table(Vec<(String, Place, Node)>),
    /// From a program: a function of x or t, one of the position and t, one value for each cell, or a table's rows.
    Function(Function),
    Field(PointFunction),
    Cells(Arc<Vec<f64>>),
    Rows(Arc<[(f64, f64)]>),
    /// A date, which no key takes.
    Other,
}

#[derive(Clone)]
pub(super) struct Node {
    pub value: Value,
    pub place: Place,
    /// Those that a formula here may use.
    pub constants: Constants,
}

/// The one table whose keys keep their letter case.
pub(super) const CONSTANTS: &str = "constants";

impl Node {
    pub(super) fn parse(name: &str, text: &str, is_override: bool) -> Result<Self, Error> {
        let source = Arc::new(Source { name: name.into(), text: tidied(text), is_override });
        let table = DeTable::parse(&source.text).map_err(|error| {
            let place = Place { source: source.clone(), span: error.span().unwrap_or(0..0) };
            let line_start = source
                .text
                .get(..place.span.start)
                .and_then(|before| before.rfind('\n'))
                .map_or(0, |at| at + 1);
            let line = source.text[line_start..].lines().next().unwrap_or("");
            let hint = match line.split_once('=').map(|(_, value)| value.trim()) {
                Some(value) if value.contains('\\') => text::BACKSLASH_HINT,
                Some(value)
                    if !value.starts_with(['"', '\'', '[', '{'])
                        && !error.message().contains("duplicate") =>
                {
                    "; write numbers like 0.5, and put words and formulas in quotes"
                }
                None if !line.trim_start().starts_with('[') => "; a comment starts with #",
                _ => "",
            };
            place.error(format!("{}{hint}", error.message().trim()))
        })?;
        Self::convert(&source, &DeValue::Table(table.into_inner()), 0..0, false)
    }

    fn convert(
        source: &Arc<Source>,
        value: &DeValue,
        span: Range<usize>,
        keeps_case: bool,
    ) -> Result<Self, Error> {
        let at = |span| Place { source: source.clone(), span };
        let number = |parsed: Option<f64>| {
            parsed.map(Value::Number).ok_or_else(|| at(span.clone()).error("this is not a finite number"))
        };
        let value = match value {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(digits) if digits.radix() == 10 => number(text::number(digits.as_str()))?,
            DeValue::Integer(digits) => {
                number(i64::from_str_radix(digits.as_str(), digits.radix()).ok().map(|whole| whole as f64))?
            }
            DeValue::Float(digits) => number(text::number(digits.as_str()))?,
            DeValue::Array(items) => Value::List(
                items
                    .iter()
                    .map(|item| Self::convert(source, item.get_ref(), item.span(), false))
                    .collect::<Result<_, _>>()?,
            ),
            DeValue::Table(table) => {
                let mut seen = std::collections::HashSet::new();
                let mut entries = Vec::new();
                for (key, item) in table {
                    let name =
                        if keeps_case { key.get_ref().to_string() } else { key.get_ref().to_lowercase() };
                    if !seen.insert(name.clone()) {
                        return Err(at(key.span()).error(format!("the key `{name}` is given twice")));
                    }
                    let node = Self::convert(source, item.get_ref(), item.span(), name == CONSTANTS)?;
                    entries.push((name, at(key.span()), node));
                }
                Value::Table(entries)
            }
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(_) => Value::Other,
        };
        Ok(Self { value, place: at(span), constants: Constants::default() })
    }

    /// Lets every formula in this tree use `constants`.
    pub(super) fn bind(&mut self, constants: &Constants) {
        self.constants = constants.clone();
        match &mut self.value {
            Value::List(items) => items.iter_mut().for_each(|item| item.bind(constants)),
            Value::Table(entries) => entries.iter_mut().for_each(|entry| entry.2.bind(constants)),
            _ => {}
        }
    }

    /// Puts `new` at a path of keys and list indices, making tables on the way.
    pub(super) fn set(&mut self, path: &[(String, Place)], new: Node) -> Result<(), Error> {
        let Some(((key, place), rest)) = path.split_first() else {
            *self = new;
            return Ok(());
        };
        match &mut self.value {
            Value::List(items) => match key.parse().ok().filter(|&index: &usize| index < items.len()) {
                Some(index) => items[index].set(rest, new),
                None => Err(place.error(format!(
                    "`{key}` is not an index of this list of {}; they count from 0",
                    items.len()
                ))),
            },
            Value::Table(entries) => {
                let index = entries.iter().position(|entry| entry.0 == *key).unwrap_or_else(|| {
                    let table = Node { value: Value::Table(Vec::new()), place: place.clone(), ..new.clone() };
                    entries.push((key.clone(), place.clone(), table));
                    entries.len() - 1
                });
                entries[index].2.set(rest, new)
            }
            _ => {
                Err(place
                    .error(format!("this goes into a value that has no `{key}`; set that value as a whole")))
            }
        }
    }

    /// The tree as a case file.
    pub(super) fn to_toml(&self) -> String {
        let mut out = String::new();
        let Value::Table(sections) = &self.value else { return out };
        for (name, _, section) in sections {
            let (tables, header) = match &section.value {
                Value::List(items) => (&items[..], format!("[[{name}]]")),
                _ => (std::slice::from_ref(section), format!("[{name}]")),
            };
            for table in tables {
                out += &format!("{header}\n{}\n\n", table.pairs().join("\n"));
            }
        }
        out
    }

    fn pairs(&self) -> Vec<String> {
        let Value::Table(entries) = &self.value else { return Vec::new() };
        entries
            .iter()
            .map(|(key, place, node)| format!("{} = {}", place.spelling(key).to_toml_key(), node.inline()))
            .collect()
    }

    fn inline(&self) -> String {
        match &self.value {
            Value::Number(value) if value.fract() == 0.0 && value.abs() < 1e15 => value.to_string(),
            Value::Number(value) => format!("{value:?}"),
            Value::Text(text) => quoted(text),
            Value::Flag(flag) => flag.to_string(),
            Value::List(items) => {
                format!("[{}]", items.iter().map(Self::inline).collect::<Vec<_>>().join(", "))
            }
            Value::Table(_) => format!("{{ {} }}", self.pairs().join(", ")),
            Value::Function(_) | Value::Field(_) | Value::Cells(_) | Value::Rows(_) | Value::Other => {
                quoted("<given by a program>")
            }
        }
    }
}

pub(super) fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}

/// Undoes typography, and turns Fortran's `1.0D-3` into `1.0e-3`. What is in quotes stays as it is,
/// since it may be a file's name.
fn tidied(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let (mut closer, mut word, mut is_escaped) = (None, out.len(), false);
        let mut straight_quotes = line.matches('"').count();
        for (at, written) in line.char_indices() {
            straight_quotes -= usize::from(written == '"');
            // A curly quote ends a string unless a straight one is left to do so.
            let is_literal = match closer {
                Some('"') => text::plain_char(written) != Some('"') || straight_quotes % 2 == 1,
                closer => closer == Some('\''),
            };
            let Some(c) = (if is_literal { Some(written) } else { text::plain_char(written) }) else {
                continue;
            };
            let is_exponent = closer.is_none()
                && matches!(c, 'd' | 'D')
                && line[at + 1..]
                    .starts_with(|c: char| c.is_ascii_digit() || "+-\u{2212}\u{2013}".contains(c))
                && out[word..].parse::<f64>().is_ok();
            out.push(if is_exponent { 'e' } else { c });
            closer = match (closer, c) {
                (Some(closer), c) => (c != closer || is_escaped).then_some(closer),
                (None, '#') => Some('\n'),
                (None, c) => matches!(c, '"' | '\'').then_some(c),
            };
            is_escaped = closer == Some('"') && c == '\\' && !is_escaped;
            if c.is_whitespace() || "=,[{".contains(c) {
                word = out.len();
            }
        }
    }
    out
}
