//! The state on the axis of a jump in smooth data, from nested grids.
//!
//! A grid that starts from a jump misplaces the waves by a part of a cell, and that error would
//! hide the smallest ones of the tables. So each run takes its waves from a run twice as fine that
//! ends at half its time, and so on down to a time too short to matter.

use crate::error::Error;
use wavefan_core::{Grid, Limiter, Method, Model, Problem, Scheme, Simulation};

const LEVELS: i32 = 11;

/// Polynomials in x for each variable, left and right of the jump.
pub(super) type Data = [[[f64; 3]; 3]; 2];

/// The state at x = 0 at each of the ascending `times`. No wave is faster than `speed`.
pub(super) fn on_axis(
    model: &Model,
    data: &Data,
    speed: f64,
    times: &[f64],
    cells: usize,
) -> Result<Vec<Vec<f64>>, Error> {
    let (mut states, mut finer): (Vec<Vec<f64>>, Option<Vec<Vec<f64>>>) = (Vec::new(), None);
    let waves = model.riemann(&data[0].map(|row| row[0]), &data[1].map(|row| row[0]))?;
    let clearance = waves.waves().iter().flat_map(|wave| wave.speeds).map(f64::abs).fold(speed, f64::min);
    for level in (0..LEVELS).rev() {
        let end = times[times.len() - 1] / 2_f64.powi(level);
        // The waves fill half of the grid, and what its ends disturb stays outside that half.
        let grid = Grid::new(-2.0 * speed * end, 2.0 * speed * end, cells);
        let polynomials = |side: usize| move |x: f64| data[side].map(|[a, b, c]| a + x * (b + x * c));
        let mut run =
            start(model, Problem::new(grid).initial_until(0.0, polynomials(0)).initial(polynomials(1)))?;
        let mut offset = 0.0;
        if let Some(finer) = &finer {
            offset = 0.5 * end;
            run.advance_to(offset)?;
            let mut joined = cell_states(&run);
            for (cell, pair) in
                joined[3 * cells / 8..].iter_mut().zip(finer[cells / 4..3 * cells / 4].chunks(2))
            {
                *cell = model.mean(&[(1.0, &pair[0]), (1.0, &pair[1])])?;
            }
            let cell_at =
                |x: f64| (((x / grid.face(cells) + 1.0) * 0.5 * cells as f64) as usize).min(cells - 1);
            run = start(model, Problem::new(grid).initial(|x| &joined[cell_at(x)]))?;
        }
        for &time in times[states.len()..].iter().take_while(|&&time| time <= end) {
            run.advance_to(time - offset)?;
            // Strong shocks shed noise, which a mean over part of the way to the nearest wave removes.
            let half = ((0.5 * clearance * time / (2.0 * grid.face(cells)) * cells as f64) as usize)
                .clamp(2, cells / 40);
            let near = &cell_states(&run)[cells / 2 - half..][..2 * half];
            states.push(model.mean(&weights(half).zip(near.iter().map(Vec::as_slice)).collect::<Vec<_>>())?);
        }
        run.advance_to(end - offset)?;
        finer = Some(cell_states(&run));
    }
    Ok(states)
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

fn start(model: &Model, problem: Problem) -> Result<Simulation, Error> {
    // Of all the schemes, this one leaves the least noise behind a shock.
    model
        .simulate(&problem.scheme(Scheme::new(Method::Grp2).with_limiter(Limiter::VanLeer)))
        .map_err(Error::input)
}

fn cell_states(run: &Simulation) -> Vec<Vec<f64>> {
    let values = run.values();
    (0..run.grid().cells()).map(|cell| values.iter().map(|row| row[cell]).collect()).collect()
}
