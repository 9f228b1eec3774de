//! Reads `gauges.csv` back.

use super::rows;
use crate::error::Error;
use crate::run::Gauge;
use std::path::Path;

/// The readings of these columns, at places on these `axes`.
pub(super) fn read(path: &Path, axes: &[&str], columns: &[String]) -> Result<Vec<Gauge>, Error> {
    let names: Vec<&str> =
        ["t"].iter().chain(axes).copied().chain(columns.iter().map(String::as_str)).collect();
    let (mut gauges, mut next, mut is_first_round) = (Vec::<Gauge>::new(), 0, true);
    rows::read(path, &names, |row| {
        let numbers = row.numbers(0)?;
        let (time, (place, state)) = (numbers[0], numbers[1..].split_at(axes.len()));
        is_first_round &= gauges.first().is_none_or(|first| first.times[0] == time);
        if is_first_round {
            gauges.push(Gauge::new(place, columns.len()));
        }
        let index = next % gauges.len();
        let gauge = &mut gauges[index];
        if gauge.point()[..axes.len()] != *place || gauge.times.last().is_some_and(|&last| last > time) {
            return Err(row.error(rows::DISORDER));
        }
        next += 1;
        gauge.add(time, state)
    })?;
    // A killed run may have read only some of its gauges at the last time.
    let readings = gauges.last().map_or(0, |gauge| gauge.times.len());
    for gauge in &mut gauges {
        gauge.values.iter_mut().chain([&mut gauge.times]).for_each(|row| row.truncate(readings));
    }
    Ok(gauges)
}
