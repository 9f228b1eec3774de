//! What a case in two or three dimensions may say, and what it may not.

use crate::support::{Shell, assert_near, bundled, departure, distance, largest, with};
use std::f64::consts::PI;
use std::sync::{Arc, Mutex};
use wavefan::{Case, ErrorKind, Method, RunOptions, RunResult};

type Settings<'a> = &'a [(&'a str, &'a str)];

const GAS: &str = "system = { name = 'euler', gas_constant = 2 }\ngrid = { x = [0, 1], y = [0, 1], cells = 16 }\n\
    initial = [{ rho = 1, u = 0, p = 1 }]\ntime.end = 0\nscheme.name = 'grp3'";
const WATER: &str = "system.name = 'shallow-water'\ngrid = { x = [0, 1], y = [0, 1], cells = 16 }\n\
    initial = [{ level = 1, u = 0 }]\ntime.end = 0\nscheme.name = 'grp3'";
const SPACE: (&str, &str) = ("grid", "{ x = [0, 1], y = [0, 1], z = [0, 1], cells = 8 }");
const RASTER: &str =
    "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n1 2 -9999\n3 4 5\n";

fn case(text: &str, settings: Settings) -> Case {
    with(Case::parse("test", text).unwrap(), settings)
}

fn finish(case: &Case) -> RunResult {
    case.run(RunOptions::new().keep_history(true)).unwrap_or_else(|error| panic!("{}: {error}", case.text()))
}

fn run(text: &str, settings: Settings) -> RunResult {
    finish(&case(text, settings))
}

fn column<'a>(result: &'a RunResult, name: &str) -> &'a [f64] {
    result.variable(name).unwrap()
}

fn mean(result: &RunResult, name: &str) -> f64 {
    column(result, name).iter().sum::<f64>() / column(result, name).len() as f64
}

fn warnings(case: Case) -> String {
    let told = Arc::new(Mutex::new(String::new()));
    let heard = told.clone();
    finish(&case.on_warning(move |warning| heard.lock().unwrap().push_str(warning)));
    told.lock().unwrap().clone()
}

fn dense(region: &str) -> String {
    format!("[{{ where = '{region}', rho = 2, u = 0, p = 1 }}, {{ rho = 1, u = 0, p = 1 }}]")
}

#[test]
fn cells_are_given_for_each_axis_or_scaled() {
    let shape = |case: &Case| {
        case.mesh().unwrap().unwrap().axes().iter().map(|axis| axis.cells()).collect::<Vec<_>>()
    };
    let mut wide = case(GAS, &[("grid.x", "[0, 2]"), ("constants.N", "60")]);
    assert_eq!(shape(&wide), [16, 8]);
    for (cells, expected) in [("30x10", [30, 10]), ("90", [90, 30]), ("N", [60, 20]), ("1", [1, 1])] {
        wide.set_cells(cells).unwrap();
        assert_eq!(shape(&wide), expected);
    }
    wide.set_cells("0x200").unwrap();
    assert!(wide.mesh().is_err());
    let mut line = bundled("sod", &[]);
    line.set_cells("2^5").unwrap();
    assert_eq!((line.grid().unwrap().cells(), line.mesh().unwrap()), (32, None));
}

#[test]
fn a_region_counts_with_its_volume_however_small() {
    for (region, volume) in [
        ("(x - 0.4)^2 + (y - 0.45)^2 < 0.09", 0.09 * PI),
        ("hypot(x - 0.41, y - 0.45) < 0.004", 1.6e-5 * PI),
        ("abs(x - 0.3) < 1e-3", 2e-3),
        ("atan2(y, x) < pi/6", 0.5 / 3_f64.sqrt()),
    ] {
        assert_near(mean(&run(GAS, &[("initial", &dense(region))]), "rho") - 1.0, volume, 2e-3);
    }
    let ball = run(GAS, &[SPACE, ("initial", &dense("hypot(x, y, z) < 0.5"))]);
    assert_near(mean(&ball, "rho") - 1.0, PI / 48.0, 2e-3);
    let aligned = run(GAS, &[("grid.cells", "10"), ("initial", &dense("x > 0.3 and y < 0.7"))]);
    assert!(column(&aligned, "rho").iter().all(|rho| (rho - rho.round()).abs() < 1e-14));
    let peak = run(GAS, &[("initial.0.rho", "1 + exp(-((x - 0.41)^2 + (y - 0.45)^2)/0.003^2)")]);
    assert_near(mean(&peak, "rho") - 1.0, 9e-6 * PI, 1e-2);
}

