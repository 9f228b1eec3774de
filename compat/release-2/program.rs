//! A program written against the second release, which uses all the public Rust items that it added.
//!
//! Never edit it: if it stops compiling or fails, the library has broken a promise.

use std::error::Error as StdError;
use std::f64::consts::{PI, TAU};
use std::fmt::Debug;
use std::sync::{Arc, Mutex};
use wavefan::{
    Axes, Balance, Boundary, Breakdown, Case, Columns, Constraint, Counters, Error, ErrorKind, Front,
    FrontHistory, FrontKind, Gauge, Grid, GrpProblem, Input, InstructionSet, Materials, Mesh, MeshProblem,
    MeshSide, MeshSimulation, Method, Model, Patch, Piston, Point, Problem, Quantity, Real, Roles,
    RunOptions, RunResult, Scheme, Stored, System,
};

type Outcome = Result<(), Box<dyn StdError>>;

fn main() -> Outcome {
    traits();
    choices();
    rivers_and_pipes()?;
    tracking()?;
    materials()?;
    pistons()?;
    meshes()?;
    sides()?;
    let folder = std::env::temp_dir().join(format!("wavefan-release-2-{}", std::process::id()));
    cases_on_a_line(&folder.join("line"))?;
    cases_on_a_mesh(&folder.join("mesh"))?;
    custom_systems(&folder.join("custom"))?;
    std::fs::remove_dir_all(&folder)?;
    own_systems()
}

#[track_caller]
fn near(value: f64, wanted: f64, tolerance: f64) {
    assert!((value - wanted).abs() <= tolerance, "{value} is not {wanted}");
}

fn model(keys: &str) -> Result<Model, Error> {
    Case::parse("model", &format!("system = {{ {keys} }}"))?.model()
}

const AIR: &str = "name = 'euler'";
const WATER: &str = "name = 'shallow-water'";
const UNIT: Grid = Grid::new(0.0, 1.0, 50);
const SOD: [[f64; 3]; 2] = [[1.0, 0.0, 1.0], [0.125, 0.0, 0.1]];
const SOD_PRESSURE: f64 = 0.303130;

fn traits() {
    fn shared<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
    fn compared<T: PartialEq + Clone + Debug + Send + Sync + 'static>() {}
    fn copied<T: Copy + PartialEq + Debug + Send + Sync + 'static>() {}
    fn choice<T: Copy + Eq + Debug + Send + Sync + 'static>() {}
    fn sent<T: Debug + Send + 'static>() {}
    macro_rules! check {
        ($($bound:ident: $($kind:ty),*;)*) => { $($($bound::<$kind>();)*)* };
    }
    check! {
        shared: Columns, Materials, Patch, Piston;
        compared: Front, FrontHistory, Quantity;
        copied: Mesh, Point;
        choice: Axes, FrontKind, MeshSide, Roles;
        sent: MeshSimulation, Stored;
    }
}

fn choices() {
    use {FrontKind as Kind, MeshSide::*};
    let kinds = [Kind::Shock, Kind::Contact, Kind::Interface, Kind::Piston, Kind::FanEdge];
    assert_eq!(kinds.map(Kind::name), ["shock", "contact", "interface", "piston", "fan-edge"]);
    let sides = [Left, Right, Bottom, Top, Back, Front];
    assert_eq!(sides.map(MeshSide::name), ["left", "right", "bottom", "top", "back", "front"]);
    assert!(sides.map(MeshSide::axis) == [0_usize, 0, 1, 1, 2, 2] && MeshSide::ALL == sides);
    assert!(!Scheme::default().is_tracking() && Scheme::default().with_tracking(true).is_tracking());
    assert!(ErrorKind::Memory != ErrorKind::Output && Input::Source != Input::Solid);

    const PLANE: Mesh = Mesh::plane(Grid::new(0.0, 2.0, 4), Grid::new(0.0, 1.0, 2));
    const SPACE: Mesh = Mesh::space(UNIT, UNIT, Grid::new(0.0, 4.0, 2));
    const { assert!(Mesh::MAX_CELLS >= 1 << 31) };
    let (axes, centre): (&[Grid], Point) = (SPACE.axes(), PLANE.centre(5));
    assert!(axes.len() == 3 && axes[0] == UNIT && SPACE.cells() == 5000 && centre == [0.75, 0.75, 0.0]);

    const ROLES: Roles = Roles::new(2, 1).with_pressure(0);
    const VECTORS: Axes = Axes::swapping(2, &[&[1, 2]]);
    assert!(ROLES != Roles::new(2, 1) && VECTORS != Axes::LINE && Axes::carrying(Some(2)) != Axes::LINE);
}

