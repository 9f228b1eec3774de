//! The inverse of `U(q)`: by substitution, and by Newton's method in the fewest variables that leave the rest to it.

use super::algebra::Sum;
use super::emit::Emitter;
use super::workbench::{Flaw, Matrix, Subject, Workbench, solved};
use crate::math::real::Real;
use crate::tape::{Recording, Routine, Symbol, Tape};
use std::sync::Arc;

/// Newton's method ends with a step below this share of a variable, or of this share of its size.
const LAST_STEP: f64 = 1e-9;
const SMALL: f64 = 1e-3;
const ITERATIONS: usize = 200;

/// A pivot of this [risk](Workbench::risk) changes its sign.
const MAY_VANISH: usize = 3;

const SINGULAR: &str =
    "these cannot be solved for the variables, since they do not change with each by itself";

pub(super) struct Inverse {
    /// The variables that are iterated on.
    torn: Vec<usize>,
    /// The others in their order, each with the factor of it and the rest of its conserved quantity.
    steps: Vec<(usize, [Sum; 2])>,
    /// For each variable, the conserved quantity that goes with it. All else is in this order.
    pub order: Vec<usize>,
    pub conserved: Vec<Sum>,
    pub slopes: Matrix,
}

impl Inverse {
    /// `slopes` is `∂U/∂q`.
    pub(super) fn new(bench: &mut Workbench, conserved: &[Sum], slopes: &Matrix) -> Result<Self, Flaw> {
        let count = bench.count();
        let risks: Vec<Vec<_>> =
            slopes.iter().map(|row| row.iter().map(|sum| bench.risk(sum)).collect()).collect();
        let substitution = |torn: u64| {
            let (mut known, mut pairs) = (torn, Vec::<[usize; 2]>::new());
            while known.count_ones() < count as u32 {
                let is_ready = |&[i, v]: &[usize; 2]| {
                    pairs.iter().all(|pair| pair[0] != i)
                        && bench.algebra.contents(&conserved[i]) & !known & ((1 << count) - 1) == 1 << v
                        && bench.algebra.contents(&slopes[i][v]) >> v & 1 == 0
                        && risks[i][v].is_some_and(|risk| torn == 0 || risk.0 < MAY_VANISH)
                };
                let all = (0..count).flat_map(|i| (0..count).map(move |v| [i, v]));
                let next = all.filter(is_ready).min_by_key(|&[i, v]| risks[i][v])?;
                known |= 1 << next[1];
                pairs.push(next);
            }
            Some(pairs)
        };
        // Iterating on a variable that may be zero or negative needs no care for its sign.
        let mut sets: Vec<u64> = (0..1 << count).collect();
        sets.sort_by_key(|set| (set.count_ones(), (set & bench.positive).count_ones()));
        let (torn, pairs) =
            sets.into_iter().find_map(|set| Some((set, substitution(set)?))).unwrap_or_default();

        let mut order = vec![0; count];
        eliminate(bench, &mut slopes.clone(), &pairs)?.into_iter().for_each(|[i, v]| order[v] = i);
        let mut steps = Vec::new();
        for [i, v] in pairs {
            let variable = bench.algebra.leaf(v);
            let rest = bench.algebra.add_product(&conserved[i], -1.0, [&slopes[i][v], &variable]);
            steps.push((v, [slopes[i][v].clone(), rest]));
        }
        Ok(Self {
            torn: (0..count).filter(|v| torn >> v & 1 == 1).collect(),
            steps,
            conserved: order.iter().map(|&i| conserved[i].clone()).collect(),
            slopes: order.iter().map(|&i| slopes[i].clone()).collect(),
            order,
        })
    }

    pub(super) fn iterates(&self) -> bool {
        !self.torn.is_empty()
    }

    /// `(∂U/∂q)⁻¹ ∂F/∂q`.
    pub(super) fn matrix(&self, bench: &mut Workbench, flux: &[Sum]) -> Result<Matrix, Flaw> {
        let (count, changes) = (bench.count(), bench.jacobian(flux));
        let mut rows: Matrix =
            self.slopes.iter().zip(changes).map(|(own, other)| [own.clone(), other].concat()).collect();
        let pivots =
            eliminate(bench, &mut rows, &self.steps.iter().map(|step| [step.0; 2]).collect::<Vec<_>>())?;
        let mut matrix = vec![Vec::new(); count];
        pivots.into_iter().for_each(|[i, v]| matrix[v] = rows[i][count..].to_vec());
        Ok(matrix)
    }

