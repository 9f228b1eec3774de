//! The source of a case: friction and gravity in `[system]`, and the `[source]` table.

use super::document::{Node, Place, Value};
use super::field::{Context, Field, next_break};
use super::fluid::{Fluid, Relation};
use super::formula::{self, Formula, Leaves};
use super::section::Section;
use super::system::SystemSpec;
use crate::error::Error;
use crc32fast::Hasher;
use std::sync::Arc;
use wavefan_core::internal::{Expression, Function, MeshSource, Operation, Term, TypedSource, Variation};

/// Each law of bed friction: its key, and its factor on `-u |u|` in a wide channel and between walls. `squared` is the
/// key's square, and `walls` is 2/width, so that `1/h + walls` is the inverse of the hydraulic radius.
const BED_FRICTION: [(&str, [&str; 2]); 3] = [
    ("manning", ["gravity*squared*h^(-1/3)", "gravity*squared*h*(1/h + walls)^(4/3)"]),
    ("darcy", ["darcy/8", "darcy/8*(walls*h + 1)"]),
    ("chezy", ["gravity/squared", "gravity/squared*(walls*h + 1)"]),
];

/// The names of a body force's components in its laws, and of the velocity along each.
const ACCELERATIONS: [(&str, &str); 3] =
    [("acceleration_x", "u"), ("acceleration_y", "v"), ("acceleration_z", "w")];

/// Refuses, with a rule, a function of the position that is not finite or for which a test fails.
type Check<'a> = dyn Fn(&Field, &dyn Fn(f64) -> bool, &str) -> Result<(), Error> + 'a;

/// A term that a key of `[system]` asks for.
struct Law {
    quantity: usize,
    key: &'static str,
    formula: String,
    /// The axis of the force whose work it is, if it is that.
    work: Option<usize>,
}

#[derive(Default)]
pub(crate) struct SourceSpec {
    /// Each with its quantity, and with its [`Law::work`].
    terms: Vec<(usize, Expression, Option<usize>)>,
    /// The index of the function of x that is `f/2D` of a pipe's friction.
    pub(super) drag: Option<usize>,
    /// Whether a term other than gravity depends on the state.
    feeds_back: bool,
    /// Its functions of the position and of t.
    pub(super) functions: [Vec<Field>; 2],
    /// Each key of `[system]` that it takes, with its value.
    coefficients: Vec<(&'static str, Field)>,
    /// What the `[source]` table says, whatever its spelling.
    canonical: String,
    pub place: Option<Place>,
}

impl SourceSpec {
    /// `keys` is the `[system]` table, and `table` any `[source]` one.
    pub(super) fn read(
        keys: &Section,
        table: Option<&Node>,
        system: &SystemSpec,
        context: Context,
    ) -> Result<Self, Error> {
        let mut source = Self::default();
        for key in ["manning", "darcy", "chezy", "diameter", "acceleration"] {
            match keys.get(key) {
                Some(node) if key == "acceleration" && system.dimensions > 1 => {
                    for (node, (name, _)) in
                        node.components(key, system.dimensions)?.iter().zip(ACCELERATIONS)
                    {
                        source.coefficients.push((name, Field::read(node, key, "x", context)?));
                    }
                }
                Some(node) => source.coefficients.push((key, Field::read(node, key, "x", context)?)),
                None => {}
            }
        }
        for Law { quantity, key, formula, work } in laws(keys, system)? {
            let expression = source.compile_law(&formula, system, keys.place_of(key))?;
            source.push((quantity, expression, work), keys.place_of(key));
            source.feeds_back |= key != "acceleration";
        }
        if let Fluid::Gas(_) = system.fluid() {
            source.add_drag(keys, system)?;
        }
        table.map_or(Ok(()), |table| source.add_table(table, system))?;
        Ok(source)
    }

    fn add_table(&mut self, table: &Node, system: &SystemSpec) -> Result<(), Error> {
        let momenta: Vec<&str> =
            system.quantities.iter().copied().filter(|name| name.starts_with("momentum_")).collect();
        let has_list = system.dimensions > 1 && !momenta.is_empty();
        let section =
            table.section("[source]", &[&system.quantities, &["momentum"][..has_list.into()]].concat())?;
        let list = match section.get("momentum").filter(|_| has_list) {
            Some(node) => {
                section.exclusive("momentum", &momenta).and(node.components("momentum", system.dimensions))?
            }
            None => &[],
        };
        for (quantity, name) in system.quantities.iter().enumerate() {
            let listed = momenta.iter().position(|momentum| momentum == name).and_then(|axis| list.get(axis));
            section.get(name).or(listed).map_or(Ok(()), |node| self.add_typed(quantity, node, system))?;
        }
        Ok(())
    }