fn rivers_and_pipes() -> Outcome {
    // Steady flow stays as it is if both ends pass what it carries.
    let river = Problem::new(UNIT).initial(|_| [1.0, 0.5]).area(|_| 4.0).bed(|_| 3.0);
    let river = river.boundaries(Boundary::flow(|_| 2.0), Boundary::fixed(0, |_| 1.0));
    let mut run = model(WATER)?.simulate(&river)?;
    run.advance_to(0.5)?;
    near(run.sample(0.1)[1], 0.5, 1e-9);
    let (area, bed): (&[f64], &[f64]) = (run.area().unwrap(), run.bed().unwrap());
    near(area[7] * bed[7], 12.0, 1e-12);

    let inlet = Boundary::flow_of(|_time| 0.2, |_time, pressure| 2.0 * pressure);
    let pipe = Problem::new(UNIT).initial(|_| [2.0, 0.1, 1.0]).boundaries(inlet, Boundary::outflow());
    let mut run = model(AIR)?.simulate(&pipe)?;
    run.advance_to(0.5)?;
    near(run.sample(0.02)[0], 2.0, 1e-9);
    assert!(run.area().is_none() && run.bed().is_none() && !run.is_tracking() && run.fronts().is_empty());
    Ok(())
}

fn tube() -> Problem<'static> {
    Problem::new(UNIT).initial_until(0.5, |_| SOD[0]).initial(|_| SOD[1])
}

fn tracking() -> Outcome {
    let (air, problem) = (model(AIR)?, tube().scheme(Scheme::default().with_tracking(true)));
    let (mut run, mut resumed) = (air.simulate(&problem)?, air.simulate(&problem)?);
    run.advance_to(0.1)?;
    resumed.restore(&run.checkpoint().collect::<Vec<f64>>())?;
    run.advance_to(0.2)?;
    resumed.advance_to(0.2)?;
    let fronts: Vec<Front> = run.fronts();
    assert!(run.is_tracking() && fronts == resumed.fronts());
    let Front { id, kind, x, speed, left, right, materials, .. } = fronts.last().unwrap().clone();
    assert!(kind == FrontKind::Shock && id != fronts[0].id && materials == [0_usize; 2]);
    near(speed, 1.752156, 1e-4);
    near(x, 0.5 + 0.2 * speed, 1e-4);
    near(left[2] - right[2], SOD_PRESSURE - 0.1, 1e-4);
    let Counters { steps, released, substeps, .. } = run.counters();
    assert!(released == 0_u64 && substeps < 1000 * steps);
    Ok(())
}

fn materials() -> Outcome {
    let gases = Materials::new([model("name = 'euler', gamma = 2")?, model(AIR)?])?;
    let models: &[Model] = gases.models();
    assert!(models[1].conserved_names() == ["mass", "momentum", "energy"] && Materials::new([]).is_err());
    near(gases.riemann([1, 1], &SOD[0], &SOD[1])?.sample(0.0)[2], SOD_PRESSURE, 1e-6);
    let exact = gases.riemann([0, 1], &SOD[0], &SOD[1])?;
    let [left, right] = SOD.map(|state| state.map(|value| [value]));
    let grp = gases.grp([0, 1], &GrpProblem::new(&left, &right))?;
    near(grp.time_derivatives()[0][2], exact.sample(0.0)[2], 1e-9);

    let mut run = gases.simulate(&tube().material(1))?;
    run.advance_to(0.2)?;
    let interface = run.fronts().into_iter().find(|front| front.kind == FrontKind::Interface).unwrap();
    near(interface.speed, exact.states()[1][1], 1e-2);
    let cells: Vec<usize> = run.cell_materials();
    assert!(interface.materials == [0, 1] && cells[0] == 0 && cells[49] == 1);
    assert_eq!([-0.01, 0.01].map(|offset| run.material_at(interface.x + offset)), [0_usize, 1]);
    let masses: Vec<Balance> = run.masses();
    near(masses[1].total, 0.0625, 1e-6);
    Ok(())
}

