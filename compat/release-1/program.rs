//! A program written against the first release, which uses all of its public Rust items.
//!
//! Never edit it: if it stops compiling or fails, the library has broken a promise.

use std::error::Error as StdError;
use std::fmt::Debug;
use std::ops::ControlFlow;
use wavefan::systems::{
    Burgers, EquationOfState, Euler, Jwl, Mhd, NobleAbel, ParameterError, Polytropic, Relativistic,
    ShallowWater,
};
use wavefan::{
    Balance, Batch, BatchError, Boundary, Breakdown, Case, Comparison, Constraint, Counters, Error,
    ErrorKind, Frame, Gauge, Grid, GrpProblem, GrpSolution, Inadmissible, Input, InstructionSet, Limiter,
    Method, Model, Norms, Problem, Real, RegionDerivatives, RiemannSolution, RiemannWave, RunOptions,
    RunResult, Scheme, SetupError, Simulation, SolveError, Solver, Study, StudyRow, System, Wave, WaveKind,
};

type Outcome = Result<(), Box<dyn StdError>>;

fn main() -> Outcome {
    traits();
    numbers();
    choices();
    systems()?;
    solvers()?;
    simulations()?;
    cases()?;
    own_system()
}

#[track_caller]
fn near(value: f64, wanted: f64, tolerance: f64) {
    assert!((value - wanted).abs() <= tolerance, "{value} is not {wanted}");
}

fn traits() {
    fn shared<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
    fn compared<T: PartialEq + Clone + Debug + Send + Sync + 'static>() {}
    fn copied<T: Copy + PartialEq + Debug + Send + Sync + 'static>() {}
    fn choice<T: Copy + Eq + Debug + Send + Sync + 'static>() {}
    fn error<T: StdError + Clone + Send + Sync + 'static>() {}
    fn plain<T: Copy + Debug + Send + Sync>() {}
    fn sent<T: Debug + Send + 'static>() {}
    fn defaulted<T: Default>() {}
    macro_rules! check {
        ($($bound:ident: $($kind:ty),*;)*) => { $($($bound::<$kind>();)*)* };
    }
    check! {
        shared: Model, Case, Boundary, GrpProblem, GrpSolution, RiemannSolution, RunResult, Study, StudyRow,
            Burgers, Euler<Polytropic>, Polytropic, NobleAbel, Jwl, Mhd, Relativistic, ShallowWater;
        compared: Balance, BatchError, Breakdown, Comparison, Frame, Gauge, Inadmissible, ParameterError,
            RegionDerivatives, SetupError, SolveError;
        copied: Grid, Norms, RiemannWave, Scheme;
        choice: Counters, ErrorKind, Input, InstructionSet, Limiter, Method, Solver, WaveKind;
        error: BatchError, Breakdown, Error, Inadmissible, ParameterError, SetupError, SolveError;
        plain: Batch, Constraint<f64>, Wave<3>;
        sent: Simulation;
        defaulted: Burgers, Counters, RunOptions, Scheme;
    }
}

fn numbers() {
    fn everything<R: Real>(x: R) -> R {
        let two: R::Base = x.base().constant(2.0);
        let mask: R::Mask = (x.lt(x + 1.0) & x.le(x)) | !x.positive();
        assert!(R::any(mask) && R::DEGREE < 100 && R::LANES > 0);
        let four = (x * x - x / x.abs() + -x).mul_add(R::lift(two), x.constant(2.0));
        let one = (x - 1.0).scale(two).scale_add(0.5, x.constant(0.0)) * 2.0 / 2.0;
        R::select(mask, four.sqrt().ln().exp().powf(2.0).abs().min(four).max(one).recip(), x)
    }
    near(everything(2.0), 0.25, 1e-14);
}

