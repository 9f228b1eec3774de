//! The `[constants]` table.

use super::document::{CONSTANTS, Node, Place, Value};
use super::formula;
use super::section::Section;
use crate::error::Error;
use std::sync::Arc;
use wavefan_core::Mesh;

const MAX_CONSTANTS: usize = 1000;

/// Each name with its value.
pub(super) type Constants = Arc<[(String, f64)]>;

fn table_of(root: &Node) -> Option<&Node> {
    let Value::Table(tables) = &root.value else { return None };
    tables.iter().find(|table| table.0 == CONSTANTS).map(|table| &table.2)
}

/// A warning if setting `path` adds a constant beside one that it was probably meant to change.
pub(super) fn misspelling(root: &Node, path: &[(String, Place)]) -> Option<String> {
    let (Value::Table(entries), [(table, _), (name, _)]) = (&table_of(root)?.value, path) else {
        return None;
    };
    let is_new = table == CONSTANTS && entries.iter().all(|entry| entry.0 != *name);
    let alike = entries.iter().find(|entry| is_new && entry.0.to_lowercase() == name.to_lowercase())?;
    Some(format!("`{name}` is a new constant, and `{}` keeps its value", alike.0))
}

/// Refuses a constant that has the name of one of so many axes.
pub(super) fn check_axes(top: &Section, dimensions: usize) -> Result<(), Error> {
    let Some(Value::Table(entries)) = top.get(CONSTANTS).map(|table| &table.value) else { return Ok(()) };
    match entries.iter().find(|entry| Mesh::AXES[..dimensions].contains(&&*entry.0)) {
        Some((name, place, _)) => {
            Err(place.error(format!("`{name}` cannot name a constant: it is an axis of the grid")))
        }
        None => Ok(()),
    }
}

/// The case's tree, with its constants known to every formula in it.
pub(super) fn bound(root: &Node) -> Result<Node, Error> {
    let (mut root, mut known) = (root.clone(), Vec::new());
    let Some(table) = table_of(&root) else { return Ok(root) };
    let Value::Table(entries) = &table.value else {
        return Err(table.place.error("[constants] must be a table"));
    };
    for (index, (name, place, node)) in entries.iter().enumerate() {
        if index == MAX_CONSTANTS {
            return Err(place.error(format!("a case may have at most {MAX_CONSTANTS} constants")));
        }
        formula::check_name(name)
            .map_err(|cause| place.error(format!("`{name}` cannot name a constant: {cause}")))?;
        // A constant that is not yet known must not pass for `e`, or for another in a different letter case.
        let later = entries[index..].iter().map(|entry| (entry.0.clone(), f64::NAN));
        let constants = known.iter().cloned().chain(later.take(MAX_CONSTANTS)).collect();
        known.push((name.clone(), Node { constants, ..node.clone() }.number()?));
    }
    root.bind(&known.into());
    Ok(root)
}
