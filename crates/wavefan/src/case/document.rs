//! A case as a tree in which every key and value remembers where it was written.

use super::text;
use crate::error::Error;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::ops::Range;
use std::sync::Arc;
use toml::de::{DeTable, DeValue};

pub(super) type Function = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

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

    /// The place of these bytes of the string `content` that is written here.
    pub(super) fn within(&self, content: &str, bytes: Range<usize>) -> Self {
        let offset = self.source.text.get(self.span.clone()).and_then(|written| written.find(content));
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
    List(Vec<Node>),
    /// Keys are in lower case.
    Table(Vec<(String, Place, Node)>),
    /// From a program: a function, or one value for each cell.
    Function(Function),
    Cells(Arc<[f64]>),
    /// A boolean or a date, which no key takes.
    Other,
}

#[derive(Clone)]
pub(super) struct Node {
    pub value: Value,
    pub place: Place,
}

impl Node {
    pub(super) fn parse(name: &str, text: &str, is_override: bool) -> Result<Self, Error> {
        let source = Arc::new(Source {
            name: name.into(),
            text: with_plain_exponents(&text::plain(text)),
            is_override,
        });
        let table = DeTable::parse(&source.text).map_err(|error| {
            let place = Place { source: source.clone(), span: error.span().unwrap_or(0..0) };
            let line_start = source
                .text
                .get(..place.span.start)
                .and_then(|before| before.rfind('\n'))
                .map_or(0, |at| at + 1);
            let line = source.text[line_start..].lines().next().unwrap_or("");
            let hint = match line.split_once('=').map(|(_, value)| value.trim()) {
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
        Self::convert(&source, &DeValue::Table(table.into_inner()), 0..0)
    }

    fn convert(source: &Arc<Source>, value: &DeValue, span: Range<usize>) -> Result<Self, Error> {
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
                    .map(|item| Self::convert(source, item.get_ref(), item.span()))
                    .collect::<Result<_, _>>()?,
            ),
            DeValue::Table(table) => {
                let mut seen = std::collections::HashSet::new();
                let mut entries = Vec::new();
                for (key, item) in table {
                    let name = key.get_ref().to_lowercase();
                    if !seen.insert(name.clone()) {
                        return Err(at(key.span()).error(format!("the key `{name}` is given twice")));
                    }
                    entries.push((name, at(key.span()), Self::convert(source, item.get_ref(), item.span())?));
                }
                Value::Table(entries)
            }
            DeValue::Boolean(_) | DeValue::Datetime(_) => Value::Other,
        };
        Ok(Self { value, place: at(span) })
    }

    /// Puts `new` at a path of keys and list indices, making tables on the way.
    pub(super) fn set(&mut self, path: &[&str], new: Node) -> Result<(), Error> {
        let Some((key, rest)) = path.split_first() else {
            *self = new;
            return Ok(());
        };
        match &mut self.value {
            Value::List(items) => match key.parse().ok().filter(|&index: &usize| index < items.len()) {
                Some(index) => items[index].set(rest, new),
                None => Err(new.place.error(format!(
                    "`{key}` is not an index of this list of {}; they count from 0",
                    items.len()
                ))),
            },
            Value::Table(entries) => {
                let index = entries.iter().position(|entry| entry.0 == *key).unwrap_or_else(|| {
                    let start = new.place.source.text.to_lowercase().find(key).unwrap_or(0);
                    let place = Place { span: start..start + key.len(), ..new.place.clone() };
                    entries.push((
                        key.to_string(),
                        place.clone(),
                        Node { value: Value::Table(Vec::new()), place },
                    ));
                    entries.len() - 1
                });
                entries[index].2.set(rest, new)
            }
            _ => Err(new
                .place
                .error(format!("this goes into a value that has no `{key}`; set that value as a whole"))),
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
        entries.iter().map(|(key, _, node)| format!("{key} = {}", node.inline())).collect()
    }

    fn inline(&self) -> String {
        match &self.value {
            Value::Number(value) if value.fract() == 0.0 && value.abs() < 1e15 => value.to_string(),
            Value::Number(value) => format!("{value:?}"),
            Value::Text(text) => quoted(text),
            Value::List(items) => {
                format!("[{}]", items.iter().map(Self::inline).collect::<Vec<_>>().join(", "))
            }
            Value::Table(_) => format!("{{ {} }}", self.pairs().join(", ")),
            Value::Function(_) | Value::Cells(_) | Value::Other => quoted("<given by a program>"),
        }
    }
}

pub(super) fn quoted(text: &str) -> String {
    let escape = |c: char| {
        if c.is_control() || c == '"' || c == '\\' { format!("\\u{:04x}", c as u32) } else { c.into() }
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// Turns Fortran's `1.0D-3` into `1.0e-3` outside strings and comments, byte for byte.
fn with_plain_exponents(text: &str) -> String {
    let (mut out, mut closer, mut word) = (String::with_capacity(text.len()), None, 0);
    for (at, c) in text.char_indices() {
        let is_exponent = closer.is_none()
            && matches!(c, 'd' | 'D')
            && text[word..at].parse::<f64>().is_ok()
            && text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+');
        out.push(if is_exponent { 'e' } else { c });
        closer = match (closer, c) {
            (_, '\n') => None,
            (Some(closer), c) => (c != closer).then_some(closer),
            (None, '#') => Some('\n'),
            (None, c) => matches!(c, '"' | '\'').then_some(c),
        };
        if c.is_whitespace() || "=,[{".contains(c) {
            word = at + c.len_utf8();
        }
    }
    out
}
