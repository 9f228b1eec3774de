//! What kind each field is, and which variables a wall turns round, as the samples show.

use super::algebra::Sum;
use super::samples::{Sample, scatter};
use super::waves::Waves;
use super::workbench::{Flaw, MOST, Subject, Workbench, solved};
use crate::math::jet::Dual;
use crate::math::linear::{dot, largest};
use crate::tape::Tape;

/// A speed tells nothing of its field within this share of the spread from another, unless the two are equal.
const APART: f64 = 1e-3;

/// A contact's speed changes by less than this share of the spread, in a wave as large as the scales.
const LINEAR: f64 = 1e-6;

/// A relation holds if it misses by less than this share of its terms.
const HOLDS: f64 = 1e-6;

/// Eigenvectors are independent if a change has amplitudes of less than so many times its size.
const DEPENDENT: f64 = 1e9;

pub(super) struct Kinds {
    pub is_contact: Vec<bool>,
    pub is_non_convex: Vec<bool>,
}

/// `speeds` and `vectors` are the tapes of the sorted speeds and of each one's eigenvector.
pub(super) fn classify(bench: &mut Workbench, waves: &Waves, tapes: (&Tape, &Tape, &[Tape])) -> Kinds {
    let (count, (speeds, scales, vectors)) = (bench.count(), tapes);
    let may_switch = waves.matrix.iter().flatten().any(|entry| bench.algebra.may_switch(entry));
    // For each field, whether a wave was seen to spread, to keep its speed, and to steepen.
    let mut seen = vec![[false; 3]; count];
    for mut sample in bench.samples.plain.clone() {
        let (all, scales) = (bench.run(speeds, &sample.state), bench.run(scales, &sample.state));
        let spread = (all[count - 1] - all[0]).max(LINEAR * largest(all.iter().copied()));
        for k in 0..count {
            let is_near = |other: &f64| *other != all[k] && (other - all[k]).abs() < APART * spread;
            let (vector, mut moved) = (bench.run(&vectors[k], &sample.state), [Dual::uniform(0.0); MOST]);
            (0..count).for_each(|v| moved[v] = Dual::linear(sample.state[v], vector[v]));
            let mut changes = moved;
            speeds.evaluate(&moved[..bench.slots], &[1.0; MOST], &mut changes);
            let size = largest((0..count).map(|v| vector[v] / scales[v].max(sample.state[v].abs())));
            let steepening = changes[k].tangent() / size;
            if !steepening.is_finite() || all[..count].iter().any(is_near) {
                continue;
            }
            // A speed that is constant between kinks is no contact.
            let mut closed = waves.spectrum.closed().filter(|speed| !bench.algebra.may_switch(speed));
            let is_smooth = !may_switch
                || closed.any(|speed| (sample.value(&bench.algebra, speed) - all[k]).abs() <= HOLDS * spread);
            match steepening.abs() <= LINEAR * spread {
                true if is_smooth => seen[k][1] = true,
                true => seen[k] = [true; 3],
                false => seen[k][2 * usize::from(steepening > 0.0)] = true,
            }
        }
    }
    Kinds {
        is_contact: seen.iter().map(|&seen| seen == [false, true, false]).collect(),
        is_non_convex: seen.iter().map(|seen| seen[0] && seen[2]).collect(),
    }
}

/// The pairs of variables that the `speeds` see only as the length of a vector, such as a magnetic field across the line.
pub(super) fn turning_vectors(bench: &Workbench, speeds: &Tape) -> Vec<[usize; 2]> {
    let keeps_speeds = |[y, z]: [usize; 2], [cos, sin]: [f64; 2]| {
        bench.samples.plain.iter().take(24).all(|Sample { state, .. }| {
            let mut image = state.clone();
            (image[y], image[z]) = (cos * state[y] - sin * state[z], sin * state[y] + cos * state[z]);
            let (own, new) = (bench.run(speeds, state), bench.run(speeds, &image));
            largest(own.iter().zip(new).map(|(own, new)| new - own)) <= HOLDS * largest(own.iter().copied())
        })
    };
    let pairs = (0..bench.count()).flat_map(|z| (0..z).map(move |y| [y, z]));
    pairs.filter(|&pair| keeps_speeds(pair, [0.6, 0.8]) && !keeps_speeds(pair, [0.5, 0.0])).collect()
}