    pub(crate) fn is_none(&self) -> bool {
        self.terms.is_empty() && self.drag.is_none()
    }

    fn coefficient(&self, key: &str) -> Option<Field> {
        self.coefficients.iter().find(|pair| pair.0 == key).map(|pair| pair.1.clone())
    }

    fn set_drag(&mut self, drag: Field) {
        self.place.get_or_insert_with(|| drag.place.clone());
        self.drag = Some(self.functions[0].len());
        self.functions[0].push(drag);
    }

    /// `k` if the expression is `-k(x) rho u |u|`. That is a pipe's friction, which the kernels have compiled.
    fn as_drag(&self, expression: &Expression, place: &Place) -> Option<Field> {
        let (mut drag, mut left, mut counts) = (Field::constant(-1.0, place), vec![expression], [0; 3]);
        while let Some(factor) = left.pop() {
            let mut times = |other| drag = Field::derived(Relation::Product, [drag.clone(), other], place);
            match factor {
                Expression::Chain(first, rest) if rest.iter().all(|link| link.0 == Operation::Multiply) => {
                    left.extend(rest.iter().map(|link| &link.1).chain([&**first]));
                }
                Expression::Constant(value) => times(Field::constant(*value, place)),
                Expression::Space(index) => times(self.functions[0][*index].clone()),
                Expression::Variable(index @ (0 | 1)) => counts[*index] += 1,
                Expression::Apply(Function::Abs, speed) if matches!(**speed, Expression::Variable(1)) => {
                    counts[2] += 1
                }
                _ => return None,
            }
        }
        (counts == [1; 3]).then_some(drag)
    }

    fn add_drag(&mut self, keys: &Section, system: &SystemSpec) -> Result<(), Error> {
        let (darcy, diameter) = match (self.coefficient("darcy"), self.coefficient("diameter")) {
            (Some(darcy), diameter) => (darcy, diameter),
            (None, Some(diameter)) => {
                return Err(diameter
                    .place
                    .error("`diameter` serves only the friction of `darcy`; a duct's shape is its `area`"));
            }
            (None, None) => return Ok(()),
        };
        let (place, relation) = (keys.place_of("darcy"), Relation::Drag { from_area: diameter.is_none() });
        let size = diameter.or(system.area.clone().filter(|_| system.radial_power == 0));
        let size =
            size.ok_or_else(|| place.error("wall friction needs the pipe's `diameter`, or its `area`"))?;
        if darcy.as_constant() != Some(0.0) {
            self.set_drag(Field::derived(relation, [darcy, size], place));
        }
        Ok(())
    }

    /// Compiles a formula of the variables, the system's constants and its keys that are functions of the position.
    fn compile_law(&mut self, text: &str, system: &SystemSpec, place: &Place) -> Result<Expression, Error> {
        let mut constants: Vec<(String, f64)> =
            system.materials[0].constants.iter().map(|&(name, value)| (name.into(), value)).collect();
        let coordinates = formula::coordinates(system.dimensions, true);
        let (mut names, mut others) = ([&coordinates[..], &system.variables].concat(), Vec::new());
        // Factors in x alone are tabulated once, and not found in every step.
        let derived = |relation, from: [Field; 2]| Field::derived(relation, from, place);
        let roughness = self.coefficient("manning").or(self.coefficient("chezy"));
        let factors = [
            ("squared", roughness.map(|own| derived(Relation::Product, [own.clone(), own]))),
            (
                "walls",
                system
                    .area
                    .clone()
                    .map(|width| derived(Relation::Quotient, [Field::constant(2.0, place), width])),
            ),
            ("bed", system.bed.clone()),
        ];
        let factors = factors.into_iter().filter_map(|(name, field)| Some((name, field?)));
        for (name, field) in self.coefficients.iter().cloned().chain(factors) {
            match field.as_constant() {
                Some(value) => constants.push((name.into(), value)),
                None => {
                    names.push(name);
                    others.push(field);
                }
            }
        }
        let formula = Formula::parse(text, &names, &constants).map_err(|error| place.error(error.message))?;
        let mut leaves = Binding { source: self, system, place, others: Others::Fields(others) };
        formula.compile(coordinates.len() - 1, &mut leaves).map_err(|message| place.error(message))
    }

