//! The state on the axis of a jump in smooth data, from fine grids.

use crate::error::Error;
use wavefan_core::{Grid, Limiter, Method, Model, Problem, Scheme};

/// Polynomials in x for each variable, left and right of the jump.
pub(super) type Data = [[[f64; 3]; 3]; 2];

pub(super) struct Reference<'a> {
    pub model: &'a Model,
    pub data: Data,
    /// No wave is faster than this.
    pub speed: f64,
}

impl Reference<'_> {
    /// The state at each of the ascending `times`, on a grid that just holds all that can reach the axis.
    pub(super) fn history(&self, times: &[f64], cells: usize) -> Result<Vec<Vec<f64>>, Error> {
        let Self { model, data, speed } = self;
        let reach = speed * times[times.len() - 1];
        let polynomials = |side: usize| move |x: f64| data[side].map(|[a, b, c]| a + x * (b + x * c));
        // Of all the schemes, this one leaves the least noise behind a shock.
        let problem = Problem::new(Grid::new(-reach, reach, cells))
            .initial_until(0.0, polynomials(0))
            .initial(polynomials(1))
            .scheme(Scheme::new(Method::Grp2).with_limiter(Limiter::VanLeer));
        let mut run = model.simulate(&problem).map_err(Error::input)?;
        let jump = model.riemann(&data[0].map(|row| row[0]), &data[1].map(|row| row[0]))?;
        let clearance = jump.waves().iter().flat_map(|wave| wave.speeds).map(f64::abs).fold(*speed, f64::min);
        let state_at = |&time: &f64| {
            run.advance_to(time)?;
            // What noise there is, a mean over part of the way to the nearest wave removes.
            let half = ((0.1 * clearance * time / reach * cells as f64) as usize).clamp(2, cells / 64);
            let values = run.values();
            let near: Vec<Vec<f64>> = (cells / 2 - half..cells / 2 + half)
                .map(|cell| values.iter().map(|row| row[cell]).collect())
                .collect();
            Ok(model.mean(&weights(half).zip(near.iter().map(Vec::as_slice)).collect::<Vec<_>>())?)
        };
        times.iter().map(state_at).collect()
    }

    /// The state at `time` from grids of up to `cells` cells, and from grids half as fine.
    ///
    /// A grid that starts from a jump misplaces the waves by a part of a cell. That first-order error
    /// would hide the smallest ones of the tables, so Richardson's extrapolation removes it.
    pub(super) fn extrapolated(&self, time: f64, cells: usize) -> Result<[Vec<f64>; 2], Error> {
        let on = |cells| self.history(&[time], cells).map(|states| states.concat());
        let runs = [on(cells)?, on(cells / 2)?, on(cells / 4)?];
        Ok([0, 1]
            .map(|i| runs[i].iter().zip(&runs[i + 1]).map(|(fine, coarse)| 2.0 * fine - coarse).collect()))
    }
}

/// Weights of the averages in `half` cells on each side of a face that give its value, exactly for a cubic.
fn weights(half: usize) -> impl Iterator<Item = f64> {
    let centres = move || (0..2 * half).map(move |cell| cell as f64 + 0.5 - half as f64);
    let bell = move |x: f64| (1.0 - (x / half as f64).powi(2)).powi(2);
    let square = |x: f64| x * x + 1.0 / 12.0;
    let [second, fourth] =
        [1, 2].map(|power| centres().map(|x| bell(x) * square(x).powi(power)).sum::<f64>());
    centres().map(move |x| bell(x) * (1.0 - square(x) * second / fourth))
}
