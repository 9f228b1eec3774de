//! The GRP solver for any system and order.
//!
//! At order n the unknowns are the terms `x^n` in the inner regions. Each wave fixes them on its
//! inner side from its outer side, but for the amplitude of its own field. Those N amplitudes
//! follow from matching the two halves in the middle.

use super::discontinuity::Discontinuity;
use super::fan::{Fan, Workspace};
use super::smooth::{Region, evolve_primitive, on_axis, speed_series};
use super::{Data, Taylor, weak_shock};
use crate::math::array::Each;
use crate::math::jet::{Jet, Series};
use crate::math::linear::{combination, largest, solve_columns, unit};
use crate::math::real::{column, difference};
use crate::physics::Physics;
use crate::riemann::pattern::{NEGLIGIBLE, Pattern, Place};
use crate::riemann::{self, SolveError};
use crate::system::System;
use crate::wave::{Side, WaveKind};

/// Speeds that differ by this share of the spread of all are equal but for round-off.
const SAME_SPEED: f64 = 1e-12;

/// The series in t on the axis.
#[inline(never)]
pub(crate) fn axis<S: System<N>, const N: usize, const K: usize>(
    system: &S,
    data: &Data<f64, N, K>,
    workspace: &mut Workspace<N>,
) -> Result<Taylor<f64, N, K>, SolveError> {
    let [left, right] = data.sides.each_ref().each(|side| column(side, 0));
    let pattern = riemann::solve(system, &left, &right, workspace.effort)?;
    if const { K == 1 } {
        return Ok(pattern.sample(system, 0.0, workspace.effort).each(|value| [value; K]));
    }
    axis_of(system, data, &pattern, K - 1, workspace)
}

/// The same up to `order`, solving only for the waves that can reach the axis.
pub(crate) fn axis_of<S: System<N>, const N: usize, const K: usize>(
    system: &S,
    data: &Data<f64, N, K>,
    pattern: &Pattern<N>,
    order: usize,
    workspace: &mut Workspace<N>,
) -> Result<Taylor<f64, N, K>, SolveError> {
    let mut only = None;
    match pattern.locate(0.0) {
        Place::Region(r) if system.is_vacuum(pattern.state(r)) => {
            return Ok(pattern.state(r).each(|value| Series::uniform(value).coefficients()));
        }
        Place::Region(r) if r == N || (r == 0 && pattern.waves[0].speeds[0] > 0.0) => {
            return Ok(on_axis(&evolve_primitive(system, &data.sides[r / N], &data.site)));
        }
        Place::Fan(k) if (k == 0 || k == N - 1) && is_resolved(system, pattern, k, workspace) => {
            only = Some(k)
        }
        _ => {}
    }
    Expansion::solve(system, data, pattern, order, only, workspace).map(|expansion| expansion.axis)
}

/// Whether wave `k` is strong enough to be told from one of zero strength.
fn is_resolved<S: System<N>, const N: usize>(
    system: &S,
    pattern: &Pattern<N>,
    k: usize,
    workspace: &Workspace<N>,
) -> bool {
    pattern.jump(system, k, k + 1) > workspace.effort.tolerances().weakest_wave
}

/// A wave, or several that travel together.
#[derive(Clone, Copy)]
struct Link<const N: usize, const K: usize> {
    /// The regions on its outer and inner side.
    ends: [usize; 2],
    /// The speeds of those two edges, as series in t.
    speeds: [Series<f64, K>; 2],
    rule: Rule<N>,
}

#[derive(Clone, Copy)]
enum Rule<const N: usize> {
    Fan(Fan),
    Jump(Discontinuity<N>),
}

impl<const N: usize, const K: usize> Link<N, K> {
    fn fields(&self) -> std::ops::Range<usize> {
        self.ends[0].min(self.ends[1])..self.ends[0].max(self.ends[1])
    }

    fn side(&self) -> Side {
        if self.ends[0] < self.ends[1] { Side::Left } else { Side::Right }
    }
}

/// The solution near the jump.
pub(crate) struct Expansion<'a, S, const N: usize, const K: usize> {
    system: &'a S,
    data: &'a Data<'a, f64, N, K>,
    /// N + 1 regions; the shape only provides room for them.
    regions: [[Region<N, K>; N]; 2],
    /// From the outside inwards, the left half first.
    links: [Option<Link<N, K>>; N],
    pub axis: Taylor<f64, N, K>,
}

