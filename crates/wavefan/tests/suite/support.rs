//! Builders and assertions that the tests share.

use fastrand::Rng;
use std::path::Path;
use std::process::{Child, Command, Output};
use wavefan::{Case, Method, Model, RunOptions, RunResult};

pub const AIR: &str = r#"{ name = "euler", gamma = 1.4 }"#;
pub const MONATOMIC: &str = r#"{ name = "euler", gamma = "5/3" }"#;
pub const LIQUID: &str = r#"{ name = "euler", gamma = 4.4, p_inf = 6e8 }"#;
pub const DENSE_GAS: &str = r#"{ name = "euler", gamma = 1.3, covolume = 0.1 }"#;
pub const JWL: &str =
    r#"{ name = "euler", jwl = { a = 8.545, b = 0.205, r1 = 4.6, r2 = 1.35, rho0 = 1.84, omega = 0.25 } }"#;
pub const WATER: &str = r#"{ name = "shallow-water" }"#;
pub const BURGERS: &str = r#"{ name = "burgers" }"#;
pub const RELATIVISTIC: &str = r#"{ name = "relativistic", gamma = "4/3" }"#;
pub const MHD: &str = r#"{ name = "mhd", gamma = "5/3", bx = 0.75 }"#;
pub const WALLS: (&str, &str) = ("boundary", r#"{ left = "wall", right = "wall" }"#);
pub const PERIODIC: (&str, &str) = ("boundary", r#"{ left = "periodic", right = "periodic" }"#);

/// The schemes above first order.
pub const GRP: [Method; 3] = [Method::Grp2, Method::Grp3, Method::Grp5];

pub fn model(system: &str) -> Model {
    Case::parse("test", &format!("system = {system}")).unwrap().model().unwrap()
}

/// How many problems a sweep draws: one in 25, or all with `WAVEFAN_SWEEP=full`.
pub fn sweep_size(full: usize) -> usize {
    if std::env::var("WAVEFAN_SWEEP").is_ok_and(|size| size == "full") { full } else { full / 25 }
}

pub fn uniform(rng: &mut Rng, from: f64, to: f64) -> f64 {
    from + (to - from) * rng.f64()
}

/// Evenly in the logarithm.
pub fn logarithmic(rng: &mut Rng, from: f64, to: f64) -> f64 {
    from * (to / from).powf(rng.f64())
}

pub fn either_sign(rng: &mut Rng) -> f64 {
    if rng.bool() { 1.0 } else { -1.0 }
}

/// The state behind a shock of this Mach number that runs to the right into an ideal gas with
/// `rho = p = 1` at rest, and the shock's speed.
pub fn behind_shock(gamma: f64, mach: f64) -> ([f64; 3], f64) {
    let (rho, speed) = ((gamma + 1.0) / (gamma - 1.0 + 2.0 / (mach * mach)), mach * gamma.sqrt());
    ([rho, speed * (1.0 - 1.0 / rho), 1.0 + 2.0 * gamma / (gamma + 1.0) * (mach * mach - 1.0)], speed)
}

pub fn ideal(gamma: f64) -> String {
    format!("{{ name = 'euler', gamma = {gamma} }}")
}

/// Two states that meet `at` a place in [0, 1], or with a `direction` of -1 their mirror image.
pub fn jump(system: &str, sides: [&[f64]; 2], at: f64, direction: f64, end: f64) -> Case {
    let mut sides = sides.map(<[f64]>::to_vec);
    sides.iter_mut().for_each(|side| side[1] *= direction);
    sides.rotate_left(usize::from(direction < 0.0));
    let at = 0.5 + direction * (at - 0.5);
    with(problem(system, &[&sides[0], &sides[1]], end), &[("initial.0.until", &at.to_string())])
}

/// The boundaries, with `near` on the left, or with a `direction` of -1 on the right.
pub fn ends(near: &str, far: &str, direction: f64) -> String {
    let (left, right) = if direction > 0.0 { (near, far) } else { (far, near) };
    format!("{{ left = {left}, right = {right} }}")
}

pub fn with(mut case: Case, settings: &[(&str, &str)]) -> Case {
    for (key, value) in settings {
        case.set(key, value).unwrap();
    }
    case
}

pub fn bundled(name: &str, settings: &[(&str, &str)]) -> Case {
    with(Case::load(name).unwrap(), settings)
}

/// 400 cells on [0, 1] with one piece of data, or two that meet at 0.5.
pub fn problem(system: &str, pieces: &[&[impl ToString]], end: f64) -> Case {
    let first = if pieces.len() > 1 { "[[initial]]\nuntil = 0.5\n" } else { "" };
    let text = format!(
        "system = {system}\ngrid = {{ x = [0, 1], cells = 400 }}\ntime.end = {end:?}\n{first}[[initial]]\n"
    );
    let mut case = Case::parse("test", &text).unwrap();
    let model = case.model().unwrap();
    for (index, piece) in pieces.iter().enumerate() {
        assert_eq!(piece.len(), model.variables().len());
        for (name, value) in model.variables().iter().zip(*piece) {
            case.set(&format!("initial.{index}.{name}"), &format!("{:?}", value.to_string())).unwrap();
        }
    }
    case
}

pub fn run(case: &Case, method: Method, settings: &[(&str, &str)]) -> RunResult {
    let case = with(with(case.clone(), &[("scheme.name", method.name())]), settings);
    case.run(RunOptions::new().keep_history(true)).unwrap_or_else(|error| panic!("{}: {error}", case.text()))
}

/// Runs with every method, checks conservation, and passes each result on.
pub fn each_method(case: &Case, mut check: impl FnMut(Method, &RunResult)) {
    for &method in Method::ALL {
        println!("{}", method.name());
        let result = run(case, method, &[]);
        assert_conserves(&result);
        check(method, &result);
    }
}

#[track_caller]
pub fn assert_conserves(result: &RunResult) {
    assert!(result.values.iter().flatten().all(|value| value.is_finite()));
    assert!(
        result.balances.iter().all(|balance| balance.drift.is_none_or(|drift| drift < 1e-12)),
        "{:?}",
        result.balances
    );
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{found} is not {expected} within {tolerance}"
    );
}

/// A variable in the cells between two positions.
pub fn between(result: &RunResult, name: &str, from: f64, to: f64) -> Vec<f64> {
    let (cells, span) = (result.x.iter().zip(result.variable(name).unwrap()), from.min(to)..=from.max(to));
    let inside: Vec<f64> = cells.filter(|(x, _)| span.contains(*x)).map(|(_, value)| *value).collect();
    assert!(!inside.is_empty());
    inside
}

pub fn mean(result: &RunResult, name: &str, from: f64, to: f64) -> f64 {
    let inside = between(result, name, from, to);
    inside.iter().sum::<f64>() / inside.len() as f64
}

pub fn peak_to_peak(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
}

/// The largest distance of the values from one.
pub fn departure(values: &[f64], from: f64) -> f64 {
    distance(values, &vec![from; values.len()])
}

/// The face across which a variable changes most.
pub fn steepest(result: &RunResult, name: &str, from: f64) -> f64 {
    let values = result.variable(name).unwrap();
    let jump = |&i: &usize| (values[i] - values[i - 1]).abs();
    let face =
        (1..values.len()).filter(|&i| result.x[i] > from).max_by(|a, b| jump(a).total_cmp(&jump(b))).unwrap();
    0.5 * (result.x[face - 1] + result.x[face])
}

/// The mean error of the first variable against the exact solution.
pub fn error(result: &RunResult) -> f64 {
    result.comparison.as_ref().expect("an exact solution").errors[0].l1
}

pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn data(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)).unwrap()
}

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