#[test]
fn the_first_piece_that_holds_counts() {
    let pieces = "[{ where = 'y < 0.25', rho = 3, u = 0, p = 1 }, { until = 0.5, rho = 2, u = 0, p = 1 }, \
        { T = 0.5, u = 0, v = '2*y', p = 1 }]";
    let result = run(GAS, &[("initial", pieces)]);
    assert_near(mean(&result, "rho"), 0.25 * 3.0 + 0.375 * 2.0 + 0.375, 1e-13);
    assert_near(column(&result, "v")[255], 2.0 * result.y[15], 1e-13);
}

#[test]
fn a_case_on_a_line_runs_on_a_mesh_and_keeps_its_constants() {
    let named = [
        ("constants", "{ y = 0.125, z = 0.1, hypot = 1 }"),
        ("initial.1.rho", "y*hypot"),
        ("initial.1.p", "z"),
    ];
    let line = finish(&bundled("sod", &[&named[..], &[("boundary", "{ all = 'wall' }")]].concat()));
    let cells = format!("[{}, 1]", line.x.len());
    let plane = [("grid.y", "[0, 1]"), ("grid.cells", &cells), ("boundary", "{ all = 'wall' }")];
    assert!(distance(column(&line, "rho"), column(&finish(&bundled("sod", &plane)), "rho")) < 0.01);
}

#[test]
fn extras_take_the_whole_velocity() {
    let gas = [
        SPACE,
        ("initial.0", "{ rho = 1.4, u = 1, v = 2, w = -2, p = 1 }"),
        ("output.extra", "['mach', 'T']"),
    ];
    let result = run(GAS, &gas);
    assert_eq!(result.variables, ["rho", "u", "v", "w", "p", "mach", "T"]);
    assert!(
        departure(column(&result, "mach"), 3.0) < 1e-13 && departure(column(&result, "T"), 1.0 / 2.8) < 1e-13
    );
    let output = "{ extra = ['q', 'froude', 'level'], gauges = [[0.3, 0.6]] }";
    let result =
        run(WATER, &[("initial.0", "{ h = 2, q = [-3, 4] }"), ("system.bed", "x + 2*y"), ("output", output)]);
    let reading: Vec<f64> = result.gauges[0].values.iter().map(|row| row[0]).collect();
    assert!(distance(&reading, &[2.0, -1.5, 2.0, 5.0, 2.5 / 19.62_f64.sqrt(), 3.5]) < 1e-13, "{reading:?}");
}

#[test]
fn a_flow_enters_through_its_patch_on_each_side() {
    for (side, along, sign) in [("left", "y", 1), ("right", "y", -1), ("bottom", "x", 1), ("top", "x", -1)] {
        for (values, volume) in [
            (format!("kind = 'flow', rate = '{sign}*0.4*t'"), 0.2 * 0.04),
            (format!("kind = 'discharge', q = '{sign}*0.4*{along}'"), 0.05 * 0.2),
        ] {
            let sides =
                format!("{{ all = 'wall', {side} = [{{ where = '{along} < 0.5', {values} }}, 'wall'] }}");
            assert_near(
                mean(&run(WATER, &[("boundary", &sides), ("time.end", "0.2")]), "h") - 1.0,
                volume,
                1e-6,
            );
        }
    }
    let closing = "{ all = 'wall', left = [{ where = 't < 0.1', kind = 'discharge', q = 0.1 }, 'wall'] }";
    let settings = [("boundary", closing), ("time.end", "0.2"), ("output.times", "[0.1]")];
    assert_near(mean(&run(WATER, &settings), "h") - 1.0, 0.01, 1e-6);
}