fn pistons() -> Outcome {
    let air = model(AIR)?;
    let with = |piston| tube().piston(piston).boundaries(Boundary::wall(), Boundary::wall());
    let after = |piston| -> Result<(Option<Front>, f64), Box<dyn StdError>> {
        let mut run = air.simulate(&with(piston))?;
        run.advance_to(0.1)?;
        Ok((run.fronts().into_iter().find(|front| front.kind == FrontKind::Piston), run.piston_work()))
    };
    near(after(Piston::driven(0.5, |t| 2.0 * t))?.0.unwrap().x, 0.51, 1e-6);
    let (free, work) = after(Piston::free(0.5, 2.0))?;
    near(free.unwrap().speed.powi(2) / -work, 1.0, 1e-3);
    let diaphragm = |strength| Piston::driven(0.5, |_| 0.0).bursting(strength);
    assert!(after(diaphragm(1.0))?.0.is_some() && after(diaphragm(0.8))?.0.is_none());
    assert_eq!(air.simulate(&with(Piston::free(0.5, -1.0))).unwrap_err().input, Input::Piston(0));
    Ok(())
}

const SQUARE: Mesh = Mesh::plane(Grid::new(0.0, 1.0, 8), Grid::new(0.0, 1.0, 8));

fn meshes() -> Outcome {
    let air = model(AIR)?;
    assert_eq!(air.variables_in(3), Some(vec!["rho", "u", "v", "w", "p"]));
    assert_eq!(air.conserved_names_in(2), Some(vec!["mass", "momentum_x", "momentum_y", "energy"]));

    // Sod's tube along y, with a solid beside it.
    let mesh = Mesh::plane(Grid::new(0.0, 1.0, 4), UNIT);
    let problem = MeshProblem::new(mesh)
        .initial_where(|[_, y, _]| y < 0.5, |_| [1.0, 0.0, 0.0, 1.0])
        .initial(|_| vec![0.125, 0.0, 0.0, 0.1])
        .solid(|[x, _, _]| x > 0.75)
        .other_boundaries(&Boundary::wall())
        .scheme(Scheme::new(Method::Grp2))
        .threads(1)
        .instruction_set(InstructionSet::Scalar);
    let (mut run, mut resumed): (MeshSimulation, _) =
        (air.simulate_mesh(&problem)?, air.simulate_mesh(&problem)?);
    run.step(0.2)?;
    let mut numbers = Vec::new();
    run.checkpoint(|part: &[f64]| {
        numbers.extend_from_slice(part);
        Ok::<_, Error>(())
    })?;
    assert_eq!(run.checkpoint(|_| Err("full")), Err("full"));
    resumed.restore(&numbers)?;
    run.advance_to(0.2)?;
    resumed.advance_to(0.2)?;
    let values: Vec<Vec<f64>> = run.values()?;
    assert!(values[0][100] == resumed.values()?[0][100] && values[0][3].is_nan());
    near(run.sample([0.3, 0.6, 0.0])?[3], SOD_PRESSURE, 1e-2);
    assert!(run.time() == 0.2 && run.counters().steps > 5 && *run.mesh() == mesh && run.threads() == 1);
    assert!(run.scheme().method() == Method::Grp2 && run.order() == 2_usize && run.bed().is_none());
    assert!(run.instruction_set() == InstructionSet::Scalar && run.solids().unwrap()[2..4] == [false, true]);
    near(run.balances()[0].total, 0.75 * 0.5625, 1e-9);

    let still = || MeshProblem::new(SQUARE).initial(|_| [1.0, 0.0, 0.0, 1.0]);
    near(air.simulate_mesh(&still().cylindrical())?.balances()[0].total, PI, 1e-12);
    let unphysical = Patch::new(Boundary::inflow(|_| [-1.0; 4]));
    for (problem, wanted) in [
        (still().solid(|_| true), Input::Solid),
        (still().scheme(Scheme::default().with_tracking(true)), Input::Scheme),
        (still().boundary(MeshSide::Top, unphysical), Input::Patch(MeshSide::Top, 0)),
    ] {
        assert_eq!(air.simulate_mesh(&problem).unwrap_err().input, wanted);
    }

    let failing = Boundary::inflow(|t| if t < 0.01 { [1.0, 0.0, 0.0, 1.0] } else { [-1.0; 4] });
    let mut run = air.simulate_mesh(&still().boundary(MeshSide::Top, Patch::new(failing)))?;
    let Breakdown { across, .. } = run.advance_to(1.0).unwrap_err();
    assert!(across.len() == 1 && across[0] > 0.8);
    Ok(())
}

