use super::arguments::Common;
use super::report::{digits, row, table};
use crate::case::Case;
use crate::error::Error;
use crate::output::plot::{BLACK, COLOURS, Curve, Panel, Style};
use serde_json::{Value, json};
use std::path::PathBuf;
use wavefan_core::{RiemannSolution, WaveKind};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A case file, or the name of a bundled case
    #[arg(required_unless_present = "left", conflicts_with_all = ["left", "right", "system"])]
    case: Option<PathBuf>,
    /// The left state, like 1,0,1
    #[arg(long, value_name = "STATE", requires = "right", allow_hyphen_values = true)]
    left: Option<String>,
    /// The right state
    #[arg(long, value_name = "STATE", requires = "left", allow_hyphen_values = true)]
    right: Option<String>,
    /// The system of these states [default: euler]
    #[arg(long, value_name = "NAME")]
    system: Option<String>,
    /// The ratio of specific heats [default: 1.4]
    #[arg(long, allow_hyphen_values = true)]
    gamma: Option<String>,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(arguments: &Arguments) -> Result<String, Error> {
    let Arguments { common, left, right, .. } = arguments;
    let case = match &arguments.case {
        Some(path) => Case::load(path)?,
        None => {
            Case::parse("riemann", "[system]\nname = \"euler\"\n\n[[initial]]\nuntil = 0\n\n[[initial]]\n")?
        }
    };
    let mut case = common.apply(
        case,
        &[("system.name", arguments.system.clone()), ("system.gamma", arguments.gamma.clone())],
    )?;
    let model = case.model()?;
    let variables = model.variables();
    for (piece, flag, state) in [(0, "--left", left), (1, "--right", right)] {
        let Some(values) = state.as_ref().map(|state| state.split(',').collect::<Vec<_>>()) else { continue };
        if values.len() != variables.len() {
            return Err(Error::input(format!(
                "{flag} takes {} values ({}), not {}",
                variables.len(),
                variables.join(","),
                values.len()
            )));
        }
        variables
            .iter()
            .zip(values)
            .try_for_each(|(name, value)| case.set(&format!("initial.{piece}.{name}"), value.trim()))?;
    }
    let solution = case.riemann()?;
    let title = format!("{}: the exact Riemann solution", case.name());
    common.plot(common.folder(&case).join("riemann.png"), &title, || Ok(panels(variables, &solution)))?;
    Ok(if common.json { to_json(variables, &solution).to_string() } else { summary(variables, &solution) })
}

pub(super) fn to_json(variables: &[&str], solution: &RiemannSolution) -> Value {
    let waves: Vec<Value> = solution
        .waves()
        .iter()
        .map(|wave| json!({ "kind": wave.kind.name(), "speeds": wave.speeds }))
        .collect();
    json!({ "variables": variables, "states": solution.states(), "waves": waves })
}

pub(super) fn summary(variables: &[&str], solution: &RiemannSolution) -> String {
    let mut rows = vec![row("", variables)];
    for (index, state) in solution.states().iter().enumerate() {
        let wave = solution.waves().get(index);
        let name = match (index, wave) {
            (0, _) => "left".into(),
            (_, None) => "right".into(),
            _ => format!("region {index}"),
        };
        rows.push(row(name, state.iter().map(|&value| digits(value, 9))));
        rows.extend(wave.map(|wave| {
            let [from, to] = wave.speeds.map(|speed| digits(speed, 7));
            let kind = if wave.kind == WaveKind::None { "no wave" } else { wave.kind.name() };
            vec![if from == to { format!("  {kind} at {from}") } else { format!("  {kind}, {from} to {to}") }]
        }));
    }
    table(&rows)
}

fn panels(variables: &[&str], solution: &RiemannSolution) -> Vec<Panel> {
    let waves = solution.waves();
    let (slowest, fastest) = (waves[0].speeds[0].min(0.0), waves[waves.len() - 1].speeds[1].max(0.0));
    let margin = if fastest > slowest { 0.2 * (fastest - slowest) } else { 1.0 };
    // Each edge is sampled from both sides, so that even a thin shell shows.
    let mut speeds: Vec<f64> = waves
        .iter()
        .flat_map(|wave| wave.speeds)
        .flat_map(|edge| [edge - 1e-9 * margin, edge + 1e-9 * margin])
        .collect();
    let across = |[from, to]: [f64; 2], count: i32| {
        (0..=count).map(move |i| from + (to - from) * f64::from(i) / f64::from(count))
    };
    speeds.extend(
        waves
            .iter()
            .filter(|wave| wave.kind == WaveKind::Rarefaction)
            .flat_map(|wave| across(wave.speeds, 100)),
    );
    speeds.extend([slowest - margin, fastest + margin]);
    speeds.sort_by(f64::total_cmp);
    let states: Vec<Vec<f64>> = speeds.iter().map(|&speed| solution.sample(speed)).collect();
    let profile = |(index, name): (usize, &&str)| {
        Panel::new(
            "x/t",
            name,
            vec![Curve::new(
                "",
                Style::Line,
                BLACK,
                speeds.iter().zip(&states).map(|(&speed, state)| (speed, state[index])),
            )],
        )
    };
    let mut rays =
        vec![Curve::new("", Style::Thin, BLACK, [(slowest - margin, 0.0), (fastest + margin, 0.0)])];
    for wave in waves {
        let (style, colour, count) = match wave.kind {
            WaveKind::Rarefaction => (Style::Thin, COLOURS[0], 8),
            WaveKind::Shock => (Style::Line, COLOURS[1], 1),
            WaveKind::Contact => (Style::Dashed, COLOURS[2], 1),
            _ => continue,
        };
        rays.extend(
            across(wave.speeds, count)
                .map(|speed| Curve::new(wave.kind.name(), style, colour, [(0.0, 0.0), (speed, 1.0)])),
        );
    }
    variables.iter().enumerate().map(profile).chain([Panel::new("x", "t", rays)]).collect()
}