#[test]
fn gas_at_rest_is_held_by_each_kind_of_side() {
    let sides = "{ left = { kind = 'reservoir', T = 0.5, p = 1 }, top = { kind = 'pressure', p = '1 + 0*x' }, \
        back = { kind = 'inflow', rho = 1, w = 0, p = 1 }, bottom = { kind = 'flow', rate = 0 }, all = 'outflow' }";
    let result = run(GAS, &[SPACE, ("boundary", sides), ("time.end", "0.3")]);
    assert!(departure(column(&result, "p"), 1.0) < 1e-12 && largest(&result.values[1..4].concat()) < 1e-12);
    let sides = "{ top = { kind = 'pressure', p = '1 + 0.1*x*min(1, 10*t)' }, all = 'wall' }";
    let pushed = run(GAS, &[("boundary", sides), ("time.end", "0.15")]);
    assert!((column(&pushed, "p")[248] - 1.0 - 0.1 * pushed.x[8]).abs() < 0.005);
}

#[test]
fn a_level_at_the_sides_keeps_a_lake_at_rest() {
    for bed in [
        "0.3*sin(9*x)*cos(7*y)",
        "0.5*y - 4",
        "0.5",
        "0.4*(x + y < 0.53)",
        "1.5*exp(-30*(x^2 + (y - 0.5)^2))",
    ] {
        let sides = "{ all = { kind = 'level', level = 1 }, top = { kind = 'inflow', level = 1, q = 0 } }";
        let settings = [("system.bed", bed), ("boundary", sides), ("time.end", "0.5")];
        let result = run(WATER, &settings);
        assert!(largest(&result.values[1..].concat()) < 1e-11, "{bed}");
    }
}

#[test]
fn sources_follow_their_closed_forms() {
    let free = [("boundary.all", "periodic"), ("time.end", "0.5"), ("grid.cells", "8")];
    let after = |text, settings: Settings| run(text, &[settings, &free].concat());
    let falling = after(GAS, &[SPACE, ("system.acceleration", "[1, -2, 3]")]);
    for (name, expected) in [("u", 0.5), ("v", -1.0), ("w", 1.5), ("p", 1.0)] {
        assert_near(mean(&falling, name), expected, 1e-3);
    }
    // The speed s follows s' = -k s², and the direction stays.
    for (key, value, k) in [("manning", "0.1", 0.0981), ("darcy", "0.8", 0.1), ("chezy", "10", 0.0981)] {
        let slowed =
            after(WATER, &[(&format!("system.{key}"), value), ("initial.0", "{ h = 1, u = 3, v = -4 }")]);
        assert_near(mean(&slowed, "u"), 3.0 / (1.0 + 2.5 * k), 1e-3);
        assert_near(mean(&slowed, "v"), -4.0 / (1.0 + 2.5 * k), 1e-3);
    }
    let rain = after(WATER, &[("source.mass", "(hypot(x - 0.41, y - 0.45) < 0.02)*t")]);
    assert_near(mean(&rain, "h") - 1.0, 4e-4 * PI * 0.125, 2e-3);
    let listed = after(WATER, &[("source.momentum", "['y*h', '-v + t']")]);
    let named = after(WATER, &[("source", "{ momentum_x = 'y*h', momentum_y = '-v + t' }")]);
    assert_eq!(listed.values, named.values);
    assert_near(mean(&named, "v"), (-0.5_f64).exp() - 0.5, 2e-3);
}