fn choices() {
    const GRID: Grid = Grid::new(0.0, 2.0, 4);
    assert!(GRID.cells() == 4 && GRID.face(4) == 2.0 && GRID.centre(0) == 0.25);
    const { assert!(Grid::MAX_CELLS >= 100_000_000 && Batch::MAX_ORDER >= 2 && GrpProblem::MAX_ORDER >= 6) };

    let methods = [Method::Godunov, Method::Grp2, Method::Grp3, Method::Grp5];
    assert_eq!(methods.map(Method::name), ["godunov", "grp2", "grp3", "grp5"]);
    assert_eq!(methods.map(Method::order), [1_usize, 2, 3, 5]);
    let solvers = [Solver::Auto, Solver::Exact, Solver::Acoustic];
    assert_eq!(solvers.map(Solver::name), ["auto", "exact", "acoustic"]);
    let limiters = [Limiter::Minmod, Limiter::VanLeer, Limiter::Mc, Limiter::Weno, Limiter::Mp];
    assert_eq!(limiters.map(Limiter::name), ["minmod", "van-leer", "mc", "weno", "mp"]);
    let sets = [InstructionSet::Scalar, InstructionSet::Avx2, InstructionSet::Avx512, InstructionSet::Neon];
    assert_eq!(sets.map(InstructionSet::name), ["scalar", "avx2", "avx512", "neon"]);
    let kinds = [WaveKind::None, WaveKind::Shock, WaveKind::Contact, WaveKind::Rarefaction, WaveKind::Vacuum];
    assert_eq!(kinds.map(WaveKind::name), ["none", "shock", "contact", "rarefaction", "vacuum"]);
    fn lists<T: PartialEq>(all: &'static [T], some: &[T]) -> bool {
        some.iter().all(|one| all.contains(one))
    }
    assert!(lists(Method::ALL, &methods) && lists(Solver::ALL, &solvers) && lists(Limiter::ALL, &limiters));
    assert!(lists(InstructionSet::ALL, &sets) && lists(Method::Grp2.limiters(), &limiters[..3]));
    assert!(InstructionSet::best().is_available() && InstructionSet::Scalar.is_available());

    let scheme =
        Scheme::new(Method::Grp3).with_limiter(Limiter::Weno).with_solver(Solver::Exact).with_cfl(0.5);
    assert_eq!(
        (scheme.method(), scheme.limiter(), scheme.solver(), scheme.cfl()),
        (Method::Grp3, Some(Limiter::Weno), Solver::Exact, 0.5)
    );
}

/// An ideal gas with γ = 2, with every method written out.
#[derive(Clone)]
struct OwnGas;

impl EquationOfState for OwnGas {
    fn pressure<R: Real>(&self, _: R, energy: R) -> R {
        energy
    }
    fn energy<R: Real>(&self, _: R, p: R) -> R {
        p
    }
    fn bulk_modulus<R: Real>(&self, _: R, p: R) -> R {
        p * 2.0
    }
    fn constraints<R: Real>(&self, rho: R, p: R) -> impl AsRef<[Constraint<R>]> {
        [Constraint::new(rho, 0, "no density"), Constraint::new(p, 2, "no pressure")]
    }
    fn least_pressure(&self) -> f64 {
        0.0
    }
    fn as_polytropic(&self) -> Option<&Polytropic> {
        None
    }
}

/// The same gas with the required methods alone.
#[derive(Clone)]
struct BareGas;

impl EquationOfState for BareGas {
    fn pressure<R: Real>(&self, _: R, energy: R) -> R {
        energy
    }
    fn energy<R: Real>(&self, _: R, p: R) -> R {
        p
    }
}

/// Advection at unit speed, with the required methods alone.
#[derive(Clone)]
struct Bare;

