//! From a user's formulas to the tapes of a system.

use super::admissible::{infer_from_singularities, keep_hyperbolic};
use super::algebra::{Algebra, Atom, Sum};
use super::inverse::Inverse;
use super::kinds::{self, counterexample, is_eigenvector};
use super::law::{Axis, CustomLaw, DerivedField, Law, MOST_POSITIVE};
use super::samples::{Sample, Samples};
use super::scales;
use super::speeds::Spectrum;
use super::waves::{self, Vectors, Waves, combination};
use super::words;
use super::workbench::{Flaw, MOST, Matrix, Subject, Workbench};
use crate::derived::Derived;
use crate::expression::Expression;
use crate::math::linear::largest;
use crate::tape::{Symbol, Tape};
use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

/// A variable is part of an eigenvector from this share of its scale.
const PRESENT: f64 = 1e-9;

/// A system as a user gives it. Its formulas are in the variables alone.
#[derive(Default)]
#[allow(missing_docs)]
pub struct Definition {
    pub variables: Vec<String>,
    pub conserved: Vec<(String, Expression)>,
    /// For each axis, the flux of each conserved quantity.
    pub fluxes: Vec<Vec<Expression>>,
    /// Each with its text.
    pub positive: Vec<(String, Expression)>,
    pub odd: Option<Vec<usize>>,
    /// Those along x, if they are given.
    pub speeds: Vec<Expression>,
    pub eigenvectors: Vec<Vec<Expression>>,
    /// For each variable.
    pub scales: Vec<Option<Expression>>,
}

/// The names of a model live as long as the program. Each is kept once.
fn lasting(text: &str) -> &'static str {
    static KEPT: Mutex<Option<HashSet<&'static str>>> = Mutex::new(None);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = kept.get_or_insert_default();
    let text = kept.get(text).copied().unwrap_or_else(|| String::leak(text.into()));
    kept.insert(text);
    text
}

impl Definition {
    /// The most variables, and the most formulas that must be positive.
    pub const MOST_VARIABLES: usize = MOST;
    #[allow(missing_docs)]
    pub const MOST_POSITIVE: usize = MOST_POSITIVE;

    /// The solvers are compiled for states of these lengths. Each more would add a twentieth to the build.
    pub const SLOTS: [usize; 3] = [1, 4, MOST];

