use super::arguments::{Common, named};
use super::report::{digits, row, table};
use super::riemann;
use crate::case::Case;
use crate::error::Error;
use crate::plot::{COLOURS, Curve, Panel, Style};
use serde_json::json;
use std::path::PathBuf;
use wavefan_core::{GrpSolution, Solver};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A case file, or the name of a bundled case
    case: PathBuf,
    /// The highest time derivative, at most 6
    #[arg(long, value_name = "K", default_value_t = 2)]
    order: usize,
    /// The solver
    #[arg(long, default_value = "exact", ignore_case = true, value_parser = named(Solver::ALL, Solver::name))]
    solver: Solver,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(
    &Arguments { ref case, order, solver, ref common }: &Arguments,
) -> Result<String, Error> {
    let case = common.apply(Case::load(case)?, &[])?;
    let (solution, shown) = (case.grp(order, solver)?, riemann::Shown::of(&case)?);
    let variables = shown.columns.variables();
    let label = |name| shown.columns.quantity(name).label();
    let title = format!("{}: the state at the jump, to order {order} in t", case.name());
    common.plot(common.folder(&case).join("grp.png"), &title, || {
        // Only the solver that was asked for has to succeed.
        let both = [Solver::Exact, Solver::Acoustic].map(|solver| case.grp(order, solver).ok());
        let span = time_scale(both[0].as_ref().unwrap_or(&solution));
        let curves = |variable| {
            let named =
                both.iter().zip([("exact solver", Style::Line, 0), ("acoustic solver", Style::Dashed, 1)]);
            named
                .filter_map(|(solution, (label, style, colour))| {
                    Some(Curve::new(
                        label,
                        style,
                        COLOURS[colour],
                        history(solution.as_ref()?, variable, span),
                    ))
                })
                .collect()
        };
        Ok(variables
            .iter()
            .enumerate()
            .map(|(variable, name)| Panel::new(&label("time"), &label(name), curves(variable)))
            .collect())
    })?;
    if common.json {
        let mut object = riemann::to_json(&shown, solution.riemann());
        object["time_derivatives"] = json!(solution.time_derivatives());
        return Ok(object.to_string());
    }
    let mut rows = vec![row("derivative", variables)];
    rows.extend(
        solution
            .time_derivatives()
            .iter()
            .enumerate()
            .map(|(k, values)| row(k, values.iter().map(|&value| digits(value, 10)))),
    );
    let name = if solver == Solver::Acoustic { "acoustic" } else { "exact" };
    Ok(format!(
        "{}\ntime derivatives at the jump, by the {name} solver:\n{}",
        riemann::summary(&shown, solution.riemann()),
        table(&rows)
    ))
}

/// One variable's Taylor polynomial on `0..span`.
pub(super) fn history(solution: &GrpSolution, variable: usize, span: f64) -> Vec<(f64, f64)> {
    (0..=100).map(|i| span * f64::from(i) / 100.0).map(|t| (t, solution.at(t)[variable])).collect()
}

/// A time over which the series still holds: no term changes a variable by more than a fifth of its size.
fn time_scale(solution: &GrpSolution) -> f64 {
    let rows = solution.time_derivatives();
    let mut shortest = f64::INFINITY;
    for variable in 0..rows[0].len() {
        let size = solution.riemann().states().iter().map(|state| state[variable].abs()).fold(0.0, f64::max);
        let mut factorial = 1.0;
        for (k, row) in rows.iter().enumerate().skip(1) {
            factorial *= k as f64;
            let time = (0.2 * size * factorial / row[variable].abs()).powf(1.0 / k as f64);
            shortest = if time > 0.0 { shortest.min(time) } else { shortest };
        }
    }
    if shortest.is_finite() { shortest } else { 1.0 }
}