impl System<1> for Bare {
    const VARIABLES: [&'static str; 1] = ["u"];
    const CONSERVED: [&'static str; 1] = ["u"];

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
}

fn systems() -> Outcome {
    fn round_trip<S: System<N>, const N: usize>(system: S, q: [f64; N]) {
        assert!(S::VARIABLES.len() == N && S::CONSERVED.len() == N);
        let waves = system.split_waves(&q, &system.combine_waves(&q, &q));
        for (v, back) in system.primitive(&system.conserved(&q)).into_iter().enumerate() {
            near(back, q[v], 1e-10);
            near(waves[v], q[v], 1e-10);
        }
    }
    let gas = [1.0, 0.5, 2.0];
    round_trip(Euler::new(Polytropic::ideal(1.4)?), gas);
    round_trip(Euler::new(NobleAbel::new(Polytropic::stiffened(4.4, 6.0)?, 0.1)?), gas);
    round_trip(Euler::new(Jwl::new(8.545, 0.205, 4.6, 1.35, 1.84, 0.25)?), gas);
    round_trip(Euler::new(OwnGas), gas);
    round_trip(Euler::new(BareGas), gas);
    round_trip(ShallowWater::new(9.81)?, [2.0, 1.0]);
    round_trip(Burgers::new(), [3.0]);
    round_trip(Relativistic::new(4.0 / 3.0)?, [1.0, 0.5, 0.2, 2.0]);
    round_trip(Mhd::new(2.0, 0.75)?, [1.0, 0.1, 0.2, 0.3, 1.0, 1.0, 0.5]);
    round_trip(Bare, [1.0]);
    near(BareGas.bulk_modulus(1.0, 3.0), OwnGas.bulk_modulus(1.0, 3.0), 1e-14);
    let ParameterError { name, range, value, .. } = Polytropic::ideal(0.5).unwrap_err();
    assert!(name == "gamma" && !range.is_empty() && value == 0.5);
    Ok(())
}

const SOD: [[f64; 3]; 2] = [[1.0, 0.0, 1.0], [0.125, 0.0, 0.1]];
const SOD_PRESSURE: f64 = 0.303130;

fn model(system: &str) -> Result<Model, Error> {
    Case::parse("model", &format!("[system]\nname = '{system}'"))?.model()
}

fn solvers() -> Outcome {
    let air = model("euler")?;
    let names: &[&'static str] = air.variables();
    assert_eq!(names, ["rho", "u", "p"]);
    air.check(&SOD[0])?;
    near(air.mean(&[(1.0, &SOD[0]), (1.0, &SOD[1])])?[0], 0.5625, 1e-15);

    let solution: RiemannSolution = air.riemann(&SOD[0], &SOD[1])?;
    let states: &[Vec<f64>] = solution.states();
    let RiemannWave { kind, speeds: [_, speed], .. } = solution.waves()[2];
    assert!(states.len() == 4 && kind == WaveKind::Shock);
    near(speed, 1.752156, 1e-6);
    near(solution.sample(0.0)[2], SOD_PRESSURE, 1e-6);
    near(solution.average(0.0, 0.5)[2], SOD_PRESSURE, 1e-6);

    let Err(SolveError::Inadmissible(fault)) = air.check(&[1.0, 0.0, -1.0]) else { panic!("no error") };
    let Inadmissible { variable, name, value, rule, .. } = fault.clone();
    assert!(variable == 2_usize && name == "p" && value == -1.0 && !rule.is_empty());
    for error in [
        SolveError::from(fault),
        SolveError::Invalid(String::from("bad")),
        SolveError::NotFound,
        SolveError::NotClassical,
        SolveError::NotUnique,
        SolveError::Degenerate,
    ] {
        assert!(!Error::from(error).to_string().is_empty());
    }

    // Uniform flow in a widening duct thins at the rate u A'/A.
    let flow = [[1.0], [0.5], [1.0]];
    let problem =
        GrpProblem::new(&flow, &flow).area(&[1.0, 1.0]).position(0.0).order(3).solver(Solver::Exact);
    let grp: GrpSolution = air.grp(&problem)?;
    let rows: &[Vec<f64>] = grp.time_derivatives();
    near(rows[1][0], -0.5, 1e-12);
    near(grp.at(1e-3)[0], 0.9995, 1e-5);
    let (RegionDerivatives { space, time, .. }, edges): (_, &[[f64; 2]]) =
        (&grp.regions()[0], grp.accelerations());
    assert!(space[1][0] == 0.0 && time.len() == 4 && edges.len() == grp.riemann().waves().len());
    let (water, level) = (model("shallow-water")?, [[1.0], [0.0]]);
    near(
        water.grp(&GrpProblem::new(&level, &level).bed(&[0.0, 1.0]))?.time_derivatives()[1][1],
        -9.81,
        1e-12,
    );

    let (sides, mut out) = ([1.0, 0.5, 1.0, 0.0, 0.0, 0.0], [0.0; 6]);
    let batch = Batch::new(&sides, &sides).order(1).area(&[1.0, 1.0]).instruction_set(InstructionSet::best());
    air.solve_batch(&batch, &mut out)?;
    near(out[3], -0.5, 1e-12);
    let BatchError { problem, cause, .. } = air.solve_batch(&batch.bed(&[0.0, 1.0]), &mut out).unwrap_err();
    assert!(problem == Some(0) && matches!(cause, SolveError::Invalid(_)));
    Ok(())
}

fn simulations() -> Outcome {
    let (air, grid) = (model("euler")?, Grid::new(0.0, 1.0, 100));
    let tube = || Problem::new(grid).initial_until(0.5, |_| SOD[0]).initial(|_| SOD[1].to_vec());
    let problem = tube()
        .area(|_| 2.0)
        .boundaries(Boundary::wall(), Boundary::outflow())
        .scheme(Scheme::default())
        .threads(1)
        .instruction_set(InstructionSet::Scalar);
    let (mut run, mut resumed): (Simulation, _) = (air.simulate(&problem)?, air.simulate(&problem)?);
    run.step(0.2)?;
    resumed.restore(&run.checkpoint().collect::<Vec<f64>>())?;
    run.advance_to(0.2)?;
    resumed.advance_to(0.2)?;
    let values: Vec<Vec<f64>> = run.values();
    assert!(values == resumed.values() && run.time() == 0.2 && *run.grid() == grid);
    assert!(*run.scheme() == Scheme::default() && run.threads() == 1);
    assert_eq!(run.instruction_set(), InstructionSet::Scalar);
    near(run.sample(0.6)[2], SOD_PRESSURE, 3e-3);
    let Counters { steps, retries, fallbacks, exact_solves, .. } = run.counters();
    assert!(steps > 10_u64 && retries + fallbacks + exact_solves < 101 * steps);
    let Balance { name, total, drift, .. } = run.balances().remove(0);
    assert!(name == "mass" && drift.is_some_and(|drift: f64| drift < 1e-12));
    near(total, 1.125, 1e-9);

    for (left, right) in [
        (Boundary::periodic(), Boundary::periodic()),
        (Boundary::inflow(|_| SOD[0]), Boundary::fixed(2, |_| 0.1)),
        (Boundary::reservoir(|_| SOD[0]), Boundary::discharge(|_| 0.0)),
    ] {
        let mut run = air.simulate(&tube().boundaries(left, right))?;
        run.advance_to(0.1)?;
        near(run.sample(0.55)[2], SOD_PRESSURE, 6e-3);
    }

    let failing = Boundary::inflow(|t| if t < 0.01 { SOD[0] } else { [-1.0; 3] });
    let breakdown = air.simulate(&tube().boundaries(failing, Boundary::wall()))?.advance_to(1.0).unwrap_err();
    let Breakdown { time, x, cause, state, .. } = breakdown.clone();
    let (cause, state): (&'static str, String) = (cause, state);
    assert!(time < 0.1 && x < 0.1 && !cause.is_empty() && state.contains("rho"));
    assert_eq!(Error::from(breakdown).kind(), ErrorKind::Solver);

    let walled = Boundary::wall;
    for (problem, wanted) in [
        (Problem::new(Grid::new(0.0, 1.0, 0)), Input::Grid),
        (Problem::new(grid).initial(|_| [1.0, 0.0, -1.0]), Input::Initial(0)),
        (tube().area(|x| if x < 0.5 { 1.0 } else { f64::NAN }), Input::Area),
        (tube().bed(|x| x), Input::Bed),
        (tube().boundaries(Boundary::periodic(), walled()), Input::LeftBoundary),
        (tube().boundaries(walled(), Boundary::periodic()), Input::RightBoundary),
        (tube().scheme(Scheme::default().with_cfl(2.0)), Input::Cfl),
        (tube().scheme(Scheme::new(Method::Godunov).with_limiter(Limiter::Mp)), Input::Limiter),
        (tube().threads(0), Input::Machine),
    ] {
        let SetupError { input, variable, .. } = air.simulate(&problem).unwrap_err();
        assert_eq!((input, variable), (wanted, (wanted == Input::Initial(0)).then_some(2_usize)));
    }
    assert_eq!(run.restore(&[]).unwrap_err().input, Input::Checkpoint);
    Ok(())
}

fn cases() -> Outcome {
    let (name, text): (&'static str, &'static str) = Case::bundled().find(|case| case.0 == "sod").unwrap();
    let mut case = Case::parse(name, text)?;
    assert!(case.name() == "sod" && case.text() == Case::load("sod")?.text());
    near(case.riemann()?.sample(0.0)[2], SOD_PRESSURE, 1e-6);
    near(case.grp(1, Solver::Acoustic)?.time_derivatives()[0][2], SOD_PRESSURE, 1e-6);
    case.set("scheme", "{ name = 'grp5' }")?;
    case.set("output", "{ every = 0.5, gauges = [0.5] }")?;
    assert_eq!(case.simulate(&RunOptions::new())?.time(), 0.0);

    let folder = std::env::temp_dir().join(format!("wavefan-release-1-{}", std::process::id()));
    let options = || RunOptions::new().threads(1).instruction_set(InstructionSet::best()).folder(&folder);
    let stopped = case.run(options().overwrite(true).progress(|_: f64| ControlFlow::Break(())));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);
    case.run(options().resume(true))?;
    let blocked = case.run(options().folder(folder.join("final.csv").join("inside"))).unwrap_err();
    assert!([ErrorKind::Output, ErrorKind::Input].contains(&blocked.kind()));
    std::fs::remove_dir_all(&folder)?;

    let result = case.run(RunOptions::new().keep_history(true))?;
    assert_eq!(result.variable("p"), Some(&result.values[2][..]));
    let RunResult { variables, x, values, time, scheme, counters, balances, comparison, .. } = result.clone();
    let RunResult { solve_seconds, cell_steps_per_second, instruction_set, threads, frames, gauges, .. } =
        result;
    assert!(variables[..3] == ["rho", "u", "p"] && x.len() == values[0].len() && time == case.end_time()?);
    assert!(scheme.method() == Method::Grp5 && counters.steps > 0 && balances.len() == 3);
    assert!(
        solve_seconds > 0.0 && cell_steps_per_second > 0.0 && instruction_set.is_available() && threads == 1
    );
    let Frame { time, values: first, .. } = &frames[0];
    assert!(*time == 0.0 && first[0][0] == 1.0);
    let Gauge { x, times, values, .. } = &gauges[0];
    assert!(*x == 0.5 && times.len() == values[0].len());
    let Comparison { reference, values, errors, .. } = comparison.unwrap();
    let Norms { variable, l1, l2, max, .. } = errors[0];
    assert!(!reference.is_empty() && values[0].is_some() && variable == "rho");
    assert!(l1 < 0.01 && l1 <= l2 && l2 <= max);

    let smooth = Case::load("smooth")?;
    let Study { reference, is_exact, rows, .. } =
        smooth.converge(&[Method::Grp3], &[40, 80], RunOptions::new())?;
    let StudyRow { method, cells, steps, solve_seconds, errors, orders, .. } = &rows[1];
    assert!(!reference.is_empty() && is_exact && *method == Method::Grp3 && *cells == 80 && *steps > 0_u64);
    assert!(*solve_seconds > 0.0 && errors[0].l1 < 1e-4 && orders[0].l1 > 2.7);

    let mut own = smooth.clone();
    own.set("grid.cells", "2")?;
    own.set_function("initial.0.p", |_| 3.0)?;
    own.set_cell_values("initial.0.rho", &[2.0, 2.0])?;
    let start = own.simulate(&RunOptions::default())?.values();
    near(start[0][0] * start[2][1], 6.0, 1e-12);
    assert_eq!(Case::parse("bad", "[").unwrap_err().kind(), ErrorKind::Input);
    Ok(())
}

/// Shallow water under unit gravity with linear friction, with every method written out.
#[derive(Clone)]
struct Channel;

impl System<2> for Channel {
    const VARIABLES: [&'static str; 2] = ["h", "u"];
    const CONSERVED: [&'static str; 2] = ["mass", "momentum"];

    fn conserved<R: Real>(&self, &[h, u]: &[R; 2]) -> [R; 2] {
        [h, h * u]
    }
    fn primitive<R: Real>(&self, &[h, q]: &[R; 2]) -> [R; 2] {
        [h, q / h]
    }
    fn flux<R: Real>(&self, &[h, u]: &[R; 2], &[_, q]: &[R; 2]) -> [R; 2] {
        [q, q * u + h * h * 0.5]
    }
    fn speeds<R: Real>(&self, &[h, u]: &[R; 2]) -> [R; 2] {
        [u - h.sqrt(), u + h.sqrt()]
    }
    fn combine_waves<R: Real>(&self, &[h, _]: &[R; 2], &[a, b]: &[R; 2]) -> [R; 2] {
        [h * (b + a), h.sqrt() * (b - a)]
    }
    fn scales<R: Real>(&self, &[h, _]: &[R; 2]) -> [R; 2] {
        [h, h.sqrt()]
    }
    fn constraints<R: Real>(&self, &[h, _]: &[R; 2]) -> impl AsRef<[Constraint<R>]> {
        [Constraint::new(h, 0, "no water")]
    }
    fn is_contact(&self, _: usize) -> bool {
        false
    }
    fn source<R: Real>(&self, &[h, u]: &[R; 2], x: R) -> Option<[R; 2]> {
        Some([x.constant(0.0), -(h * u)])
    }
    fn wall_force<R: Real>(&self, &[h, _]: &[R; 2]) -> Option<[R; 2]> {
        Some([h.constant(0.0), h * h * 0.5])
    }
    fn bed_force<R: Real>(&self, &[h, _]: &[R; 2]) -> Option<[R; 2]> {
        Some([h.constant(0.0), -h])
    }
    fn mirror_signs(&self) -> Option<[f64; 2]> {
        Some([1.0, -1.0])
    }
    fn vacuum(&self) -> Option<[f64; 2]> {
        Some([0.0; 2])
    }
    fn drawn_from(&self, rest: &[f64; 2], speed: f64) -> Option<[f64; 2]> {
        Some([rest[0] - 0.5 * speed * speed, speed])
    }
    fn split_waves<R: Real>(&self, &[h, _]: &[R; 2], &[dh, du]: &[R; 2]) -> [R; 2] {
        [(dh / h - du / h.sqrt()) * 0.5, (dh / h + du / h.sqrt()) * 0.5]
    }
    fn primitive_near<R: Real>(&self, u: &[R; 2], _: &[R::Base; 2]) -> [R; 2] {
        self.primitive(u)
    }
    fn between(&self, from: &[f64; 2], to: &[f64; 2], fraction: f64) -> [f64; 2] {
        [0, 1].map(|v| from[v] + fraction * (to[v] - from[v]))
    }
    fn is_ambiguous(&self, _: &[f64; 2], _: &[f64; 2]) -> bool {
        false
    }
    fn closed_riemann(&self, left: &[f64; 2], right: &[f64; 2]) -> Option<[Wave<2>; 2]> {
        (left == right).then(|| self.speeds(left).map(|speed| Wave::new(WaveKind::None, [speed; 2], *left)))
    }
    fn closed_fan(&self, _: &[f64; 2], _: usize, _: f64) -> Option<[f64; 2]> {
        None
    }
    fn closed_grp<R: Real, const K: usize>(
        &self,
        _: &[[R; K]; 2],
        _: &[[R; K]; 2],
        _: &[R; K],
    ) -> Option<[[R; K]; 2]> {
        None
    }
}

fn own_system() -> Outcome {
    let (channel, grid) = (Model::new(Channel), Grid::new(0.0, 1.0, 20));
    near(channel.riemann(&[2.0, 0.0], &[1.0, 0.0])?.sample(0.0)[0], 1.4538, 1e-4);
    let speed_after = |problem: Problem| -> Result<f64, Box<dyn StdError>> {
        let mut run = channel.simulate(&problem.boundaries(Boundary::periodic(), Boundary::periodic()))?;
        run.advance_to(1.0)?;
        Ok(run.values()[1][7])
    };
    let hump = |x: f64| 0.1 * (std::f64::consts::TAU * x).sin();
    near(speed_after(Problem::new(grid).initial(|_| [1.0, 0.5]))?, 0.5 / std::f64::consts::E, 1e-6);
    near(speed_after(Problem::new(grid).initial(|x| [1.0 - hump(x), 0.0]).bed(hump))?, 0.0, 1e-12);
    near(speed_after(Problem::new(grid).initial(|_| [1.0, 0.0]).area(|x| 1.0 + hump(x)))?, 0.0, 1e-12);
    Ok(())
}