#[test]
fn a_cylinder_counts_whole_rings() {
    let sides =
        "{ all = 'wall', bottom = [{ where = 'x < 0.5', kind = 'flow', rate = 0.1, rho = 1 }, 'wall'] }";
    let result = run(GAS, &[("system.geometry", "cylindrical"), ("boundary", sides), ("time.end", "0.5")]);
    assert_near(result.balances[0].total, PI + 0.05, 1e-6);
}

#[test]
fn a_raster_gives_the_grid_the_bed_and_solids() {
    let shell = Shell::new();
    shell.write("bed.txt", RASTER);
    shell.write("n.asc", RASTER.replace("1 2", "0.01 0.02").replace("3 4 5", "0.03 0.04 0.05"));
    let text = "system = { name = 'shallow-water', bed = { file = 'bed.txt' }, manning = { file = 'n.asc' } }\n\
        initial = [{ level = 4.5, u = 0 }]\nboundary.all = { kind = 'level', level = 4.5 }\ntime.end = 20";
    shell.write("lake.toml", text);
    let lake = |settings: Settings| with(Case::load(shell.path("lake.toml")).unwrap(), settings);
    assert!(warnings(lake(&[])).contains("no data in 1 of 6 cells"));
    let result = finish(&lake(&[]));
    assert_eq!((&result.x[..], &result.y[..]), (&[105.0, 115.0, 125.0][..], &[5.0, 15.0][..]));
    assert!(distance(&result.bed.as_ref().unwrap()[..5], &[3.0, 4.0, 5.0, 1.0, 2.0]) < 1e-14);
    assert!(
        distance(&column(&result, "h")[..5], &[1.5, 0.5, 0.0, 3.5, 2.5]) < 1e-12
            && column(&result, "h")[5].is_nan()
    );
    assert_eq!(finish(&lake(&[("grid.cells", "6")])).shape, [6, 4]);
    assert_eq!(finish(&lake(&[("grid", "{ x = [100, 120] }")])).shape, [2, 2]);
    for (key, value, words) in [
        ("grid.x", "[90, 130]", "must cover 90 to 130"),
        ("grid", "{ x = [100, 130], cells = 3 }", "needs a [grid] with `y`"),
        ("output.gauges", "[[125, 15]]", "solid"),
        ("system.bed.column", "z", "unknown key"),
    ] {
        let error = lake(&[(key, value)]).run(RunOptions::new()).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }

    shell.expect(0, "run lake.toml --no-plot --out here");
    shell.write("bed.txt", RASTER.replace("3 4", "3 4.1"));
    assert!(shell.expect(2, "run lake.toml --out here --resume --set time.end=30").contains("system"));
    shell.write("n.asc", RASTER.replace("3 4", "3 -9999"));
    assert!(shell.expect(2, "run lake.toml").contains("no data at x = 115"));
}

#[test]
fn a_table_in_x_serves_a_mesh() {
    let mut ramp = case(WATER, &[("initial.0", "{ h = 1, u = 0 }")]);
    ramp.set_table("system.bed", &[0.0, 0.3, 0.3, 1.0], &[1.0, 1.0, 0.0, 0.0]).unwrap();
    assert_near(finish(&ramp).bed.unwrap().iter().sum::<f64>() / 256.0, 0.3, 1e-3);
}

#[test]
fn programs_give_functions_and_arrays() {
    let settings = [("solid", "[{ where = 'x > 0.75 and y > 0.75' }]"), ("time.end", "0.1")];
    let inflow = "{ all = 'wall', left = { kind = 'inflow', rho = 1, u = 'y*t', p = 1 } }";
    let typed = case(GAS, &[&settings[..], &[("initial.0.rho", "1 + x*y"), ("boundary", inflow)]].concat());
    let mut given = typed.clone();
    given.set_field("initial.0.rho", |[x, y, _], _| 1.0 + x * y).unwrap();
    given.set_field("boundary.left.u", |[_, y, _], t| y * t).unwrap();
    given.set_field("solid.0.where", |[x, y, _], _| f64::from(x.min(y) > 0.75)).unwrap();
    let open = |result: &RunResult| {
        column(result, "rho").iter().copied().filter(|rho| !rho.is_nan()).collect::<Vec<_>>()
    };
    let result = finish(&typed);
    assert!(open(&result).len() == 240 && distance(&open(&result), &open(&finish(&given))) < 1e-9);

    let mut again = case(GAS, &settings[..1]);
    again.set_cell_values("initial.0.rho", column(&result, "rho")).unwrap();
    assert!(distance(&open(&finish(&again)), &open(&result)) < 1e-14);
    again.set("solid.0.where", "x > 0.9").unwrap();
    assert!(again.run(RunOptions::new()).unwrap_err().to_string().contains("no data at x = 0.78"));
}