impl<'a, S: System<N>, const N: usize, const K: usize> Expansion<'a, S, N, K> {
    /// With `only`, solves just that outermost fan, from its head to the axis.
    pub(crate) fn solve(
        system: &'a S,
        data: &'a Data<f64, N, K>,
        pattern: &Pattern<N>,
        order: usize,
        only: Option<usize>,
        workspace: &mut Workspace<N>,
    ) -> Result<Self, SolveError> {
        if pattern.waves[0].kind == WaveKind::Compound {
            return Err(SolveError::NotClassical);
        }
        let mut this = Self::new(system, data, pattern);
        this.link(pattern, only, workspace).ok_or(SolveError::Degenerate)?;
        for n in 1..=order {
            this.prepare(n, workspace);
            let free = if only.is_some() { Some([0.0; N]) } else { this.match_halves(n, workspace) };
            free.and_then(|free| this.accept(n, &free, only.is_none(), workspace))
                .ok_or(SolveError::Degenerate)?;
        }
        this.axis = this.find_axis(pattern, order, workspace);
        let finite = largest(this.axis.iter().flat_map(|row| row[..=order].iter().copied())).is_finite();
        finite.then_some(this).ok_or(SolveError::Degenerate)
    }

    /// The primitive variables in a region, in x and t.
    pub(crate) fn region(&self, region: usize) -> &[Jet<f64, K, K>; N] {
        &self.regions.as_flattened()[region].jets
    }

    /// The speeds of the left and right edge of the wave of `field`, as series in t.
    pub(crate) fn edges(&self, field: usize) -> Option<[Series<f64, K>; 2]> {
        let link = self.links.iter().flatten().find(|link| link.fields().contains(&field))?;
        Some(link.side().arrange(link.speeds))
    }

    fn new(system: &'a S, data: &'a Data<f64, N, K>, pattern: &Pattern<N>) -> Self {
        let region = |r: usize| {
            let state = *pattern.state(r);
            let jets = match r {
                _ if system.is_vacuum(&state) => state.each(Jet::uniform),
                r if r == 0 || r == N => evolve_primitive(system, &data.sides[r / N], &data.site),
                _ if data.site.is_forced() => {
                    evolve_primitive(system, &state.each(|q| Series::uniform(q).coefficients()), &data.site)
                }
                _ => state.each(Jet::uniform),
            };
            Region { state, basis: system.basis(&state), jets }
        };
        let mut regions = [[region(0); N]; 2];
        for r in 1..=N {
            regions.as_flattened_mut()[r] = region(r);
        }
        Self { system, data, regions, links: [None; N], axis: data.sides[0] }
    }

    /// Groups the waves into links.
    fn link(
        &mut self,
        pattern: &Pattern<N>,
        only: Option<usize>,
        workspace: &mut Workspace<N>,
    ) -> Option<()> {
        let system = self.system;
        workspace.clear();
        let resolved: [bool; N] = std::array::from_fn(|k| is_resolved(system, pattern, k, workspace));
        let spread = pattern.waves[N - 1].speeds[1] - pattern.waves[0].speeds[0];
        let joined = |k: usize| {
            let apart = (pattern.waves[k].speeds[0] - pattern.waves[k - 1].speeds[0]).abs();
            pattern.repeats(system, k) || (!resolved[k - 1] && !resolved[k] && apart <= SAME_SPEED * spread)
        };
        let (mut start, mut counts) = (0, [0, 0]);
        while start < N {
            let end = (start + 1..N).find(|&k| !joined(k)).unwrap_or(N);
            let (wave, side) = (&pattern.waves[start], Pattern::<N>::outer_side(start));
            let ends = side.arrange([start, end]);
            let speeds = side.arrange(wave.speeds).each(Series::uniform);
            if only.is_none_or(|k| k == start) {
                let rule = match wave.kind {
                    WaveKind::Rarefaction if resolved[start] => {
                        let edges = side.arrange(wave.speeds);
                        let states = ends.map(|r| pattern.state(r));
                        Rule::Fan(Fan::new::<S, N, K>(
                            system,
                            start,
                            states,
                            edges,
                            only.is_some(),
                            workspace,
                        )?)
                    }
                    WaveKind::Shock if resolved[start] => {
                        Rule::Jump(Discontinuity::new(start..end, WaveKind::Shock))
                    }
                    _ if system.is_contact(start) => {
                        Rule::Jump(Discontinuity::new(start..end, WaveKind::Contact))
                    }
                    _ => Rule::Jump(Discontinuity::new(start..end, WaveKind::None)),
                };
                // The right half is met from the inside, so it fills the list from the back.
                let count = &mut counts[side as usize];
                self.links[side.pick(*count, N - 1 - *count)] = Some(Link { ends, speeds, rule });
                *count += 1;
            }
            start = end;
        }
        Some(())
    }

    /// Evaluates each wave's conditions at order n with the unknowns at zero.
    fn prepare(&mut self, n: usize, workspace: &mut Workspace<N>) {
        let regions = self.regions.as_flattened();
        for link in self.links.iter_mut().flatten() {
            let pair = link.ends.map(|r| &regions[r]);
            match &mut link.rule {
                Rule::Fan(fan) => fan.prepare(self.system, &self.data.site, n, workspace),
                Rule::Jump(jump) => jump.prepare(self.system, pair, link.speeds[0], n),
            }
        }
    }

