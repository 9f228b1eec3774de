//! Runs that several ranks share must give the bytes that one process does.

mod link;
mod random;

use link::{SENT, on_ranks};
use std::ops::ControlFlow;
use std::path::Path;
use wavefan::{Case, Error, ErrorKind, RunOptions, RunResult};

fn parse(text: &str) -> Case {
    Case::parse("case", text).unwrap().on_warning(|_| {})
}

fn bundled(name: &str, cells: &str, end: &str) -> Case {
    let mut case = Case::load(name).unwrap().on_warning(|_| {});
    case.set_cells(cells).unwrap();
    case.set("time.end", end).unwrap();
    case
}

/// The first rank's result. The last one stops the run after any number of `steps`.
fn run(case: &Case, ranks: usize, folder: &Path, steps: Option<usize>) -> Result<RunResult, Error> {
    let mut outcomes = on_ranks(ranks, |job| {
        let (mut left, is_last) = (steps.unwrap_or(usize::MAX), job.place().0 + 1 == ranks);
        let progress = move |_| match std::mem::replace(&mut left, 0) {
            0 if is_last => ControlFlow::Break(()),
            count => {
                left = count.saturating_sub(1);
                ControlFlow::Continue(())
            }
        };
        case.run(
            RunOptions::new().job(job, true).threads(1).folder(folder).progress(progress).at_every_step(),
        )
    });
    let told = |outcome: &Result<RunResult, Error>| outcome.as_ref().err().map(Error::to_string);
    assert!(outcomes.iter().all(|outcome| told(outcome) == told(&outcomes[0])));
    outcomes.swap_remove(0)
}

fn files(folder: &Path) -> [Option<Vec<u8>>; 4] {
    ["solution.nc", "restart.bin", "gauges.csv", "solution.xdmf"]
        .map(|name| std::fs::read(folder.join(name)).ok())
}

/// Says how the run on each number of `ranks` differs from that of one process, if it does.
fn compare_until(
    steps: Option<usize>,
    case: &Case,
    ranks: &[usize],
) -> Result<Result<RunResult, Error>, String> {
    let (scratch, bits) = (tempfile::tempdir().unwrap(), |value: &f64| value.to_bits());
    let alone = run(case, 1, &scratch.path().join("1"), steps);
    for &count in ranks {
        let folder = scratch.path().join(count.to_string());
        match (&alone, run(case, count, &folder, steps)) {
            (Ok(alone), Ok(shared)) => {
                let pairs = alone.values.iter().flatten().zip(shared.values.iter().flatten()).enumerate();
                let others: Vec<_> = pairs.filter(|(_, (a, b))| bits(a) != bits(b)).collect();
                let told = |result: &RunResult| {
                    format!(
                        "{:?} {:?} {:?}",
                        result.counters,
                        result.balances,
                        result.comparison.as_ref().map(|own| &own.errors)
                    )
                };
                if !others.is_empty() || told(alone) != told(&shared) {
                    return Err(format!(
                        "{count} ranks: {} values differ, like {:?}\n{}\n{}",
                        others.len(),
                        others.first(),
                        told(alone),
                        told(&shared)
                    ));
                }
            }
            (Err(alone), Err(shared)) if alone.kind() == shared.kind() => {}
            (alone, shared) => {
                return Err(format!("{count} ranks: {:?} and {:?}", alone.as_ref().err(), shared.err()));
            }
        }
        if let Some(file) =
            files(&folder).iter().zip(files(&scratch.path().join("1"))).position(|(a, b)| *a != b)
        {
            return Err(format!("{count} ranks: file {file} differs"));
        }
    }
    Ok(alone)
}

fn compare(case: &Case, ranks: &[usize]) -> Result<Result<RunResult, Error>, String> {
    compare_until(None, case, ranks)
}

const RANKS: [usize; 4] = [2, 3, 4, 7];

#[test]
fn bundled_cases_give_the_same_bytes() {
    let cases = [
        ("forward-step", "90", "0.3"),
        ("double-mach", "130", "0.03"),
        ("thacker-bowl", "40", "1"),
        ("flood", "48", "60"),
        ("rayleigh-taylor", "28", "0.3"),
    ];
    for (name, cells, end) in cases {
        let result =
            compare(&bundled(name, cells, end), &RANKS).unwrap_or_else(|fault| panic!("{name}: {fault}"));
        assert!(result.unwrap().counters.steps >= 5, "{name}");
    }
}

