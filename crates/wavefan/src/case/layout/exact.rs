//! The cell averages of `[exact]` on a mesh, which the engine finds as it does those of initial data.

use super::{Layout, Portion, with_state};
use crate::case::field::Field;
use crate::case::fluid::Relation;
use crate::case::formula::Formula;
use crate::case::spec::Spec;
use crate::error::Error;
use crate::exact::Known;
use wavefan_core::systems::Burgers;
use wavefan_core::{Input, MeshProblem, Method, Model, Scheme};

impl Spec {
    /// What the cells of a `portion` would hold of the formulas in `[exact]` at `time`; NaN in solids.
    pub(crate) fn exact_on(&self, portion: &Portion, time: f64) -> Result<Known, Error> {
        self.require_mesh_memory(portion, 0, Some(1))?;
        let layout = self.lay(portion)?;
        let field = |(formula, place): &(Formula, _)| Field::in_space(formula.in_space(time), place);
        let fields: Vec<Option<Field>> = self.exact.iter().map(|known| known.as_ref().map(field)).collect();
        let (samples, rule) = (layout.samples(), format!("this must be finite at t = {time}"));
        let checked = fields
            .iter()
            .flatten()
            .try_for_each(|field| layout.check_field(field, &samples, &|_| true, &rule));
        Error::agreed(portion.part.ranks(), checked)?;
        match fields.iter().cloned().collect::<Option<Vec<Field>>>() {
            Some(whole) => {
                let means = layout.means(&self.system.model, layout.space(), &whole, time)?;
                Ok(means.into_iter().map(Some).collect())
            }
            // Without a whole state there are no conserved quantities, so the variables are averaged.
            None => fields
                .into_iter()
                .map(|field| field.map(|field| layout.mean(field, time)).transpose())
                .collect(),
        }
    }
}

impl Layout<'_> {
    /// The variables of the mean state in each cell of an empty `problem`.
    fn means<'p>(
        &self,
        model: &Model,
        problem: MeshProblem<'p>,
        fields: &'p [Field],
        time: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let problem = with_state(problem, None, fields).scheme(Scheme::new(Method::Grp5)).threads(1);
        let simulation = model.simulate_mesh(&problem).map_err(|error| match error.input {
            Input::Initial(_) => {
                fields[error.variable.unwrap_or(0)].place.error(format!("{error}, t = {time}"))
            }
            _ => self.spec.locate(&error),
        });
        Ok(simulation?.values()?)
    }

    /// The mean of one function by volume, as that of a scalar law's variable.
    fn mean(&self, field: Field, time: f64) -> Result<Vec<f64>, Error> {
        let scalar = wavefan_models::burgers(Burgers::new());
        let mean = |field| Ok(self.means(&scalar, self.plain_space(), &[field], time)?.remove(0));
        if self.spec.system.radial_power == 0 {
            return mean(field);
        }
        let place = field.place.clone();
        let radius = Field::in_space(Formula::of_x(), &place);
        let moments: Vec<f64> = mean(Field::derived(Relation::Product, [field, radius], &place))?;
        Ok(self
            .portion
            .part
            .indices()
            .zip(moments)
            .map(|(cell, moment)| moment / self.mesh.centre(cell)[0])
            .collect())
    }
}