    /// The amplitudes on the inner side of a link, and the term `t^n` of a shock's speed.
    /// Unless `affine`, only the part that is linear in `outer` and `free`.
    fn cross(
        &self,
        link: &Link<N, K>,
        n: usize,
        (outer, free): (&[f64; N], &[f64; N]),
        affine: bool,
        workspace: &mut Workspace<N>,
    ) -> Option<([f64; N], f64)> {
        let pair = link.ends.map(|r| &self.regions.as_flattened()[r]);
        let speeds = link.speeds;
        match &link.rule {
            Rule::Fan(fan) => Some((fan.cross(pair, speeds, n, (outer, free), affine, workspace)?, 0.0)),
            Rule::Jump(jump) => Some(jump.cross(self.system, pair, speeds[0][0], n, (outer, free), affine)),
        }
    }

    /// The amplitude of each wave's own field on its inner side.
    fn match_halves(&self, n: usize, workspace: &mut Workspace<N>) -> Option<[f64; N]> {
        let mut mismatch = |free: &[f64; N], affine: bool| {
            let mut halves = [[0.0; N]; 2];
            for link in self.links.iter().flatten() {
                let half = &mut halves[link.side() as usize];
                if affine || *half != [0.0; N] || link.fields().any(|k| free[k] != 0.0) {
                    *half = self.cross(link, n, (half, free), affine, workspace)?.0;
                }
            }
            Some(difference(&halves[0], &halves[1]))
        };
        let mut columns = [[0.0; N]; N];
        for k in 0..N {
            columns[k] = mismatch(&unit(k), false)?;
        }
        Some(solve_columns(&columns, mismatch(&[0.0; N], true)?.each(|gap| -gap)))
    }

    /// Writes order n into the fans, the wave speeds and, if `inner`, the inner regions.
    fn accept(&mut self, n: usize, free: &[f64; N], inner: bool, workspace: &mut Workspace<N>) -> Option<()> {
        let system = self.system;
        let (mut halves, mut found) = ([[0.0; N]; 2], [([0.0; N], 0.0); N]);
        for (link, found) in self.links.iter().zip(&mut found) {
            if let Some(link) = link {
                let half = &mut halves[link.side() as usize];
                *found = self.cross(link, n, (half, free), true, workspace)?;
                *half = found.0;
            }
        }
        let regions = self.regions.as_flattened_mut();
        for (link, (amplitudes, _)) in self.links.iter().zip(&found) {
            if let Some(Link { ends: [_, r], .. }) = link.filter(|link| inner && link.ends[1] % N != 0) {
                let mut data = regions[r].jets.each(|jet| jet.coefficients());
                for (v, term) in combination(&regions[r].basis.combine, amplitudes).into_iter().enumerate() {
                    data[v][n] = term;
                }
                regions[r].jets = evolve_primitive(system, &data, &self.data.site);
            }
        }
        for (link, (_, shock_term)) in self.links.iter_mut().zip(found) {
            let Some(link) = link else { continue };
            let field = link.fields().start;
            let along = [0, 1].each(|edge| regions[link.ends[edge]].along(link.speeds[edge]));
            let own = |edge: usize| speed_series(system, &along[edge], field)[n];
            let terms = match link.rule {
                Rule::Fan(_) => [own(0), own(1)],
                Rule::Jump(jump) if jump.kind == WaveKind::Shock => {
                    [weak_shock::speed_term(system, &along, field, n, workspace.effort).unwrap_or(shock_term);
                        2]
                }
                Rule::Jump(_) => [own(0); 2],
            };
            for edge in 0..2 {
                link.speeds[edge][n] = terms[edge];
            }
        }
        Some(())
    }

    fn find_axis(&self, pattern: &Pattern<N>, order: usize, workspace: &Workspace<N>) -> Taylor<f64, N, K> {
        let spread = pattern.waves[N - 1].speeds[1] - pattern.waves[0].speeds[0];
        let mut region = 0;
        for link in self.links.iter().flatten() {
            if let Rule::Fan(fan) = &link.rule
                && let Some(axis) = fan.on_axis(self.system, order, workspace)
            {
                return axis;
            }
            // A wave at rest leaves the axis on the side to which it accelerates.
            let speed = (link.speeds[0] + link.speeds[1]).coefficients();
            let at_rest = speed[0].abs() <= NEGLIGIBLE * spread && order > 0;
            if speed[usize::from(at_rest)] < 0.0 {
                region = region.max(link.fields().end);
            }
        }
        let mut axis = on_axis(self.region(region));
        if let Place::Fan(_) = pattern.locate(0.0) {
            for (row, value) in axis.iter_mut().zip(pattern.sample(self.system, 0.0, workspace.effort)) {
                row[0] = value;
            }
        }
        axis
    }
}
