//! The generalized Riemann problem between two materials.
//!
//! Each side is a problem of one material, against a ghost that starts from its star state. The
//! n-th derivatives of the pressure and velocity along the contact are affine in the term `x^n` of
//! the sound that the ghost sends in. So each order is the meeting of two lines.

use super::grp::leading;
use super::interface::{Fluid, Half, Interface, State};
use super::{GrpProblem, GrpSolution, RiemannWave};
use crate::riemann::SolveError;
use crate::riemann::pattern::NEGLIGIBLE;
use crate::scheme::Solver;
use crate::wave::{Side, WaveKind};

/// One material's own problem.
struct Ghosted<'a> {
    fluid: Fluid<'a>,
    side: Side,
    problem: GrpProblem,
    /// The change of state in the ghost's sound wave, for a relative change of density of 1.
    incoming: State,
}

impl<'a> Ghosted<'a> {
    fn new(fluid: Fluid<'a>, side: Side, half: &Half, whole: &GrpProblem) -> Self {
        let (star, sound) = (half.star, fluid.sound_speed(&half.star));
        let mut incoming = [star[fluid.density]; 3];
        incoming[fluid.velocity] = side.sign() * sound;
        incoming[fluid.pressure] *= sound * sound;
        let mut problem = whole.clone().solver(Solver::Exact);
        problem.sides[side.other() as usize] = star.map(|value| vec![value]).into();
        if !fluid.is_vacuum(&star) {
            let calm = |side: Side| no_wave(half.edge + side.sign() * sound);
            let (outer, wave) = match whole.solver {
                Solver::Acoustic => (star, calm(side)),
                _ => (half.outer, half.wave),
            };
            let ([left, right], [first, last]) =
                (side.arrange([outer, star]), side.arrange([wave, calm(side.other())]));
            problem.known = Some(([left, star, star, right], [first, no_wave(half.edge), last]));
        }
        Self { fluid, side, problem, incoming }
    }

    fn solve(&self) -> Result<GrpSolution, SolveError> {
        self.fluid.model.grp(&self.problem)
    }

    /// Gives the ghost in `problem` a term `x^n` of this amplitude.
    fn send(problem: &mut GrpProblem, side: Side, incoming: &State, n: usize, amplitude: f64) {
        for (row, change) in problem.sides[side.other() as usize].iter_mut().zip(incoming) {
            row.resize(n, 0.0);
            row.push(amplitude * change);
        }
    }

    /// The n-th derivatives of the pressure and velocity along the contact while the ghost has no term
    /// `x^n`, and what they gain for each unit of it.
    fn line(&self, n: usize) -> Result<[[f64; 2]; 2], SolveError> {
        let along = |problem: GrpProblem| {
            let solution = self.fluid.model.grp(&problem.order(n))?;
            let row = solution.along_contact.get(n).ok_or(SolveError::Degenerate)?;
            Ok::<_, SolveError>([row[self.fluid.pressure], row[self.fluid.velocity]])
        };
        // The gain depends on the states at the jump alone. Without other data, no digits cancel.
        let mut bare = GrpProblem::new(&[[0.0]; 3], &[[0.0]; 3]);
        (bare.known, bare.is_unforced) = (self.problem.known, true);
        Self::send(&mut bare, self.side, &self.incoming, n, 1.0);
        Ok([along(self.problem.clone())?, along(bare)?])
    }
}

fn no_wave(speed: f64) -> RiemannWave {
    RiemannWave { kind: WaveKind::None, speeds: [speed; 2] }
}

/// Replaces a side's state at the jump.
fn start_from(rows: &mut [Vec<f64>], state: &[f64]) {
    for (row, &value) in rows.iter_mut().zip(state) {
        row.splice(..row.len().min(1), [value]);
    }
}