pub fn signal(child: &Child, name: &str) {
    Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap();
}

/// An empty folder in which to use the command line.
pub struct Shell(tempfile::TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wavefan"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// Expects this exit status, and returns standard output if it is 0, otherwise standard error.
    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> String {
        let Output { status: found, stdout, stderr } = self.command(arguments).output().unwrap();
        assert_eq!(found.code(), Some(status), "{arguments}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(if status == 0 { stdout } else { stderr }).unwrap()
    }

    /// Runs a line of `sh`, in which `wavefan` is the command.
    pub fn script(&self, line: &str) -> Command {
        let (mut command, program) = (Command::new("sh"), Path::new(env!("CARGO_BIN_EXE_wavefan")));
        let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
        command.current_dir(self.0.path()).env("PATH", path).args(["-fc", line]);
        command
    }

    /// Waits until a file has this many bytes, or its writer has ended.
    pub fn await_size(&self, name: &str, bytes: u64, writer: &mut Child) {
        while self.path(name).metadata().map_or(0, |about| about.len()) < bytes
            && writer.try_wait().unwrap().is_none()
        {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    /// The header and the rows of a CSV file.
    pub fn table(&self, name: &str) -> (String, Vec<Vec<f64>>) {
        let text = String::from_utf8(self.read(name)).unwrap();
        let (header, rows) = text.split_once('\n').unwrap();
        let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        (header.into(), rows.lines().map(row).collect())
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.expect(0, &format!("{arguments} --json"))).unwrap()
    }
}

/// A function on [0, 1] of about this `height`: waves, roughness, steps, ramps and ridges anywhere in their cells.
pub fn relief(rng: &mut Rng, cells: usize, height: f64) -> String {
    let parts = (0..rng.usize(1..=4)).map(|_| {
        let (at, size) = (rng.f64(), height * either_sign(rng) * logarithmic(rng, 0.03, 1.0));
        let (width, wavenumber) =
            (logarithmic(rng, 0.2, 20.0) / cells as f64, logarithmic(rng, 2.0, 4.0 * cells as f64));
        let shape = match rng.usize(..7) {
            0 => format!("(x > {at})"),
            1 => format!("(x > {})", (at * cells as f64).round() / cells as f64),
            2 => format!("0.5*sin({wavenumber}*x + {})", 7.0 * at),
            3 => format!("max(0, 1 - abs(x - {at})/{width})"),
            4 => format!("exp(-((x - {at})/{width})^2)"),
            5 => format!("mod(1000*sin(floor({}*x + {at})), 1)", wavenumber / 4.0),
            _ => format!("2*(x - {at})"),
        };
        format!("({size})*{shape}")
    });
    parts.collect::<Vec<_>>().join(" + ")
}