/// A sample at which a `test` fails, if it does at most of them. The others may be lost in round-off.
pub(super) fn counterexample(bench: &Workbench, test: &dyn Fn(&mut Sample) -> bool) -> Option<String> {
    let failed: Vec<Sample> =
        bench.samples.plain.iter().filter(|&sample| !test(&mut sample.clone())).cloned().collect();
    (3 * failed.len() > bench.samples.plain.len()).then(|| bench.words(&failed[0].state))
}

/// Whether `vector` is an eigenvector for this `speed` at a sample.
pub(super) fn is_eigenvector(
    bench: &Workbench,
    waves: &Waves,
    sample: &mut Sample,
    speed: f64,
    vector: &[f64],
) -> bool {
    let rows: Vec<Vec<f64>> = waves
        .matrix
        .iter()
        .map(|row| row.iter().map(|entry| sample.value(&bench.algebra, entry)).collect())
        .collect();
    let holds = |(row, own): (&Vec<f64>, &f64)| {
        let size = largest(row.iter().zip(vector).map(|(entry, other)| entry * other));
        (dot(row, vector) - speed * own).abs() <= HOLDS * size.max((speed * own).abs())
    };
    largest(vector.iter().copied()) > 0.0 && rows.iter().zip(vector).all(holds)
}

/// The signs in a mirror across an `axis`, if the user names the `odd` variables or only one set fits.
///
/// On a mesh the user's set has the components for every axis, of which each wall takes the fewest.
pub(super) fn mirror_signs(
    bench: &Workbench,
    conserved: &[Sum],
    (fluxes, axis): (&[Vec<Sum>], usize),
    odd: Option<u64>,
) -> Result<Option<Vec<f64>>, Flaw> {
    let is_mesh = fluxes.len() > 1;
    let turned =
        || fluxes.iter().enumerate().map(|(own, flux)| (&flux[..], if own == axis { -1.0 } else { 1.0 }));
    let signs = |set: u64| {
        (0..bench.count()).map(|v| if set >> v & 1 == 1 { -1.0 } else { 1.0 }).collect::<Vec<f64>>()
    };
    let is_symmetry = |&set: &u64| {
        let (signs, algebra) = (signs(set), &bench.algebra);
        bench.samples.plain.iter().take(24).all(|sample| {
            let mut image =
                Sample::at(sample.state.iter().zip(&signs).map(|(value, sign)| value * sign).collect());
            let mut sample = sample.clone();
            turned().chain([(conserved, 1.0)]).all(|(sums, turn)| {
                sums.iter().zip(&signs).all(|(sum, sign)| {
                    let own = sample.value(algebra, sum);
                    (image.value(algebra, sum) - turn * sign * own).abs() <= HOLDS * own.abs()
                })
            })
        })
    };
    let allowed = odd.unwrap_or(!bench.positive);
    let sets = (1..1 << bench.count())
        .filter(|set| set & !allowed == 0 && (is_mesh || odd.is_none_or(|odd| odd == *set)));
    let found: Vec<u64> = sets.filter(is_symmetry).collect();
    match (odd, found.iter().min_by_key(|set| set.count_ones())) {
        (Some(_), None) if !is_mesh => {
            Subject::Odd.flaw("the equations are not the same in a mirror that turns these variables round")
        }
        (None, Some(&fewest)) if found.iter().any(|set| set & fewest != fewest) => Ok(None),
        (_, fewest) => Ok(fewest.map(|&set| signs(set))),
    }
}

/// Fails unless the eigenvectors, with these `scales`, span every change.
pub(super) fn check_independence(
    bench: &Workbench,
    (scales, vectors): (&Tape, &[Tape]),
    axis: usize,
) -> Result<(), Flaw> {
    let count = bench.count();
    let spans = |sample: &mut Sample| {
        let (scales, columns) =
            (bench.run(scales, &sample.state), vectors.iter().map(|tape| bench.run(tape, &sample.state)));
        let unit = |column: Vec<f64>| {
            let length = largest((0..count).map(|v| column[v] / scales[v]));
            (0..count).map(|v| column[v] / scales[v] / length).collect()
        };
        let weights: Vec<f64> = (0..count).map(|v| scatter([v, 0])).collect();
        count == 1 || largest(solved(&columns.map(unit).collect::<Vec<_>>(), &weights)) < DEPENDENT
    };
    counterexample(bench, &spans).map_or(Ok(()), |state| {
        Subject::Flux(axis)
            .flaw(format!("the system is not hyperbolic: it lacks a full set of eigenvectors, as at {state}"))
    })
}