/// Finds the ghosts' terms that keep the sides in contact, or a free surface at its pressure.
fn join(sides: &mut [Ghosted; 2], is_dry: [bool; 2], order: usize) -> Result<(), SolveError> {
    for n in 1..=order {
        let line = |s: usize| (!is_dry[s]).then(|| sides[s].line(n)).transpose();
        let amplitudes = match [line(0)?, line(1)?] {
            [Some([[pl, ul], [dpl, dul]]), Some([[pr, ur], [dpr, dur]])] => {
                // Impedances, unlike products of the gains, stay in range at high orders.
                let (zl, zr) = (dpl / dul, dpr / dur);
                let kick = |z: f64| (pr - pl - z * (ur - ul)) / (zl - zr);
                [Some(kick(zr) / dul), Some(kick(zl) / dur)]
            }
            lines => lines.map(|line| line.map(|[[p, _], [dp, _]]| -p / dp)),
        };
        for (Ghosted { problem, side, incoming, .. }, amplitude) in sides.iter_mut().zip(amplitudes) {
            match amplitude {
                Some(amplitude) if amplitude.is_finite() => {
                    Ghosted::send(problem, *side, incoming, n, amplitude)
                }
                Some(_) => return Err(SolveError::Degenerate),
                None => {}
            }
        }
    }
    Ok(())
}

pub(super) fn solve(fluids: &[Fluid; 2], problem: &GrpProblem) -> Result<GrpSolution, SolveError> {
    let [left, right] = problem.sides.each_ref().map(|side| leading(side));
    let interface = Interface::solve(fluids, [&left, &right])?;
    let Interface { halves, is_dry, .. } = &interface;
    let mut sides =
        Side::BOTH.map(|side| Ghosted::new(fluids[side as usize], side, &halves[side as usize], problem));
    // This checks the input of both sides, and is the answer where no sound from the interface arrives.
    let alone = sides.each_ref().map(Ghosted::solve);
    if let Some(error) =
        alone.iter().filter_map(|part| part.as_ref().err()).find(|&e| *e != SolveError::Degenerate)
    {
        return Err(error.clone());
    }
    let joined = join(&mut sides, *is_dry, problem.order).and_then(|()| {
        let part = |s: usize| if is_dry[s] { Ok(None) } else { sides[s].solve().map(Some) };
        let parts = [part(0)?, part(1)?];
        let is_whole = parts.iter().flatten().all(|part| !part.regions.is_empty());
        is_whole.then_some(parts).ok_or(SolveError::Degenerate)
    });

    // An interface at rest leaves the axis on the side to which it accelerates.
    let mut heading = interface.divide();
    if heading.abs() <= NEGLIGIBLE * (halves[1].wave.speeds[1] - halves[0].wave.speeds[0])
        && let Some(part) = joined.iter().flatten().flatten().next()
        && let Some([acceleration, _]) = part.accelerations.get(1)
    {
        heading = *acceleration;
    }
    let s = usize::from(heading < 0.0);
    let (side, half) = (Side::BOTH[s], &halves[s]);
    let is_outside = is_dry[s] || side.pick(half.tail(side) >= 0.0, half.tail(side) < 0.0);
    let time_derivatives = match joined.as_ref().map(|parts| &parts[s]) {
        _ if is_outside && problem.solver == Solver::Acoustic => {
            let state = half.average(side, 0.0, 0.0);
            let mut rows =
                if state[fluids[s].density] == 0.0 { vec![Vec::new(); 3] } else { problem.sides[s].clone() };
            start_from(&mut rows, &state);
            let mut smooth = problem.clone();
            smooth.sides = [rows.clone(), rows];
            fluids[s].model.grp(&smooth)?.time_derivatives
        }
        // Near the contact, a side's own solver could take the axis to lie in the ghost.
        Ok(Some(part)) if half.edge.abs() < half.tail(side).abs() => part.regions[1 + s].time.clone(),
        Ok(Some(part)) => part.time_derivatives.clone(),
        Err(error) if !is_outside && problem.order > 0 => return Err(error.clone()),
        _ => alone[s].clone()?.time_derivatives,
    };

    let (mut regions, mut accelerations) = (Vec::new(), Vec::new());
    if problem.solver != Solver::Acoustic
        && let Ok([Some(left), Some(right)]) = &joined
    {
        regions = [&left.regions[..2], &right.regions[2..]].concat();
        accelerations =
            left.accelerations.iter().take(2).chain(right.accelerations.get(2)).copied().collect();
    }
    Ok(GrpSolution {
        riemann: interface.spliced(),
        time_derivatives,
        regions,
        accelerations,
        along_contact: Vec::new(),
    })
}
