//! Typed reading of a case's tree, in which no key can go unnoticed.

use super::document::{Node, Place, Value};
use super::formula::Formula;
use super::text;
use crate::error::Error;

/// A table whose keys have been checked.
pub(super) struct Section<'a> {
    entries: &'a [(String, Place, Node)],
    pub place: &'a Place,
    title: String,
}

impl<'a> Section<'a> {
    pub(super) fn get(&self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|entry| entry.0.eq_ignore_ascii_case(key)).map(|entry| &entry.2)
    }

    pub(super) fn require(&self, key: &str) -> Result<&'a Node, Error> {
        self.get(key).ok_or_else(|| self.place.error(format!("{} needs `{key}`", self.title)))
    }

    pub(super) fn number_or(&self, key: &str, default: f64) -> Result<f64, Error> {
        self.get(key).map_or(Ok(default), Node::number)
    }

    /// Where `key` is, or else the table.
    pub(super) fn place_of(&self, key: &str) -> &'a Place {
        self.get(key).map_or(self.place, |node| &node.place)
    }

    /// Where the name of `key` is, or else the table.
    pub(super) fn place_of_key(&self, key: &str) -> &'a Place {
        self.entries
            .iter()
            .find(|entry| entry.0.eq_ignore_ascii_case(key))
            .map_or(self.place, |entry| &entry.1)
    }

    /// Refuses every key but these.
    pub(super) fn only(self, keys: &[&str]) -> Result<Self, Error> {
        match self.entries.iter().find(|entry| !keys.iter().any(|key| key.eq_ignore_ascii_case(&entry.0))) {
            Some((key, place, _)) => Err(place.error(format!(
                "unknown key `{}` in {}; {}",
                place.spelling(key),
                self.title,
                text::suggestion(key, keys)
            ))),
            None => Ok(self),
        }
    }

    /// Refuses `key` together with any of `others`.
    pub(super) fn exclusive(&self, key: &str, others: &[&str]) -> Result<(), Error> {
        match others.iter().find(|other| self.get(key).is_some() && self.get(other).is_some()) {
            Some(other) => {
                Err(self.place_of(other).error(format!("`{other}` cannot be given together with `{key}`")))
            }
            None => Ok(()),
        }
    }
}

impl Node {
    /// This table, if it has no keys but `keys`.
    pub(super) fn section(&self, title: &str, keys: &[&str]) -> Result<Section<'_>, Error> {
        match &self.value {
            Value::Table(entries) => Section { entries, place: &self.place, title: title.into() }.only(keys),
            _ => Err(self.place.error(format!("{title} must be a table"))),
        }
    }

    /// The value of `key`, if this is a table that has it.
    pub(super) fn entry(&self, key: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|entry| entry.0.eq_ignore_ascii_case(key)).map(|entry| &entry.2)
    }

    pub(super) fn formula(&self, text: &str, variables: &[&str]) -> Result<Formula, Error> {
        let text = &text::plain(text);
        Formula::parse(text, variables, &self.constants)
            .map_err(|error| self.place.within(text, error.span).error(error.message))
    }

    /// A number, or a formula without variables.
    pub(super) fn number(&self) -> Result<f64, Error> {
        let value = match &self.value {
            Value::Number(value) => *value,
            Value::Text(text) => self.formula(text, &[])?.evaluate(&[]),
            _ => return Err(self.place.error("expected a number, or a formula in quotes")),
        };
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.place.error(format!("this must be finite, but is {value}")))
        }
    }

    pub(super) fn list(&self) -> Result<&[Node], Error> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ => Err(self.place.error("expected a list in square brackets")),
        }
    }

    /// The value of `key` along each axis of a mesh.
    pub(super) fn components(&self, key: &str, dimensions: usize) -> Result<&[Node], Error> {
        self.list().ok().filter(|items| items.len() == dimensions).ok_or_else(|| {
            let example = ["along x", "along y", "along z"][..dimensions].join(", ");
            self.place.error(format!("`{key}` is a list here: [{example}]"))
        })
    }

    /// A list of tables, or one alone.
    pub(super) fn tables(&self) -> Result<&[Node], Error> {
        if let Value::Table(_) = self.value { Ok(std::slice::from_ref(self)) } else { self.list() }
    }

    pub(super) fn flag(&self) -> Result<bool, Error> {
        match self.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.place.error("expected true or false, in lower case and without quotes")),
        }
    }

    /// The one of `choices` whose name this is, in any letter case.
    pub(super) fn choice<T: Copy>(
        &self,
        what: &str,
        choices: &[T],
        name: impl Fn(T) -> &'static str,
    ) -> Result<T, Error> {
        let names: Vec<&str> = choices.iter().map(|&choice| name(choice)).collect();
        let Value::Text(word) = &self.value else {
            return Err(self.place.error(format!("expected a {what} in quotes: {}", names.join(", "))));
        };
        let plain = |word: &str| text::plain(word).to_lowercase().replace([' ', '_', '-'], "");
        match names.iter().position(|name| plain(name) == plain(word)) {
            Some(index) => Ok(choices[index]),
            None => Err(self
                .place
                .error(format!("unknown {what} `{word}`; expected one of: {}", names.join(", ")))),
        }
    }
}