    /// An emitter at the state with these `torn` variables that has the conserved quantities `u` in the others.
    fn substitute<'a>(&self, bench: &'a Workbench, torn: &[Symbol], u: &[Symbol]) -> Emitter<'a> {
        // Until a variable is found it stands for zero, in a rest that does not depend on it.
        let mut emitter = Emitter::new(&bench.algebra, vec![Symbol::of(0.0); bench.count()]);
        self.torn.iter().zip(torn).for_each(|(&v, &value)| emitter.leaves[v] = value);
        for (v, [factor, rest]) in &self.steps {
            let (excess, divisor) = (u[*v] - emitter.sum(rest), emitter.sum(factor));
            emitter.set(
                *v,
                divisor.as_constant().map_or_else(|| excess / divisor, |value| excess * value.recip()),
            );
            emitter.offer(&self.conserved[*v], u[*v]);
        }
        emitter
    }

    /// One step. Its state is the last good point and the step from there, which is halved while it leads to no state.
    fn newton(&self, bench: &Workbench) -> Routine {
        let (recording, torn, count) = (Recording::start(), self.torn.len(), bench.count());
        let inputs: Vec<Symbol> = (0..2 * (torn + count)).map(|number| recording.input(number)).collect();
        let ((last, step), (u, sizes)) =
            (inputs[..2 * torn].split_at(torn), inputs[2 * torn..].split_at(count));
        let tried: Vec<Symbol> = last.iter().zip(step).map(|(&last, &step)| last + step).collect();
        let mut emitter = self.substitute(bench, &tried, u);
        let mut miss = vec![Symbol::of(0.0); count];
        self.torn.iter().for_each(|&v| miss[v] = u[v] - emitter.sum(&self.conserved[v]));
        let mut frozen =
            Emitter::new(&bench.algebra, emitter.leaves.iter().map(|leaf| leaf.frozen()).collect());
        let change = solved(&self.slopes.iter().map(|row| frozen.sums(row)).collect::<Vec<_>>(), &miss);
        let (mut is_good, mut is_done) = (Symbol::of(1.0), Symbol::of(1.0));
        for (&v, &value) in self.torn.iter().zip(&tried) {
            let size = if bench.is_positive(v) { value } else { sizes[v].scale_add(SMALL, value.abs()) };
            is_good = is_good & change[v].abs().lt(Symbol::of(f64::INFINITY)) & size.positive();
            is_done = is_done & change[v].abs().le(size * LAST_STEP);
        }
        let points = (0..torn).map(|t| Symbol::select(is_good, tried[t], last[t]));
        let steps = (0..torn).map(|t| Symbol::select(is_good, change[self.torn[t]], step[t] * 0.5));
        let can_retreat = Symbol::any_of(&step.iter().map(|step| step.abs().positive()).collect::<Vec<_>>());
        // A start that has no state leaves none.
        let points = points.map(|point| Symbol::select(is_good | can_retreat, point, Symbol::of(f64::NAN)));
        let outputs: Vec<Symbol> =
            points.chain(steps).chain([Symbol::select(is_good, !is_done, can_retreat)]).collect();
        Routine::Iterate { body: recording.tape(&outputs), state: 2 * torn, most: ITERATIONS }
    }

    /// The tapes of `q(U)`, from a cold start and from a second state that is near.
    pub(super) fn tapes(&self, bench: &mut Workbench) -> Result<[Tape; 2], Flaw> {
        let (routine, count) = (self.iterates().then(|| Arc::new(self.newton(bench))), bench.count());
        let sample = bench.samples.plain[0].clone();
        let start = |&v: &usize| {
            let is_zero = !bench.is_positive(v) && bench.admits(&mut sample.with(v, 0.0));
            let slope = sample.with(v, 0.0).value(&bench.algebra, &self.slopes[v][v]);
            (!(is_zero && slope.is_normal())).then_some(sample.state[v].signum() * 0.5)
        };
        let starts: Vec<Option<f64>> = self.torn.iter().map(start).collect();
        let record = |states: usize| {
            bench.record(states, &mut |given, near| {
                let (u, sizes) = given.leaves.split_at(count);
                let guess = |(&v, start): (&usize, &Option<f64>)| {
                    if states == 2 { near[v] } else { sizes[v] * start.unwrap_or(0.0) }
                };
                let mut torn: Vec<Symbol> = self.torn.iter().zip(&starts).map(guess).collect();
                if let Some(routine) = &routine {
                    let found = Symbol::call(
                        routine,
                        &[&torn, &vec![Symbol::of(0.0); torn.len()], u, sizes].concat(),
                    );
                    torn = (0..torn.len()).map(|t| found[t] + found[torn.len() + t]).collect();
                }
                self.substitute(bench, &torn, u).leaves
            })
        };
        Ok([record(1)?, record(2)?])
    }
}

/// Makes each of the first columns of these `rows` a unit vector, and returns the row and column of each pivot.
/// It starts with the `given` ones.
fn eliminate(
    bench: &mut Workbench,
    rows: &mut Matrix,
    given: &[[usize; 2]],
) -> Result<Vec<[usize; 2]>, Flaw> {
    let (count, mut pivots) = (bench.count(), Vec::<[usize; 2]>::new());
    for turn in 0..count {
        let all = (0..count).flat_map(|i| (0..count).map(move |v| [i, v]));
        let free = all.filter(|&[i, v]| pivots.iter().all(|pivot| pivot[0] != i && pivot[1] != v));
        let safest =
            || free.filter_map(|[i, v]| Some((bench.risk(&rows[i][v])?, [i, v]))).min().map(|best| best.1);
        let Some([i, v]) = given.get(turn).copied().or_else(safest) else {
            return Subject::Conserved.flaw(SINGULAR);
        };
        let inverse = bench.algebra.power(&rows[i][v], -1.0);
        rows[i] = rows[i].iter().map(|entry| bench.algebra.product(entry, &inverse)).collect();
        rows[i][v] = Sum::constant(1.0);
        for other in (0..count).filter(|&other| other != i) {
            let factor = rows[other][v].clone();
            for j in (0..rows[i].len()).filter(|_| !factor.is_zero()) {
                let entry = bench.algebra.add_product(&rows[other][j], -1.0, [&factor, &rows[i][j]]);
                rows[other][j] = bench.pruned(entry);
            }
        }
        pivots.push([i, v]);
    }
    Ok(pivots)
}