    fn add_typed(&mut self, quantity: usize, node: &Node, system: &SystemSpec) -> Result<(), Error> {
        let (variables, derived) = (&system.variables, derived_quantities(system));
        let coordinates = formula::coordinates(system.dimensions, true);
        let names: Vec<&str> =
            coordinates.iter().chain(variables).copied().chain(derived.iter().map(|pair| pair.0)).collect();
        let formula = match &node.value {
            Value::Text(text) => node.formula(text, &names)?,
            Value::Number(_) => node.formula(&format!("{:?}", node.number()?), &[])?,
            _ => return Err(node.place.error("expected a number, or a formula in quotes")),
        };
        if let (Value::Text(text), Some((name, _))) =
            (&node.value, node.constants.iter().find(|constant| variables.contains(&&*constant.0)))
            && text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
        {
            return Err(node
                .place
                .error(format!("`{name}` is both a variable and a constant; rename the constant")));
        }
        let mut others = Vec::new();
        for (index, (name, text)) in derived.into_iter().enumerate() {
            let is_used = formula.uses(coordinates.len() + variables.len() + index);
            if is_used && name == "T" {
                let [only] = &system.materials[..] else {
                    return Err(node.place.error(
                        "a source is the same for all materials, so it cannot use `T`, whose law is each one's own",
                    ));
                };
                only.thermal(&node.place)?;
            }
            others.push(if is_used {
                self.compile_law(text, system, &node.place)?
            } else {
                Expression::Constant(0.0)
            });
        }
        let mut leaves =
            Binding { source: self, system, place: &node.place, others: Others::Compiled(others) };
        let expression = formula
            .compile(coordinates.len() - 1, &mut leaves)
            .map_err(|message| node.place.error(message))?;
        if expression.any(&|part| matches!(part, Expression::Constant(value) if !value.is_finite())) {
            return Err(node.place.error("a part of this formula is not finite"));
        }
        self.canonical += &format!("{quantity}={};", formula.canonical);
        let may_be_drag = (system.name, system.dimensions, quantity) == ("euler", 1, 1)
            && self.drag.is_none()
            && !expression.is_zero();
        if let Some(drag) = self.as_drag(&expression, &node.place).filter(|_| may_be_drag) {
            self.set_drag(drag);
            return Ok(());
        }
        self.feeds_back |= expression.any(&|part| matches!(part, Expression::Variable(_)));
        self.push((quantity, expression, None), &node.place);
        Ok(())
    }

    /// Leaves out a term that is a multiple of zero, so that it costs nothing.
    fn push(&mut self, term: (usize, Expression, Option<usize>), place: &Place) {
        if !term.1.is_zero() {
            self.terms.push(term);
            self.place.get_or_insert_with(|| place.clone());
        }
    }

    /// Checks the keys and functions on the grid from `start` to `end`, and up to the time `until`.
    pub(super) fn check(&self, (start, end): (f64, f64), until: f64) -> Result<(), Error> {
        if let Some(field) = self.coefficient("acceleration")
            && let Some(x) = [start, end].into_iter().find(|&x| field.at(x).is_infinite())
        {
            return Err(field.place.error(format!("`acceleration` is infinite at x = {x}")));
        }
        let check = |field: &Field, holds: &dyn Fn(f64) -> bool, rule: &str| {
            field.check_covers(start, end, true)?;
            field.check_values(("x", start, end), holds, rule)
        };
        self.check_with(&check, until)
    }

    /// The same wherever `check` looks.
    pub(super) fn check_with(&self, check: &Check, until: f64) -> Result<(), Error> {
        for (key, field) in &self.coefficients {
            let (key, holds, range): (_, fn(f64) -> bool, _) = match *key {
                _ if key.starts_with("acceleration") => ("acceleration", |_| true, "finite"),
                "chezy" | "diameter" => (*key, |value| value > 0.0, "positive"),
                _ => (*key, |value| value >= 0.0, "zero or positive"),
            };
            check(field, &holds, &format!("`{key}` must be {range}"))?;
        }
        let ([profiles, signals], rule) = (&self.functions, "each part of this must be finite");
        profiles.iter().try_for_each(|field| check(field, &|_| true, rule))?;
        signals.iter().try_for_each(|field| field.check_values(("t", 0.0, until), &|_| true, rule))
    }

    pub(super) fn line_terms(&self) -> Vec<Term> {
        self.terms.iter().map(|term| (term.0, term.1.clone())).collect()
    }

    pub(super) fn build(&self) -> TypedSource<'_> {
        let [profiles, signals] = &self.functions;
        let fields = signals.clone();
        TypedSource {
            terms: self.line_terms(),
            drag: self.drag,
            feeds_back: self.feeds_back,
            profiles: profiles.iter().map(|field| Box::new(|x| field.at(x)) as _).collect(),
            signals: signals.iter().cloned().map(|field| Arc::new(move |t| field.at(t)) as _).collect(),
            breaks: Some(Arc::new(move |from, to| next_break(&fields, from, to))),
        }
    }