#[test]
fn what_has_no_effect_is_warned_of() {
    for (key, value, words) in [
        ("solid", "[{ where = 'hypot(x - 0.5, y - 0.5) < 0.02' }]", "solid 0 covers the centre of no cell"),
        ("initial", &dense("x > 2"), "piece 0 holds nowhere"),
        (
            "boundary",
            "{ all = 'wall', top = [{ where = 'y < 0.5', kind = 'outflow' }, 'wall'] }",
            "on the top",
        ),
        ("scheme", "{ name = 'grp5', cfl = 0.95 }", "not 0.95"),
    ] {
        let told = warnings(case(GAS, &[(key, value)]));
        assert!(told.contains(words), "{told}");
    }
    assert_eq!(warnings(case(GAS, &[("scheme", "{ name = 'grp5' }"), ("initial", &dense("x < 1e-6"))])), "");
}

#[test]
fn bad_input_is_refused_at_its_place() {
    let side = |entry: &str| format!("{{ all = 'wall', top = {entry} }}");
    let refuse = |text: &str, settings: Settings, words: &str| {
        let error = case(text, settings).run(RunOptions::new()).map(drop).expect_err(words);
        let message = error.to_string();
        assert!(
            error.kind() == ErrorKind::Input && message.contains(words) && message.contains("-->"),
            "{message}"
        );
    };
    for (key, value, words) in [
        ("grid.cells", "[4, 4, 4]", "3 counts"),
        ("grid.cells", "[4, 0.5]", "whole number"),
        ("grid.cells", "[1e8, 1e8]", "at most 2147483648 cells"),
        ("grid.y", "[1, 0]", "larger y"),
        ("grid", "{ x = [0, 1], z = [0, 1], cells = 4 }", "needs `y`"),
        ("constants.y", "1", "axis of the grid"),
        ("initial.0.rho", "1 + z", "has no `z`"),
        ("initial.0.rho", "1 + t", "not on `t`"),
        ("initial.0.rho", "y - 0.5", "y = 0."),
        ("initial.0.v", "log(x - 0.5)", "finite"),
        ("initial.0.w", "0", "unknown key"),
        ("initial.0.where", "x < 1", "last piece"),
        ("initial", "[{ rho = 1, u = 0, p = 1 }, { rho = 1, u = 0, p = 1 }]", "needs `where`"),
        ("initial", &dense("x - 0.5"), "true or false"),
        ("initial", &dense("sqrt(x - 0.5) < 1"), "NaN"),
        ("solid", "[{ where = 'x < 2' }]", "solid"),
        ("solid", "[{ where = 'x < t' }]", "not on `t`"),
        ("boundary", "{ left = 'wall', right = 'wall', top = 'wall' }", "needs `bottom`"),
        ("boundary", "{ all = 'wall', front = 'wall' }", "has no `z`"),
        ("boundary", &side("'periodic'"), "periodic"),
        ("boundary", &side("[]"), "from 1 to"),
        ("boundary", &side("['wall', 'outflow']"), "needs `where`"),
        ("boundary", &side("{ where = 'x < 0.5', kind = 'wall' }"), "has no `where`"),
        ("boundary", &side("{ kind = 'inflow', rho = 1, u = 0, p = 1 }"), "needs `v`"),
        ("boundary", &side("{ kind = 'flow', rate = 'x' }"), "not on `x`"),
        ("boundary", &side("{ kind = 'flow', rate = -1 }"), "gas enters here"),
        ("boundary", &side("{ kind = 'pressure', p = '1.5 - x - t' }"), "t = 0."),
        ("system.acceleration", "-1", "is a list here"),
        ("system.acceleration", "[0, 'log(y - 0.5)']", "must be finite"),
        ("system.geometry", "spherical", "one dimension"),
        ("system.area", "1 + x", "one dimension"),
        ("system.darcy", "0.02", "one dimension"),
        ("system", "{ name = 'mhd', gamma = 2, bx = 1 }", "one dimension"),
        ("system", "{ name = 'relativistic', gamma = 1.5 }", "one dimension"),
        ("materials", "{ air = { gamma = 1.4 } }", "one dimension"),
        ("piston", "{ at = 0.5, u = 1 }", "one dimension"),
        ("scheme.track", "true", "one dimension"),
        ("source.momentum", "1", "is a list here"),
        ("source", "{ momentum = [1, 1], momentum_y = 1 }", "together"),
        ("output.gauges", "[0.5, 0.5]", "is a point"),
        ("output.gauges", "[[0.5, 2]]", "on the grid"),
        ("exact.rho", "log(y - 0.5)", "finite"),
    ] {
        refuse(GAS, &[("time.end", "1"), (key, value)], words);
    }
    refuse(GAS, &[("system.geometry", "cylindrical"), ("grid.x", "[-1, 1]")], "radius");
    refuse(GAS, &[("system.geometry", "cylindrical"), SPACE], "planar");
    refuse(GAS, &[("solid", "[{ where = 'x > 0.5' }]"), ("output.gauges", "[[0.51, 0.5]]")], "solid cell");
    refuse(WATER, &[SPACE], "one or two dimensions");
    refuse(WATER, &[("system.width", "2")], "one dimension");
    refuse(WATER, &[("system.manning", "x - 0.5")], "zero or positive");
    let line = ("grid", "{ x = [0, 1], cells = 8 }");
    refuse(GAS, &[line, ("initial", &dense("x < 0.5"))], "`until`");
    refuse(GAS, &[line, ("solid", "[{ where = 'x < 0.5' }]")], "with `y`");
    refuse(GAS, &[line, ("initial.0.rho", "1 + y")], "has no `y`");

    let shell = Shell::new();
    for command in ["riemann", "grp"] {
        assert!(shell.expect(2, &format!("{command} explosion")).contains("one dimension"));
    }
    let huge = case(GAS, &[SPACE, ("grid.cells", "1290"), ("time.end", "1"), ("output.every", "1e-4")])
        .run(RunOptions::new().keep_history(true));
    assert_eq!(huge.unwrap_err().kind(), ErrorKind::Memory);
}