    /// Derives the system. Every list has its right length.
    pub fn derive(&self) -> Result<CustomLaw, Flaw> {
        let names: Vec<&'static str> = self.variables.iter().map(|name| lasting(name)).collect();
        let (count, mut algebra) = (names.len(), Algebra::default());
        let variables: Vec<Sum> = (0..count).map(|v| algebra.leaf(v)).collect();
        let conserved: Vec<Sum> = self.conserved.iter().map(|pair| algebra.read(&pair.1)).collect();
        let fluxes: Matrix =
            self.fluxes.iter().map(|flux| flux.iter().map(|term| algebra.read(term)).collect()).collect();
        let margins: Vec<Sum> = self.positive.iter().map(|pair| algebra.read(&pair.1)).collect();
        let is_declared = |v: &usize| margins.contains(&variables[*v]);
        let mut bench = Workbench {
            names: &names,
            slots: Self::SLOTS.into_iter().find(|&slots| slots >= count).unwrap_or(MOST),
            algebra,
            samples: Samples::new(Vec::new()),
            positive: (0..count).filter(is_declared).fold(u64::MAX << count, |bits, v| bits | 1 << v),
            margins: margins.clone(),
            finite: Vec::new(),
        };
        let finite = [(Subject::Positive, &[][..]), (Subject::Conserved, &conserved)];
        for (subject, sums) in finite
            .into_iter()
            .chain(fluxes.iter().enumerate().map(|(axis, flux)| (Subject::Flux(axis), &flux[..])))
        {
            bench.finite.extend_from_slice(sums);
            bench.record(1, &mut |emitter, _| emitter.sums(sums))?;
            if !bench.draw(&|_| true) {
                let what = if sums.is_empty() { "positive" } else { "finite" };
                return subject.flaw(format!("no state was found in which all of these are {what}"));
            }
        }

        let slopes = bench.jacobian(&conserved);
        infer_from_singularities(&mut bench, &slopes);
        let singular = bench.positive;
        let inverse = Inverse::new(&mut bench, &conserved, &slopes)?;
        let fluxes: Matrix =
            fluxes.iter().map(|flux| inverse.order.iter().map(|&i| flux[i].clone()).collect()).collect();
        let (mut spectra, mut speeds) = (Vec::new(), Vec::new());
        for (axis, flux) in fluxes.iter().enumerate() {
            let (matrix, spectrum) = self.spectrum(&mut bench, &inverse, (axis, flux))?;
            speeds.push(
                bench.record(1, &mut |emitter, _| {
                    spectrum.emit(emitter).iter().map(|speed| speed.0).collect()
                })?,
            );
            spectra.push((matrix, spectrum));
        }
        keep_hyperbolic(&mut bench, &speeds)?;
        self.check_speeds(&mut bench, &speeds[0])?;

        let (mut margins, mut rules) = (margins, Vec::new());
        for (margin, (text, _)) in margins.iter().zip(&self.positive) {
            let last = (0..count).rfind(|v| bench.algebra.contents(margin) >> v & 1 == 1);
            rules.push((last.unwrap_or(0), lasting(&format!("`{text}` must be positive"))));
        }
        for v in (0..count).filter(|&v| bench.is_positive(v)) {
            if !margins.contains(&variables[v]) {
                margins.push(variables[v].clone());
                let cause = match singular >> v & 1 {
                    0 => "the system is not hyperbolic otherwise",
                    _ => "at zero the formulas cannot be inverted or have no value",
                };
                rules.push((v, lasting(&format!("`{}` must be positive, since {cause}", names[v]))));
            }
        }
        // Empty space needs a density that comes first, and with which all else vanishes.
        let mut empty = Sample::at(vec![0.0; count]);
        let vanishing = margins.iter().chain(&inverse.conserved).chain(fluxes.iter().flatten());
        let mut has_vacuum = count > 1 && bench.is_positive(0) && inverse.conserved[0] == variables[0];
        has_vacuum &= vanishing.into_iter().all(|sum| empty.value(&bench.algebra, sum) == 0.0);

        let quantities: Vec<_> = inverse.order.iter().map(|&i| lasting(&self.conserved[i].0)).collect();
        let mut axes = Vec::new();
        for (axis, spectrum) in spectra.into_iter().enumerate() {
            let waves = self.waves(&mut bench, spectrum, axis)?;
            axes.push(self.axis(&mut bench, &inverse, (axis, &fluxes, &waves), &quantities)?);
        }
        if self.odd.is_some() && axes.iter().all(|axis| axis.mirror_signs.is_none()) {
            return Subject::Odd
                .flaw("the equations are not the same in any mirror that turns some of these round");
        }
        let law = Law {
            slots: bench.slots,
            conserved: bench.record(1, &mut |emitter, _| emitter.sums(&inverse.conserved))?,
            primitive: inverse.tapes(&mut bench)?,
            margins: bench.record(1, &mut |emitter, _| emitter.sums(&margins))?,
            rules,
            has_vacuum,
            axes,
        };
        Ok(CustomLaw { law: Arc::new(law), sizes: [1.0; MOST] })
    }

    /// The matrix `A` of a flux, and its spectrum.
    fn spectrum(
        &self,
        bench: &mut Workbench,
        inverse: &Inverse,
        (axis, flux): (usize, &[Sum]),
    ) -> Result<(Matrix, Spectrum), Flaw> {
        let matrix = inverse.matrix(bench, flux)?;
        let mut guesses = self.given_speeds(bench, axis);
        // A quantity that is only carried has the fluid's velocity for its flux over itself.
        guesses.extend(
            flux.iter()
                .zip(&inverse.conserved)
                .map(|(flux, own)| bench.algebra.quotient(flux, own))
                .filter(|ratio| ratio.0.len() == 1),
        );
        // One whose flux depends on it alone has the slope of that flux.
        for (flux, own) in bench.jacobian(flux).iter().zip(&inverse.slopes) {
            let safest = (0..own.len()).find(|&v| bench.proven_sign(&own[v]).is_some());
            guesses.extend(safest.map(|v| bench.algebra.quotient(&flux[v], &own[v])));
        }
        guesses.push(Sum::default());
        let spectrum = Spectrum::new(bench, &matrix, &guesses);
        Ok((matrix, spectrum))
    }

    /// The speeds that the user gives for an axis.
    fn given_speeds(&self, bench: &mut Workbench, axis: usize) -> Vec<Sum> {
        self.speeds.iter().filter(|_| axis == 0).map(|speed| bench.algebra.read(speed)).collect()
    }

