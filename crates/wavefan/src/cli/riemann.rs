use super::arguments::Common;
use super::report::{digits, row, table};
use crate::case::{Case, Columns, material_at};
use crate::error::Error;
use crate::plot::{BLACK, COLOURS, Curve, Panel, Style};
use crate::quantity::Quantity;
use serde_json::{Value, json};
use std::path::PathBuf;
use wavefan_core::internal::{CustomLaw, DerivedField};
use wavefan_core::{RiemannSolution, RiemannWave, WaveKind};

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
    let columns = case.columns()?;
    let variables = columns.variables();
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
    let (solution, shown) = (case.riemann()?, Shown::of(&case)?);
    let title = format!("{}: the exact Riemann solution", case.name());
    common.plot(common.folder(&case).join("riemann.png"), &title, || Ok(panels(&shown, &solution)))?;
    Ok(if common.json { to_json(&shown, &solution).to_string() } else { summary(&shown, &solution) })
}

/// The columns in which the states at a case's first break are shown.
pub(super) struct Shown {
    pub columns: Columns,
    bed: f64,
    /// What was derived of a custom system.
    law: Option<CustomLaw>,
}

impl Shown {
    pub(super) fn of(case: &Case) -> Result<Self, Error> {
        let spec = case.spec()?;
        let bed = spec.system.bed_at(spec.pieces[0].until);
        Ok(Self { bed, law: spec.system.custom.map(|custom| custom.law), columns: spec.columns })
    }

    fn fields(&self, solution: &RiemannSolution) -> Vec<(DerivedField, [f64; 2])> {
        self.law.as_ref().map_or(Vec::new(), |law| crate::derived::fields(law, solution))
    }

    fn states(&self, solution: &RiemannSolution) -> Vec<Vec<f64>> {
        let extended = |(index, state): (usize, &Vec<f64>)| {
            self.columns.extended(state.clone(), self.bed, self.columns.material_of(solution, index))
        };
        solution.states().iter().enumerate().map(extended).collect()
    }

    /// Those of the variables and the extras.
    fn names(&self) -> Vec<&'static str> {
        [self.columns.variables(), self.columns.extra_names()].concat()
    }

    /// The name of each state's material. Empty without `[materials]`.
    fn materials(&self, solution: &RiemannSolution) -> Vec<&String> {
        let name = |state| self.columns.materials().get(self.columns.material_of(solution, state));
        (0..solution.states().len()).filter_map(name).collect()
    }
}

pub(super) fn to_json(shown: &Shown, solution: &RiemannSolution) -> Value {
    let wave = |(wave, strength): (&RiemannWave, Option<(&str, f64)>)| {
        let mut object = json!({ "kind": wave.kind.name(), "speeds": wave.speeds });
        strength.into_iter().for_each(|(name, number)| object[name] = json!(number));
        object
    };
    let waves: Vec<Value> =
        solution.waves().iter().zip(shown.columns.shock_strengths(solution)).map(wave).collect();
    let mut object = json!({ "variables": shown.names(), "states": shown.states(solution), "waves": waves });
    if !shown.columns.materials().is_empty() {
        object["materials"] = json!(shown.materials(solution));
    }
    if shown.law.is_some() {
        let field = |(field, speeds): (DerivedField, _)| json!({ "kind": field.kind, "speeds": speeds, "formula": field.formula });
        object["fields"] = shown.fields(solution).into_iter().map(field).collect();
    }
    object
}

/// What was derived of a custom system.
fn derived(shown: &Shown, solution: &RiemannSolution) -> String {
    let mut rows = vec![row("field", ["kind", "speed left", "speed right"])];
    let mut formulas = String::new();
    for (number, (field, speeds)) in (1..).zip(shown.fields(solution)) {
        let [left, right] = speeds.map(|speed| if speed.is_finite() { digits(speed, 7) } else { "-".into() });
        rows.push(row(number.to_string(), [field.kind.into(), left, right]));
        formulas.extend(field.formula.iter().map(|formula| format!("speed {number} = {formula}\n")));
    }
    format!("\n{}{}{formulas}", table(&rows), if formulas.is_empty() { "" } else { "\n" })
}

pub(super) fn summary(shown: &Shown, solution: &RiemannSolution) -> String {
    let (mut rows, strengths) = (vec![row("", shown.names())], shown.columns.shock_strengths(solution));
    let materials = shown.materials(solution);
    for (index, state) in shown.states(solution).iter().enumerate() {
        let wave = solution.waves().get(index);
        let name: String = match (index, wave) {
            (0, _) => "left".into(),
            (_, None) => "right".into(),
            _ => format!("region {index}"),
        };
        let name = materials.get(index).map_or(name.clone(), |material| format!("{name} ({material})"));
        rows.push(row(name, state.iter().map(|&value| digits(value, 9))));
        rows.extend(wave.map(|wave| {
            let [from, to] = wave.speeds.map(|speed| digits(speed, 7));
            let kind = if wave.kind == WaveKind::None { "no wave" } else { wave.kind.name() };
            let strength = strengths[index].map_or(String::new(), |(name, number)| {
                format!(", {} {}", if name == "mach" { "Mach" } else { "Froude" }, digits(number, 6))
            });
            vec![if from == to {
                format!("  {kind} at {from}{strength}")
            } else {
                format!("  {kind}, {from} to {to}")
            }]
        }));
    }
    table(&rows) + &shown.law.as_ref().map_or(String::new(), |_| derived(shown, solution))
}

fn panels(shown @ Shown { columns, bed, .. }: &Shown, solution: &RiemannSolution) -> Vec<Panel> {
    let waves = solution.waves();
    let (mut slowest, mut fastest) = (waves[0].speeds[0], waves[waves.len() - 1].speeds[1]);
    // The axis x = 0 is shown, unless that would squeeze the waves together.
    if fastest == slowest || slowest.max(-fastest) < 2.0 * (fastest - slowest) {
        (slowest, fastest) = (slowest.min(0.0), fastest.max(0.0));
    }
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
    let state = |&speed: &f64| {
        columns.extended(solution.sample(speed), *bed, material_at(solution, columns.sides, speed))
    };
    let states: Vec<Vec<f64>> = speeds.iter().map(state).collect();
    // The unit is not taken from a column `u`, which in a custom system may be anything.
    let speed = Quantity { name: "x/t".into(), ..Quantity::new("u", columns.quantity("x").units != "1") };
    let label = |name| columns.quantity(name).label();
    let profile = |(index, name): (usize, &&str)| {
        Panel::new(
            &speed.label(),
            &columns.quantity(name).label(),
            vec![Curve::new(
                "",
                Style::Line,
                BLACK,
                speeds.iter().zip(&states).map(|(&speed, state)| {
                    let is_vacuum = shown.law.is_none() && *name == "u" && index > 0 && state[0] == 0.0;
                    (speed, if is_vacuum { f64::NAN } else { state[index] })
                }),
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
    shown
        .names()
        .iter()
        .enumerate()
        .map(profile)
        .chain([Panel::new(&label("x"), &label("time"), rays)])
        .collect()
}