#[test]
fn an_exact_solution_is_averaged_like_the_data() {
    let state = "{ rho = '1 + x*y^2', u = 'x', v = 'y*x', p = '2 - y' }";
    let settings =
        [("initial.0", state), ("solid", "[{ where = 'x + y < 0.5' }]"), ("system.geometry", "cylindrical")];
    for (exact, count) in [(state, 4), ("{ rho = '1 + x*y^2 + t' }", 1)] {
        let errors = run(GAS, &[&settings[..], &[("exact", exact), ("scheme.name", "grp5")]].concat())
            .comparison
            .unwrap()
            .errors;
        assert!(errors.len() == count && errors.iter().all(|error| error.max < 1e-13), "{errors:?}");
    }
}

#[test]
fn a_study_without_an_exact_solution_finds_the_same_errors() {
    let wave = "1 + 0.2*sin(2*pi*(x + y - 3*t))";
    let state = format!("{{ rho = '{}', u = 1, v = 2, p = 1 }}", wave.replace("- 3*t", ""));
    let settings =
        [("initial.0", &*state), ("boundary.all", "periodic"), ("time.end", "0.1"), ("grid.cells", "[2, 3]")];
    let study = |more: Settings| {
        case(GAS, &[&settings, more].concat())
            .converge(&[Method::Grp2], &[12, 24], RunOptions::new())
            .unwrap()
    };
    let (own, exact) = (study(&[]), study(&[("exact.rho", wave)]));
    assert!(exact.is_exact && own.reference.contains("96x144") && own.rows[1].shape == [24, 36]);
    assert_near(own.rows[1].errors[0].l1, exact.rows[1].errors[0].l1, 1e-2);
    assert!(exact.rows[1].orders[0].l1 > 1.7);

    // With no step taken, a finer run must coarsen to the very data, kinetic energy and all.
    let sheared =
        [("initial.0", "{ rho = '1 + x', u = 'y', v = '3*x', p = 1 }"), ("system.geometry", "cylindrical")];
    let rows = case(GAS, &sheared).converge(&[Method::Grp5], &[4], RunOptions::new()).unwrap().rows;
    assert!(rows[0].errors.iter().all(|error| error.max < 1e-13), "{rows:?}");

    let shell = Shell::new();
    let report = shell.json("converge vortex --cells 8x4,16x8 --no-plot");
    assert_eq!(
        (&report["rows"][1]["shape"], &report["rows"][1]["cells"]),
        (&serde_json::json!([16, 8]), &128.into())
    );
    assert!(shell.expect(2, "converge vortex --cells 8x4,16x16").contains("proportion"));
}