#[test]
fn custom_systems_give_the_same_bytes() {
    let water = r#"
        [system]
        name = "custom"
        variables = ["h", "u", "v"]
        conserved = { mass = "h", along = "h*u", across = "h*v" }
        flux = { mass = "h*u", along = "h*u^2 + h^2/2", across = "h*u*v" }
        flux_y = { mass = "h*v", along = "h*u*v", across = "h*v^2 + h^2/2" }
        [source]
        along = "h*v*(1 + y)"
        across = "-h*u*(1 + y)"
        [[initial]]
        where = "x^2 + (y - 0.3)^2 < 0.2"
        h = 3
        u = 0
        v = 0.1
        [[initial]]
        h = 1
        u = 0
        v = 0
    "#;
    let oil = r#"
        system = { name = "custom", variables = ["s"], conserved = { s = "s" }, flux = { s = "s^2/(s^2 + (1 - s)^2)" }, flux_y = { s = "s^3" } }
        initial = [{ where = "(x - 0.4)^2 + (y - 0.4)^2 < 0.06", s = 1 }, { s = 0 }]
    "#;
    for (system, sides) in [(water, "wall"), (oil, "periodic")] {
        let text = format!(
            "grid = {{ x = [0, 1], y = [0, 1], cells = 44 }}\ntime.end = 0.15\nboundary.all = '{sides}'\n{system}"
        );
        assert!(compare(&parse(&text), &[2, 4, 7]).unwrap().unwrap().counters.steps >= 5);
    }
}

/// Two streams that part along a diagonal, which crosses every seam.
const PARTING: &str = r#"
    system = { name = "euler" }
    grid = { x = [0, 1], y = [0, 1], cells = 48 }
    initial = [{ where = "x + y < 1", rho = 1, u = -9, v = -7, p = 1e-3 }, { rho = 1e-8, u = 8, v = 9, p = 1e-12 }]
    scheme = { name = "grp5", solver = "acoustic" }
    boundary = { all = "periodic" }
    time = { end = 0.04 }
    output = { gauges = [[0.5, 0.5]], every = 0.01 }
"#;

#[test]
fn a_repair_on_a_seam_gives_the_same_bytes() {
    let result = compare(&parse(PARTING), &RANKS).unwrap().unwrap();
    assert!(result.counters.fallbacks > 100 && result.values[0].iter().any(|&density| density < 1e-4));
    assert!(result.balances.iter().all(|balance| balance.drift.unwrap().abs() < 1e-13));
}

#[test]
fn a_diagonal_wave_passes_the_corners_of_boxes() {
    let wave = r#"
        system = { name = "euler" }
        grid = { x = [0, 1], y = [0, 1], cells = 32 }
        initial = [{ rho = "1 + 0.2*sin(2*pi*(x + y))", u = 1, v = 1, p = 1 }]
        exact = { rho = "1 + 0.2*sin(2*pi*(x + y - 2*t))" }
        scheme = { name = "grp5" }
        boundary = { all = "periodic" }
        time = { end = 0.25 }
    "#;
    let result = compare(&parse(wave), &[4, 16]).unwrap().unwrap();
    assert!(result.order == 4 && result.comparison.unwrap().errors[0].max < 1e-5);
}

#[test]
fn water_spreads_both_ways_along_level_lines_of_a_bed() {
    let strip = r#"
        system = { name = "shallow-water", gravity = 1, bed = "0.1*x" }
        grid = { x = [0, 1], y = [-1, 1], cells = [8, 80] }
        initial = [{ where = "abs(y) < 0.5", level = 0.5, u = 0 }, { h = 0, u = 0 }]
        boundary = { all = "wall" }
        time = { end = 0.1 }
    "#;
    let result = compare(&parse(strip), &RANKS).unwrap().unwrap();
    let rows: Vec<_> = result.values[0].chunks(8).collect();
    assert!(rows[19][0] > 0.1 && (0..40).all(|row| (rows[row][0] - rows[79 - row][0]).abs() < 1e-12));
}

#[test]
fn a_run_resumes_on_any_number_of_ranks() {
    for case in [parse(PARTING), bundled("flood", "48", "60"), bundled("double-mach", "130", "0.03")] {
        let scratch = tempfile::tempdir().unwrap();
        let [whole, broken] = ["whole", "broken"].map(|name| scratch.path().join(name));
        run(&case, 1, &whole, None).unwrap();
        for ranks in [4, 3, 1, 7] {
            assert_eq!(run(&case, ranks, &broken, Some(3)).unwrap_err().kind(), ErrorKind::Interrupted);
        }
        run(&case, 2, &broken, None).unwrap();
        assert!(files(&whole) == files(&broken));
    }
}

