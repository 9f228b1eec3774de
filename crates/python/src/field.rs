//! A Python function of the position and the time, called on whole lines of points where that pays.
//!
//! The library asks for one point at a time, but along an axis it asks for the same positions in row after row.
//! So these are noted, and a line that keeps being asked is evaluated at all of them at once.

use crate::calls::Calls;
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use wavefan::Point;

/// A position that has been asked for this often is expected in every line.
const HABIT: u8 = 8;
/// About how many points of an array take as long as one call, and how many calls a line takes beside them.
const POINTS_PER_CALL: usize = 256;
const CALLS_PER_LINE: usize = 4;
/// The calls that lines have saved pay for evaluating so many more lines at first sight.
const ADVANCE: usize = 32;
/// The most positions or lines, and the most values, that are remembered.
const MOST_ENTRIES: usize = 1 << 18;
const MOST_VALUES: usize = 1 << 20;

pub(crate) struct Field {
    /// Has `at(point)` and `along(point, axis, positions)`, which may give None. A point is (x, y, z, t).
    function: Py<PyAny>,
    /// Which of these it takes, and that along which the lines run.
    takes: [bool; 4],
    axis: usize,
    calls: Calls,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    /// Those that are expected, and the index of each by its bits.
    positions: Vec<f64>,
    indices: HashMap<u64, usize>,
    /// How often each other one was asked for.
    counts: HashMap<u64, u8>,
    lines: HashMap<[u64; 4], Line>,
    values: usize,
    /// The calls that were saved, less what lines cost.
    credit: usize,
}

#[derive(Default)]
struct Line {
    /// At the first so many of the positions.
    values: Vec<f64>,
    /// The calls since those were found, and the position and the value of the last.
    calls: usize,
    last: Option<(u64, f64)>,
}

impl Field {
    pub(crate) fn new(function: Py<PyAny>, takes: [bool; 4], axis: usize, calls: Calls) -> Self {
        Self { function, takes, axis, calls, known: Mutex::default() }
    }

    /// After an exception it gives NaN, which ends the library call.
    pub(crate) fn at(&self, [x, y, z]: Point, time: f64) -> f64 {
        let point: [f64; 4] = std::array::from_fn(|i| if self.takes[i] { [x, y, z, time][i] } else { 0.0 });
        let mut key = point.map(f64::to_bits);
        let position = std::mem::take(&mut key[self.axis]);
        // Held during the call, so that threads queue here and do not fight over the GIL.
        let known = &mut *self.known.lock().unwrap_or_else(PoisonError::into_inner);
        known.make_room();
        let (line, index) = (known.lines.entry(key).or_default(), known.indices.get(&position).copied());
        let cost = CALLS_PER_LINE + known.positions.len() / POINTS_PER_CALL;
        if index.is_some_and(|index| index >= line.values.len()) {
            line.calls += 1;
            if line.calls > cost || known.credit >= cost {
                let values = self.along(point, &known.positions[line.values.len()..]).unwrap_or_default();
                (known.values, line.calls) = (known.values + values.len(), 0);
                known.credit = known.credit.saturating_sub(cost);
                line.values.extend(values);
            }
        }
        if let Some(&value) = index.and_then(|index| line.values.get(index)) {
            known.credit = (known.credit + 1).min(ADVANCE * cost);
            return value;
        }
        if let Some((_, value)) = line.last.filter(|last| last.0 == position) {
            return value;
        }
        let call = |py: Python<'_>| self.function.call_method1(py, "at", (point,))?.extract(py);
        let value = self.calls.call(call).unwrap_or(f64::NAN);
        line.last = Some((position, value)).filter(|_| !value.is_nan());
        if index.is_none() {
            let count = known.counts.entry(position).or_default();
            *count += 1;
            if *count == HABIT {
                known.indices.insert(position, known.positions.len());
                known.positions.push(point[self.axis]);
            }
        }
        value
    }

    fn along(&self, point: [f64; 4], positions: &[f64]) -> Option<Vec<f64>> {
        self.calls.call(|py| {
            let arguments = (point, self.axis, PyArray1::from_slice(py, positions));
            let values: Option<PyReadonlyArray1<f64>> =
                self.function.bind(py).call_method1("along", arguments)?.extract()?;
            Ok(values.map(|values| values.to_vec()).transpose()?)
        })?
    }
}

impl Known {
    fn make_room(&mut self) {
        if self.counts.len() > MOST_ENTRIES {
            *self = Self::default();
        } else if self.values > MOST_VALUES || self.lines.len() > MOST_ENTRIES {
            self.lines.clear();
            self.values = 0;
        }
    }
}