fn sides() -> Outcome {
    let water = model(WATER)?;
    let gain = |patch: Patch| -> Result<f64, Box<dyn StdError>> {
        let lake = MeshProblem::new(SQUARE)
            .bed(|[_, y, _]| 0.5 * y)
            .initial(|[_, y, _]| [1.0 - 0.5 * y, 0.0, 0.0])
            .boundary(MeshSide::Left, patch)
            .boundary(MeshSide::Left, Patch::new(Boundary::wall()))
            .other_boundaries(&Boundary::wall());
        let mut run = water.simulate_mesh(&lake)?;
        near(run.bed().unwrap()[8], 0.5 * 1.5 / 8.0, 1e-12);
        run.advance_to(0.5)?;
        run.advance_to(1.0)?;
        Ok(run.balances()[0].total - 0.75)
    };
    near(gain(Patch::new(Boundary::fixed(0, |_| 1.0)).with_levels())?, 0.0, 1e-9);
    near(gain(Patch::new(Boundary::flow(|_| 0.01)).within(|[_, y, _]| y < 0.5))?, 0.01, 5e-4);
    let sheared = Patch::varying(|[_, y, _]| Boundary::discharge(move |_| 0.02 * y));
    near(gain(sheared.clone())?, 0.01, 5e-4);
    near(gain(sheared.within_at(|_, t| t < 0.5))?, 0.005, 5e-4);
    Ok(())
}

const TWO_GASES: &str = "
system = { name = 'euler' }
materials = { helium = { gamma = '5/3' }, air = { gamma = 1.4 } }
grid = { x = [0, 1], cells = 40 }
initial = [
    { until = 0.5, material = 'helium', rho = 1, u = 0, p = 1 },
    { material = 'air', rho = 0.125, u = 0, p = 0.1 },
]
scheme = { name = 'grp5' }
time = { end = 0.1 }
output = { units = 'SI', extra = ['c'], every = 0.05, gauges = [0.6] }
";

fn cases_on_a_line(folder: &std::path::Path) -> Outcome {
    let mut case = Case::parse("gases", TWO_GASES)?;
    let grid: Grid = case.grid()?;
    assert!(grid.cells() == 40 && case.mesh()?.is_none() && case.materials()?.unwrap().models().len() == 2);
    let columns: Columns = case.columns()?;
    assert!(
        columns.names() == ["rho", "u", "p", "c", "material"] && columns.variables() == ["rho", "u", "p"]
    );
    assert!(columns.dimensions() == 1 && columns.materials() == ["helium", "air"]);
    let density = columns.quantity("rho");
    let Quantity { name, long_name, units, .. } = density.clone();
    assert!(name == "rho" && long_name == "density" && units == "kg m-3" && density.label().contains("kg"));
    near(columns.values(&case.simulate(&RunOptions::new())?)?[3][39], 1.12_f64.sqrt(), 1e-12);

    let result = case.run(RunOptions::new().folder(folder).keep_history(true))?;
    let RunResult { y, z, shape, area, bed, order, ranks, .. } = result.clone();
    assert!(y.is_empty() && z.is_empty() && shape == [40] && area.or(bed).is_none());
    let RunResult { is_tracking, fronts, materials, masses, piston_work, front_history, .. } = result.clone();
    assert!(order == 5_usize && ranks == 1_usize && is_tracking && piston_work == 0.0);
    assert!(materials == columns.materials() && masses.len() == 2);
    let FrontHistory { variables, times, ids, kinds, x, speeds, left, right, .. } = front_history.clone();
    let (row, front) = (times.len() - 1, fronts.last().unwrap());
    assert!(variables == ["rho", "u", "p"] && times[row] == 0.1 && ids[row] == front.id);
    assert!(kinds[row] == front.kind && x[row] == front.x && speeds[row] == front.speed);
    assert!(left[0][row] == front.left[0] && right[0][row] == front.right[0]);

    let stored = Stored::open(folder)?;
    assert!(stored.name() == "gases" && stored.case_text() == case.text() && stored.scheme() == "grp5");
    assert!(stored.variables() == columns.names() && stored.quantity("rho") == density);
    assert!(stored.x() == result.x && stored.times() == [0.0, 0.05, 0.1] && stored.materials() == materials);
    assert!(stored.frames()? == result.frames && stored.column(2, "p")? == result.values[2]);
    assert!(stored.gauges()? == result.gauges && stored.front_history()? == front_history);
    assert!(stored.counters() == Some(result.counters) && stored.area().is_none());
    assert!(stored.comparison(&stored.frame(2)?)?.unwrap().errors[0].l1 < 0.02);
    assert_eq!(Stored::open(folder.join("missing")).unwrap_err().kind(), ErrorKind::Input);

    case.set_table("system.area", &[0.0, 1.0], &[1.0, 2.0])?;
    near(case.simulate(&RunOptions::new())?.area().unwrap()[0], 1.0125, 1e-9);
    Ok(())
}