#[test]
fn each_rank_reads_its_own_part_of_a_raster() {
    let (scratch, [columns, rows]) = (tempfile::tempdir().unwrap(), [400, 12]);
    let mut raster = format!("ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize 1\n");
    for pixel in 0..columns * rows {
        raster +=
            &format!("{} ", if pixel % 97 == 0 { -9999.0 } else { (0.1 * f64::from(pixel % 403)).sin() });
    }
    std::fs::write(scratch.path().join("bed.asc"), raster).unwrap();
    let text = r#"
        system = { name = "shallow-water", bed = { file = "bed.asc" }, manning = 0.03 }
        initial = [{ where = "sin(x/9) > 0", level = 1.5, u = 0 }, { level = 0, u = 0 }]
        boundary = { left = { kind = "level", level = 1.2 }, all = "outflow" }
        time = { end = 2 }
        output = { gauges = [[200, 6]], extra = ["level"] }
    "#;
    std::fs::write(scratch.path().join("case.toml"), text).unwrap();
    let case = Case::load(scratch.path().join("case.toml")).unwrap().on_warning(|_| {});
    assert_eq!(compare(&case, &RANKS).unwrap().unwrap().shape, [400, 12]);
}

/// The model of scaling in docs/clusters.md rests on these counts.
#[test]
fn a_step_sends_six_halos_and_takes_four_reductions() {
    let case = parse(
        r#"
        system = { name = "euler" }
        grid = { x = [0, 1], y = [0, 1], z = [0, 1], cells = 36 }
        initial = [{ rho = "2 + sin(2*pi*(x + y + z))", u = 1, p = 1 }]
        scheme = { name = "grp3" }
        boundary = { all = "periodic" }
        time = { end = 0.05 }
    "#,
    );
    let counts = on_ranks(27, |job| {
        let mut counts = Vec::new();
        let note = |_| {
            counts.push(SENT.get());
            ControlFlow::Continue(())
        };
        case.run(RunOptions::new().job(job, false).progress(note).at_every_step()).unwrap();
        [0, 1, 2].map(|part| counts[2][part] - counts[1][part])
    });
    // An odd rank is a leaf of the tree, and so sends one message in each reduction.
    assert_eq!(counts[13], [6, 6 * (6 * 5 * 12 * 12 + 2) * 8, 4]);
}

#[test]
fn a_fault_on_one_rank_is_reported_by_all() {
    let scratch = tempfile::tempdir().unwrap();
    let mut case = parse(PARTING);
    case.set("initial.1.rho", "1e-8 - (x > 0.979)*(y > 0.979)").unwrap();
    assert_eq!(run(&case, 4, scratch.path(), None).unwrap_err().kind(), ErrorKind::Input);

    let mut case = parse(PARTING);
    case.set("source.energy", "sqrt(0.005 - t*(x > 0.9)*(y > 0.9)*(rho > 0))").unwrap();
    assert_eq!(compare(&case, &[4]).unwrap().unwrap_err().kind(), ErrorKind::Solver);

    let outcomes = on_ranks(3, |job| {
        let case = bundled("explosion", ["20", "20", "24"][job.place().0], "0.01");
        case.run(RunOptions::new().job(job, false)).unwrap_err().to_string()
    });
    assert!(outcomes.iter().all(|told| told.contains("different cases")));
    let outcomes = on_ranks(3, |job| {
        (job.place().0 != 1).then(|| parse(PARTING).run(RunOptions::new().job(job, false)))
    });
    assert!(
        outcomes
            .into_iter()
            .flatten()
            .all(|outcome| outcome.unwrap_err().to_string().contains("rank 1 has ended"))
    );
}

/// `WAVEFAN_SWEEP=full` takes 25 times as many, and `WAVEFAN_SEED` only that one.
#[test]
fn random_cases_give_the_same_bytes() {
    let count = if std::env::var("WAVEFAN_SWEEP").is_ok_and(|size| size == "full") { 1500 } else { 60 };
    let seeds = std::env::var("WAVEFAN_SEED")
        .map_or(0..count, |seed| seed.parse().map(|seed: u64| seed..seed + 1).unwrap());
    let (mut faults, mut finished) = (0, 0);
    for seed in seeds.clone() {
        let text = random::case(seed);
        match compare_until(Some(16), &parse(&text), &[[2, 3, 4, 6, 7, 8, 12][seed as usize % 7]]) {
            Ok(Ok(result)) => {
                finished += 1;
                let drift = result
                    .balances
                    .iter()
                    .filter_map(|balance| balance.drift)
                    .fold(0.0, |most: f64, own| most.max(own.abs()));
                if !(drift < 1e-12) {
                    faults += 1;
                    println!("seed {seed}: the drift is {drift:e}");
                }
            }
            Ok(Err(error)) if error.kind() == ErrorKind::Interrupted => finished += 1,
            Ok(Err(error)) => {
                println!("seed {seed} is refused alike: {}", error.to_string().lines().next().unwrap())
            }
            Err(fault) => {
                faults += 1;
                println!("seed {seed}: {fault}\n{text}");
            }
        }
    }
    assert!(faults == 0 && finished * 10 >= 9 * seeds.count(), "{faults} faults, and {finished} finished");
}
