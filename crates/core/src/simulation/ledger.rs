//! The account of each conserved quantity: what there is, against what the ends let in and the source added.

use super::domain::Domain;
use super::report::{Balance, Progress};
use crate::forcing::Forcing;
use crate::line::HALO;
use crate::physics::Physics;
use crate::scheme::Tally;
use crate::system::System;

/// Starts the accounts from the totals now.
pub(super) fn open<S: System<N>, const N: usize>(domain: &Domain<S, N>, progress: &mut Progress) {
    for v in 0..N {
        let (total, size) = totals(domain.averages(v), &domain.forcing, domain.grid.spacing());
        progress.expected.push(total);
        progress.throughput.push(size);
    }
}

/// Books the fluxes through the two ends, and the source, over a step.
pub(super) fn book<const N: usize>(progress: &mut Progress, tally: &Tally<N>, dt: f64) {
    for v in 0..N {
        let [gain, size] = tally.gain(v);
        progress.expected[v] += dt * gain;
        progress.throughput[v] += dt * size;
    }
}

pub(super) fn balances<S: System<N>, const N: usize>(
    domain: &Domain<S, N>,
    progress: &Progress,
) -> Vec<Balance> {
    let Domain { system, grid, forcing, .. } = domain;
    let (mut is_forced, mut peak_flux) = ([false; N], [0.0_f64; N]);
    for cell in 0..grid.cells() {
        let q = domain.cell(cell);
        let (flux, acts) = (system.flux_of(&q), forcing.acts_on(system, &q));
        for v in 0..N {
            is_forced[v] |= acts[v];
            peak_flux[v] = peak_flux[v].max(flux[v].abs() * forcing.mean_area(HALO + cell));
        }
    }
    let ([_, names], mut balances) = (system.names(), Vec::with_capacity(N));
    for (v, name) in names.into_iter().enumerate() {
        let (total, size) = totals(domain.averages(v), forcing, grid.spacing());
        let least = least_size(peak_flux[v], grid.spacing(), progress.speed);
        let drift = drift(total, progress.expected[v], size.max(progress.throughput[v]).max(least));
        balances.push(Balance { name, total, drift: (!is_forced[v]).then_some(drift) });
    }
    balances
}

/// A quantity that is zero but for round-off is measured against its `flux` over one step.
pub(super) fn least_size(flux: f64, spacing: f64, speed: f64) -> f64 {
    flux * spacing / speed.max(f64::MIN_POSITIVE)
}

pub(super) fn drift(total: f64, expected: f64, size: f64) -> f64 {
    if total == expected { 0.0 } else { (total - expected).abs() / size }
}

/// The integral of a quantity with these cell `averages`, and that of its magnitude.
fn totals(averages: &[f64], forcing: &Forcing, spacing: f64) -> (f64, f64) {
    integrals(
        averages.iter().enumerate().map(|(cell, average)| average * forcing.mean_area(HALO + cell)),
        spacing,
    )
}

/// The same from the `amounts` in the cells, over their width.
pub(super) fn integrals(amounts: impl Iterator<Item = f64>, spacing: f64) -> (f64, f64) {
    let (mut sum, mut lost, mut size) = (0.0, 0.0, 0.0);
    for amount in amounts {
        // Kahan's sum, since plain round-off over many cells would pass for drift.
        let (term, before) = (amount - lost, sum);
        sum += term;
        (lost, size) = ((sum - before) - term, size + amount.abs());
    }
    (sum * spacing, size * spacing)
}