    /// Fails unless they are those that a `tape` finds.
    fn check_speeds(&self, bench: &mut Workbench, tape: &Tape) -> Result<(), Flaw> {
        let (count, given) = (bench.count(), self.given_speeds(bench, 0));
        for k in 0..given.len() {
            let is_root = |sample: &mut Sample| {
                let own = sample.value(&bench.algebra, &given[k]);
                let (roots, all) = (
                    bench.run(tape, &sample.state),
                    given.iter().map(|speed| sample.value(&bench.algebra, speed)),
                );
                let is_near = |speed: &f64| (speed - own).abs() <= 1e-6 * largest(roots.iter().copied());
                roots[..count].iter().filter(|root| is_near(root)).count()
                    >= all.filter(is_near).count().max(1)
            };
            if let Some(state) = counterexample(bench, &is_root) {
                return Subject::Speed(k)
                    .flaw(format!("this is no wave speed of the flux, or is given too often, at {state}"));
            }
        }
        Ok(())
    }

    fn waves(
        &self,
        bench: &mut Workbench,
        (matrix, spectrum): (Matrix, Spectrum),
        axis: usize,
    ) -> Result<Waves, Flaw> {
        let (count, given) = (bench.count(), self.given_speeds(bench, axis));
        let mut scales = Vec::new();
        for v in 0..count {
            scales.push(self.scales.get(v).and_then(Option::as_ref).map(|scale| bench.algebra.read(scale)));
            if scales[v].as_ref().is_some_and(|scale| bench.sign(scale) != Some(1.0)) {
                return Subject::Scale(v).flaw("a scale must be positive in every admissible state");
            }
        }
        let ordered = spectrum.in_order(bench);
        let sound = ordered.as_ref().map_or_else(
            || bench.algebra.leaf(2 * count),
            |all| all[count - 1].plus(-1.0, &all[0]).times(0.5),
        );
        let scales = scales::derive(bench, &matrix, &sound, scales);
        let mut waves = Waves { matrix, spectrum, scales, vectors: Vectors::Iterated(vec![None; count]) };
        if axis == 0 && !self.eigenvectors.is_empty() {
            let vectors: Matrix = self
                .eigenvectors
                .iter()
                .map(|row| row.iter().map(|entry| bench.algebra.read(entry)).collect())
                .collect();
            for k in 0..count {
                let holds = |sample: &mut Sample| {
                    let values: Vec<f64> = [&given[k]]
                        .into_iter()
                        .chain(&vectors[k])
                        .map(|sum| sample.value(&bench.algebra, sum))
                        .collect();
                    is_eigenvector(bench, &waves, sample, values[0], &values[1..])
                };
                if let Some(state) = counterexample(bench, &holds) {
                    return Subject::Eigenvector(k)
                        .flaw(format!("this is no eigenvector for its speed, at {state}"));
                }
            }
            (waves.spectrum, waves.vectors) = (waves::listed(&given), Vectors::Given(vectors));
        } else if let Some(speeds) = ordered
            && let Some(vectors) = waves::projected(bench, &waves.matrix, &speeds, &waves.scales)
        {
            (waves.spectrum, waves.vectors) = (waves::listed(&speeds), vectors);
        } else {
            let shares = bench.record(1, &mut |emitter, _| {
                let (fields, scales) = (waves.fields(emitter, false).1, emitter.sums(&waves.scales));
                fields
                    .iter()
                    .flat_map(|field| field.iter().zip(&scales).map(|(&entry, &scale)| entry / scale))
                    .collect()
            })?;
            let shares: Vec<Vec<f64>> =
                bench.samples.plain.iter().map(|sample| bench.run(&shares, &sample.state)).collect();
            let is_present = |entry: usize| {
                4 * shares.iter().filter(|all| all[entry].abs() > PRESENT).count() > 3 * shares.len()
            };
            let raised = |k: usize| (0..count).find(|&v| bench.is_positive(v) && is_present(k * count + v));
            waves.vectors = Vectors::Iterated((0..count).map(raised).collect());
        }
        Ok(waves)
    }