    /// `profiles` are its functions of the position, laid on the mesh.
    pub(super) fn on_mesh<'a>(&self, profiles: &'a [Field]) -> MeshSource<'a> {
        let TypedSource { feeds_back, signals, breaks, .. } = self.build();
        let profile = |field: &'a Field| {
            // Halving a box tells nothing more of a program's function.
            let is_opaque = field.is_opaque();
            let variation =
                move |low, high| if is_opaque { Variation::Smooth } else { field.variation(low, high) };
            (Box::new(|point| field.at_point(point, 0.0)) as _, Box::new(variation) as _)
        };
        let profiles = profiles.iter().map(profile).collect();
        MeshSource { terms: self.terms.clone(), feeds_back, profiles, signals, breaks }
    }

    /// Feeds `digest` with what defines the source on this `span`. Without one, that is nothing.
    pub(super) fn digest(&self, span: (f64, f64), digest: &mut Hasher) {
        for (key, field) in &self.coefficients {
            digest.update(key.as_bytes());
            field.digest(span, f64::INFINITY, digest);
        }
        digest.update(self.canonical.as_bytes());
    }
}

/// The terms that the keys of `[system]` ask for.
fn laws(keys: &Section, system: &SystemSpec) -> Result<Vec<Law>, Error> {
    let (has, is_mesh) = (|key: &str| keys.get(key).is_some(), system.dimensions > 1);
    let index = |name: &str| {
        let quantity = system.quantities.iter().position(|quantity| quantity.starts_with(name));
        quantity.expect("the laws name the system's own quantities")
    };
    let mut laws = Vec::new();
    if let Fluid::Water { .. } = system.fluid() {
        keys.exclusive("manning", &["darcy", "chezy"])?;
        keys.exclusive("darcy", &["chezy"])?;
    }
    for (axis, (component, velocity)) in ACCELERATIONS.into_iter().enumerate().take(system.dimensions) {
        let mut add = |quantity, key, formula, work| laws.push(Law { quantity, key, formula, work });
        if let Fluid::Water { .. } = system.fluid() {
            for (key, factors) in BED_FRICTION.into_iter().filter(|law| has(law.0)) {
                let (factor, speed) =
                    (factors[usize::from(has("width"))], if is_mesh { "sqrt(u^2 + v^2)" } else { "abs(u)" });
                add(index("momentum") + axis, key, format!("-{factor}*{velocity}*{speed}"), None);
            }
        }
        if has("acceleration") {
            let force = format!("{}*rho", if is_mesh { component } else { "acceleration" });
            add(index("momentum") + axis, "acceleration", force.clone(), None);
            add(index("energy"), "acceleration", format!("{force}*{velocity}"), Some(axis));
        }
    }
    Ok(laws)
}

/// What a formula may use beside the variables, with how it follows from them.
fn derived_quantities(system: &SystemSpec) -> Vec<(&'static str, &'static str)> {
    match system.fluid() {
        Fluid::Gas(_) if system.name == "euler" => {
            vec![("T", "(p + p_inf)*(1 - covolume*rho)/gas_constant/rho")]
        }
        Fluid::Gas(_) => vec![("T", "p/gas_constant/rho")],
        Fluid::Water { .. } => {
            vec![
                ("q", if system.dimensions > 1 { "h*sqrt(u^2 + v^2)" } else { "h*u" }),
                ("level", if system.bed.is_some() { "h + bed" } else { "h" }),
            ]
        }
        Fluid::Other => Vec::new(),
    }
}

/// The names of a formula after the variables.
enum Others {
    Fields(Vec<Field>),
    Compiled(Vec<Expression>),
}

struct Binding<'a> {
    source: &'a mut SourceSpec,
    system: &'a SystemSpec,
    place: &'a Place,
    others: Others,
}

impl Binding<'_> {
    fn leaf(&mut self, axis: usize, field: Field) -> Expression {
        let functions = &mut self.source.functions[axis];
        functions.push(field);
        [Expression::Space, Expression::Time][axis](functions.len() - 1)
    }
}

impl Leaves for Binding<'_> {
    fn function(&mut self, axis: usize, formula: Formula) -> Expression {
        let field = if axis == 0 && self.system.dimensions > 1 { Field::in_space } else { Field::formula };
        self.leaf(axis, field(formula, self.place))
    }

    fn variable(&mut self, index: usize) -> Expression {
        match (index.checked_sub(self.system.variables.len()), &self.others) {
            (None, _) => Expression::Variable(index),
            (Some(other), Others::Fields(fields)) => self.leaf(0, fields[other].clone()),
            (Some(other), Others::Compiled(expressions)) => expressions[other].clone(),
        }
    }
}