#[test]
fn a_dry_run_foresees_the_steps_and_the_disk() {
    let shell = Shell::new();
    let foreseen = shell.json("run explosion --cells 96 --dry-run");
    assert!(!shell.path("explosion-out").exists());
    let steps = shell.json("run explosion --cells 96 --no-plot")["steps"].as_f64().unwrap();
    assert_near(foreseen["steps"].as_f64().unwrap(), steps, 0.2);
    let files = std::fs::read_dir(shell.path("explosion-out")).unwrap();
    let bytes: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
    assert_near(foreseen["disk_bytes"].as_f64().unwrap(), bytes as f64, 0.1);
    assert!(shell.expect(2, "run explosion --dry-run --set initial.1.p=x").contains("x = -"));
}

#[test]
fn a_resume_notices_each_change_to_the_past() {
    let shell = Shell::new();
    let sides = "boundary = { all = 'wall', right = [{ where = 'y < 0.5', kind = 'inflow', rho = '1 + y*t', u = -1, p = 1 }, \
        { kind = 'pressure', p = '1 + t' }] }\nsolid = [{ where = 'y > 0.9' }]\n";
    shell.write("case.toml", format!("{GAS}\n{sides}"));
    shell.expect(0, "run case.toml --no-plot --out here --set time.end=0.1");
    let resume = |status, change: &str| {
        shell.expect(
            status,
            &format!("run case.toml --no-plot --out here --resume --set time.end=0.2 --set {change}"),
        )
    };
    for (change, part) in [
        ("boundary.right.0.where=y<0.6", "boundaries"),
        ("boundary.right.0.rho=1+y*t*(y>0.1)", "boundaries"),
        ("boundary.right.1.p=1+2*t", "boundaries"),
        ("boundary.top=outflow", "boundaries"),
        ("solid.0.where=y>0.8", "grid"),
        ("grid.y=[0,1.01]", "grid"),
        ("initial.0.v=y", "initial"),
        ("system.geometry=cylindrical", "system"),
        ("system.acceleration=[0,1]", "system"),
        ("output.gauges=[[0.1,0.1]]", "gauges"),
    ] {
        assert!(resume(2, change).contains(part), "{change}");
    }
    resume(0, "boundary.right.1.p=1+min(t,0.15)");
}