    fn axis(
        &self,
        bench: &mut Workbench,
        inverse: &Inverse,
        (axis, fluxes, waves): (usize, &[Vec<Sum>], &Waves),
        quantities: &[&'static str],
    ) -> Result<Axis, Flaw> {
        let (count, slots, flux) = (bench.count(), bench.slots, &fluxes[axis]);
        let landmarks = if count == 1 { scales::landmarks(bench, &waves.matrix[0][0]) } else { Vec::new() };
        let scales = bench.record(1, &mut |emitter, _| {
            waves.emit(emitter);
            let mut scales = scales::emit(emitter, &waves.scales, &landmarks);
            scales.resize(slots, Symbol::of(1.0));
            scales
        })?;
        let vector = |k: usize| bench.record(1, &mut |emitter, _| waves.emit(emitter).1.swap_remove(k));
        let vectors = (0..count).map(vector).collect::<Result<Vec<_>, _>>()?;
        let speeds = bench.record(1, &mut |emitter, _| waves.emit(emitter).0)?;
        kinds::check_independence(bench, (&scales, &vectors), axis)?;
        let mut kinds = kinds::classify(bench, waves, (&speeds, &scales, &vectors));
        if let [.., [_, slope]] = &landmarks[..] {
            // A scalar law is cheap to watch, so it is trusted only as far as its form goes.
            let is_plain = !bench.algebra.may_switch(&waves.matrix[0][0]);
            kinds.is_contact[0] = is_plain && slope.is_zero();
            kinds.is_non_convex[0] = !(is_plain && (slope.is_zero() || bench.proven_sign(slope).is_some()));
        }

        // The spare fields go in the middle. They repeat a contact there, or lie half way between two waves.
        let has_middle = kinds.is_contact[count / 2];
        let first = if has_middle { count / 2 + 1 } else { count.div_ceil(2) };
        let spare = first..first + slots - count;
        // One that moves with the fluid takes any jump, and needs no way round.
        let has_side_contact = (0..count).any(|k| {
            kinds.is_contact[k] && !kinds.is_contact[k.min(count / 2)..=k.max(count / 2)].iter().all(|&is| is)
        });
        let turning = if has_side_contact { kinds::turning_vectors(bench, &speeds) } else { Vec::new() };
        let mut is_contact = kinds.is_contact.clone();
        is_contact.splice(first..first, spare.clone().map(|_| true));
        let column = || (1..count).map(|v| &waves.matrix[v][0]);
        let is_carried = count > 2 && bench.is_positive(0) && waves.matrix[0][0] == bench.algebra.leaf(1);
        let is_real = |atom: &Atom| !matches!(atom, Atom::Base(sum) | Atom::Ln(sum) if bench.proven_sign(sum) != Some(1.0));
        let is_whole = |sum: &Sum| {
            sum.0.iter().flat_map(|term| &term.0).all(|&(atom, exponent)| match &bench.algebra.atoms[atom] {
                Atom::Leaf(v) => bench.is_positive(*v) || (exponent > 0.0 && exponent.fract() == 0.0),
                other => is_real(other) && matches!(other, Atom::Base(_)),
            })
        };
        let derived = Derived {
            names: [bench.names.to_vec(), quantities.to_vec()],
            medium: (0..count).filter(|&v| fluxes.iter().all(|flux| flux[v].is_zero())).collect(),
            has_entropy_wave: has_middle && is_carried && column().all(Sum::is_zero),
            may_have_no_speeds: waves.spectrum.closed().filter(|speed| is_whole(speed)).count() < count,
            iterates: inverse.iterates(),
            spare_fields: spare.clone(),
            eigenvectors: vectors,
            may_turn_round: matches!(waves.vectors, Vectors::Iterated(_)),
        };
        let is_in_order = count == 1 || matches!(waves.vectors, Vectors::Projected(..));
        let field = |k: usize| DerivedField {
            kind: if kinds.is_contact[k] {
                "contact"
            } else {
                ["nonlinear", "non-convex"][usize::from(kinds.is_non_convex[k])]
            },
            formula: waves
                .spectrum
                .closed()
                .nth(k)
                .filter(|_| is_in_order)
                .and_then(|speed| words::formula(&bench.algebra, bench.names, speed)),
        };
        let fields = (0..count).map(field).collect();
        let odd = self.odd.as_ref().map(|odd| odd.iter().fold(0, |bits, v| bits | 1 << v));
        Ok(Axis {
            flux: bench.record(2, &mut |emitter, u| {
                inverse.conserved.iter().zip(u).for_each(|(sum, &value)| emitter.offer(sum, value));
                emitter.sums(flux)
            })?,
            speeds: bench.record(1, &mut |emitter, _| {
                let mut speeds = waves.emit(emitter).0;
                let middle = if has_middle || count == 1 {
                    speeds[first - 1]
                } else {
                    (speeds[first - 1] + speeds[first]) * 0.5
                };
                speeds.splice(first..first, spare.clone().map(|_| middle));
                speeds
            })?,
            scales,
            combine: bench.record(2, &mut |emitter, amplitudes| {
                let own = [&amplitudes[..first], &amplitudes[spare.end..]].concat();
                [&combination(&waves.emit(emitter).1, &own), &amplitudes[spare.clone()]].concat()
            })?,
            split: bench.record(2, &mut |emitter, change| {
                let mut amplitudes = waves.split(emitter, &change[..count]);
                amplitudes.splice(first..first, change[count..].iter().copied());
                amplitudes
            })?,
            is_contact,
            turning,
            may_be_non_convex: kinds.is_non_convex.contains(&true),
            fields,
            mirror_signs: kinds::mirror_signs(bench, &inverse.conserved, (fluxes, axis), odd)?,
            derived,
        })
    }
}
