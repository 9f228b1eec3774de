//! The problem at the first break of a case.

use super::field::Field;
use super::initial::{Piece, check_state};
use super::spec::Spec;
use crate::error::Error;
use wavefan_core::{GrpProblem, RiemannSolution};

/// Which of the materials on the two `sides` is at `x/t = speed`. The middle wave parts them.
pub(crate) fn material_at(solution: &RiemannSolution, sides: [usize; 2], speed: f64) -> usize {
    sides[usize::from(speed >= solution.waves()[solution.waves().len() / 2].speeds[0])]
}

/// The Taylor coefficients of each variable, on the left and on the right.
pub(super) fn sides(spec: &Spec, order: usize) -> Result<[Vec<Vec<f64>>; 2], Error> {
    let [left, right, ..] = &spec.pieces[..] else {
        return Err(spec.pieces[0]
            .place
            .error("a jump needs two [[initial]] pieces, the first with `until`"));
    };
    let side = |&Piece { ref fields, material, .. }: &Piece, sign: f64| {
        fields.iter().try_for_each(|field| field.check_covers(left.until, left.until, true))?;
        let rows = fields
            .iter()
            .map(|field| field.taylor(left.until, sign, order))
            .collect::<Result<Vec<_>, _>>()?;
        check_state(
            &spec.system.materials[material].model,
            fields,
            &rows.iter().map(|row| row[0]).collect::<Vec<_>>(),
            &|| format!("x = {:.6}", left.until),
        )?;
        Ok::<_, Error>(rows)
    };
    Ok([side(left, -1.0)?, side(right, 1.0)?])
}

pub(super) fn problem(spec: &Spec, order: usize) -> Result<GrpProblem, Error> {
    if order > GrpProblem::MAX_ORDER {
        return Err(Error::input(format!(
            "the order must be at most {}, but is {order}",
            GrpProblem::MAX_ORDER
        )));
    }
    let ([left, right], x) = (sides(spec, order)?, spec.pieces[0].until);
    let mut problem = GrpProblem::new(&left, &right).order(order).position(x);
    if let Some(area) = &spec.system.area {
        let terms = smooth(area, x, order)?;
        if terms[0] <= 0.0 {
            return Err(area.place.error(format!("the area must be positive at the jump, x = {x}")));
        }
        problem = problem.area(&terms);
    }
    if let Some(bed) = &spec.system.bed {
        problem = problem.bed(&smooth(bed, x, order)?);
    }
    let source = &spec.system.source;
    if !source.is_none() {
        // The derivative of order n takes those of the source up to n - 1.
        let (terms, padded) = (order.saturating_sub(1), |terms: Vec<f64>| {
            std::array::from_fn(|k| terms.get(k).copied().unwrap_or(0.0))
        });
        let places = source.functions[0].iter().map(|field| smooth(field, x, terms).map(padded));
        let times = source.functions[1].iter().map(|field| field.taylor(0.0, 1.0, terms).map(padded));
        let (places, times) = (places.collect::<Result<_, _>>()?, times.collect::<Result<Vec<_>, _>>()?);
        problem = problem.source(source.line_terms(), source.drag, places, &times);
    }
    Ok(problem)
}

/// The Taylor coefficients of an area, a bed or a part of a source, which must be the same from both sides.
fn smooth(field: &Field, x: f64, order: usize) -> Result<Vec<f64>, Error> {
    field.check_covers(x, x, true)?;
    let (left, right) = (field.taylor(x, -1.0, order)?, field.taylor(x, 1.0, order)?);
    // Term k is compared over the distance to the origin, in which its round-off arose.
    let reach = |k: usize| if x == 0.0 { 1.0 } else { x.abs().powi(k as i32) };
    let size = (0..=order).map(|k| left[k].abs().max(right[k].abs()) * reach(k)).fold(0.0, f64::max);
    match (0..=order).find(|&k| (left[k] - right[k]).abs() * reach(k) > 1e-10 * size) {
        Some(0) => Err(field.place.error(format!("this must be continuous at the jump, x = {x}"))),
        Some(k) => Err(field.place.error(format!(
            "derivative {k} of this jumps at x = {x}, so the order can be at most {}",
            k - 1
        ))),
        None => Ok(left),
    }
}