const POND: &str = "
system = { name = 'shallow-water' }
grid = { x = [0, 2], y = [0, 1], cells = [8, 4] }
initial = [{ level = 1, u = 0, v = 0 }]
solid = [{ where = 'x > 5' }]
boundary = { all = 'wall' }
time = { end = 0.1 }
output = { extra = ['level'], gauges = [[0.5, 0.25]] }
";

fn cases_on_a_mesh(folder: &std::path::Path) -> Outcome {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let heard = Arc::clone(&warnings);
    let mut case =
        Case::parse("pond", POND)?.on_warning(move |text: &str| heard.lock().unwrap().push(text.to_owned()));
    case.simulate_mesh(&RunOptions::new())?;
    assert_eq!(warnings.lock().unwrap().len(), 1, "the solid covers no cell");

    case.set_field("system.bed", |[x, y, _]: Point, _time: f64| 0.1 * x * y)?;
    case.set_field("solid.0.where", |[x, _, _], _| f64::from(x > 1.75))?;
    let (mesh, mut run): (Mesh, _) = (case.mesh()?.unwrap(), case.simulate_mesh(&RunOptions::new())?);
    near(case.columns()?.mesh_values(&mut run)?[3][9], 1.0, 1e-9);

    let result = case.run(RunOptions::new().folder(folder).keep_history(true))?;
    assert!(result.shape == [8, 4] && result.y[1] == mesh.centre(8)[1] && result.values[0][7].is_nan());
    let Gauge { y, z, .. } = result.gauges[0];
    assert_eq!((y, z), (Some(0.25), None));
    let stored = Stored::open(folder.join("solution.nc"))?;
    assert!(stored.shape() == result.shape && stored.y() == result.y && stored.z().is_empty());
    assert_eq!(stored.bed().unwrap()[9], result.bed.unwrap()[9]);

    let study = Case::load("vortex")?.converge(&[Method::Grp2], &[16, 32], RunOptions::new())?;
    assert!(study.rows[1].shape == [32, 32] && study.rows[1].cells == 1024);
    Ok(())
}

/// Isothermal gas with a unit speed of sound, whose velocity comes first.
#[derive(Clone)]
struct Isothermal;

impl System<2> for Isothermal {
    const VARIABLES: [&'static str; 2] = ["u", "rho"];
    const CONSERVED: [&'static str; 2] = ["momentum", "mass"];
    const ROLES: Roles = Roles::new(1, 0);
    const AXES: Axes = Axes::carrying(None);

    fn conserved<R: Real>(&self, &[u, rho]: &[R; 2]) -> [R; 2] {
        [rho * u, rho]
    }
    fn primitive<R: Real>(&self, &[momentum, rho]: &[R; 2]) -> [R; 2] {
        [momentum / rho, rho]
    }
    fn flux<R: Real>(&self, &[u, rho]: &[R; 2], &[momentum, _]: &[R; 2]) -> [R; 2] {
        [momentum * u + rho, momentum]
    }
    fn speeds<R: Real>(&self, &[u, _]: &[R; 2]) -> [R; 2] {
        [u - 1.0, u + 1.0]
    }
    fn combine_waves<R: Real>(&self, &[_, rho]: &[R; 2], &[a, b]: &[R; 2]) -> [R; 2] {
        [b - a, rho * (b + a)]
    }
    fn scales<R: Real>(&self, &[u, rho]: &[R; 2]) -> [R; 2] {
        [u.constant(1.0), rho]
    }
    fn constraints<R: Real>(&self, &[_, rho]: &[R; 2]) -> impl AsRef<[Constraint<R>]> {
        [Constraint::new(rho, 1, "no gas")]
    }
    fn may_be_non_convex(&self) -> bool {
        false
    }
    fn approximate_flux<R: Real>(&self, left: &[R; 2], right: &[R; 2]) -> Option<[R; 2]> {
        let speed = left[0].abs().max(right[0].abs()) + 1.0;
        let (from, to) = (self.conserved(left), self.conserved(right));
        let (first, second) = (self.flux(left, &from), self.flux(right, &to));
        Some([0, 1].map(|v| (first[v] + second[v] - speed * (to[v] - from[v])) * 0.5))
    }
}

/// Advection at unit speed along every axis.
#[derive(Clone)]
struct Drift;

impl System<1> for Drift {
    const VARIABLES: [&'static str; 1] = ["c"];
    const CONSERVED: [&'static str; 1] = ["c"];
    const AXES: Axes = Axes::swapping(3, &[]);

    fn conserved<R: Real>(&self, q: &[R; 1]) -> [R; 1] {
        *q
    }
    fn primitive<R: Real>(&self, u: &[R; 1]) -> [R; 1] {
        *u
    }
    fn flux<R: Real>(&self, q: &[R; 1], _: &[R; 1]) -> [R; 1] {
        *q
    }
    fn speeds<R: Real>(&self, q: &[R; 1]) -> [R; 1] {
        [q[0].constant(1.0)]
    }
    fn combine_waves<R: Real>(&self, _: &[R; 1], amplitudes: &[R; 1]) -> [R; 1] {
        *amplitudes
    }
    fn scales<R: Real>(&self, q: &[R; 1]) -> [R; 1] {
        [q[0].constant(1.0)]
    }
    fn constraints<R: Real>(&self, _: &[R; 1]) -> impl AsRef<[Constraint<R>]> {
        []
    }
    fn is_contact(&self, _: usize) -> bool {
        true
    }
}

fn own_systems() -> Outcome {
    let gas = Model::new(Isothermal);
    assert!(gas.variables_in(2) == Some(vec!["u", "v", "rho"]) && gas.conserved_names()[1] == "mass");
    let jump = MeshProblem::new(Mesh::plane(Grid::new(0.0, 1.0, 4), UNIT))
        .initial_where(|[_, y, _]| y < 0.5, |_| [0.0, 0.0, 2.0])
        .initial(|_| [0.0, 0.0, 1.0]);
    let mut run = gas.simulate_mesh(&jump)?;
    run.advance_to(0.25)?;
    near(run.sample([0.5, 0.5, 0.0])?[1], gas.riemann(&[0.0, 2.0], &[0.0, 1.0])?.sample(0.0)[0], 1e-2);

    // After a sixth of a period along each of three axes, the wave has changed sign.
    let axis = Grid::new(0.0, 1.0, 12);
    let wave = MeshProblem::new(Mesh::space(axis, axis, axis))
        .initial(|[x, y, z]| [(TAU * (x + y + z)).sin()])
        .other_boundaries(&Boundary::periodic());
    let mut run = Model::new(Drift).simulate_mesh(&wave)?;
    let first = run.values()?[0][0];
    run.advance_to(1.0 / 6.0)?;
    near(run.values()?[0][0], -first, 2e-2);
    Ok(())
}

/// Isothermal gas in a plane, with every key of a custom system.
const CUSTOM: &str = r#"
[system]
name = "custom"
variables = ["R", "u", "v"]
conserved = { mass = "R", along = "R*u", across = "R*v" }
flux = { mass = "R*u", along = "R*u^2 + R", across = "R*u*v" }
flux_y = { mass = "R*v", along = "R*u*v", across = "R*v^2 + R" }
flux_z = { mass = 0, along = 0, across = 0 }
positive = ["R"]
odd = ["u", "v"]
speeds = ["u - 1", "u", "u + 1"]
eigenvectors = [["R", -1, 0], [0, 0, 1], ["R", 1, 0]]
scales = { u = 1, v = 1 }

[source]
mass = 2

[grid]
x = [0, 1]
y = [0, 1]
cells = [4, 4]

[[initial]]
R = 1
u = 0
v = 0

[boundary]
all = "wall"

[time]
end = 0.25
"#;

fn custom_systems(folder: &std::path::Path) -> Outcome {
    let result = Case::parse("gas", CUSTOM)?.run(RunOptions::new().folder(folder))?;
    assert!(result.variables == ["R", "u", "v"] && result.balances[2].name == "across");
    near(result.values[0][5], 1.5, 1e-9);
    assert_eq!(Stored::open(folder)?.quantity("u").long_name, "u");

    let traffic = model("name = 'custom', variables = ['n'], conserved.cars = 'n', flux.cars = 'n*(1 - n)'")?;
    near(traffic.riemann(&[1.0], &[0.0])?.sample(0.5)[0], 0.25, 1e-9);
    for name in ["traffic", "buckley-leverett", "acoustics", "isothermal", "artery", "solute", "detonation"] {
        assert!(Case::bundled().any(|case| case.0 == name));
        assert_eq!(Case::load(name)?.model()?.variables(), Case::load(name)?.columns()?.variables());
    }
    Ok(())
}
