//! Friction, width, rain, thin sheets and moving shores.

use crate::support::*;
use fastrand::Rng;
use std::fmt::Write;
use wavefan::{Case, Method, RunResult};

const G: f64 = 9.81;

type Curve = fn(f64) -> f64;

/// A steady river of MacDonald's (1996) kind: its depth is chosen, and its bed follows.
struct Reach {
    length: f64,
    depth: Curve,
    width: Option<(&'static str, Curve)>,
    inflow: f64,
    rain: f64,
    manning: f64,
}

impl Reach {
    fn bed_slope(&self, x: f64) -> f64 {
        let slope = |f: &dyn Fn(f64) -> f64| (f(x + 1e-3) - f(x - 1e-3)) / 2e-3;
        let width = |x| self.width.map_or(1.0, |width| width.1(x));
        let (h, b) = ((self.depth)(x), width(x));
        let (u, radius) = (
            (self.inflow + self.rain * x) / (b * h),
            if self.width.is_some() { b * h / (b + 2.0 * h) } else { h },
        );
        (u * u / (G * h) - 1.0) * slope(&self.depth) + u * u * slope(&width) / (G * b)
            - 2.0 * u * self.rain / (G * h)
            - (self.manning * u).powi(2) / radius.powf(4.0 / 3.0)
    }

    /// Dry at first, with the bed in a table. Also gives the bed's height at the inlet.
    fn case(&self, shell: &Shell, end: f64) -> (Case, f64) {
        let (mut table, mut bed, dx) = (format!("x,bed\n{},0\n", self.length), 0.0, self.length / 8000.0);
        for x in (0..8000).rev().map(|row| f64::from(row) * dx) {
            bed -=
                dx / 6.0 * (self.bed_slope(x) + 4.0 * self.bed_slope(x + 0.5 * dx) + self.bed_slope(x + dx));
            writeln!(table, "{x},{bed}").unwrap();
        }
        shell.write("bed.csv", table);
        let (inlet, outlet) = (
            format!("{{ kind = 'flow', rate = {} }}", self.inflow),
            format!("{{ kind = 'depth', h = {} }}", (self.depth)(self.length)),
        );
        let mut case = with(
            problem(WATER, &[&[0.0, 0.0]], end),
            &[
                ("system.bed", &format!("{{ file = '{}' }}", shell.path("bed.csv").display())),
                ("system.manning", &self.manning.to_string()),
                ("source.mass", &self.rain.to_string()),
                ("grid.x", &format!("[0, {}]", self.length)),
                ("boundary", &ends(&inlet, &outlet, 1.0)),
            ],
        );
        self.width.iter().for_each(|width| case.set("system.width", width.0).unwrap());
        (case, bed)
    }

    /// The mean and the largest relative error of the depth.
    fn errors(&self, result: &RunResult) -> [f64; 2] {
        let (half, width) =
            (0.5 * (result.x[1] - result.x[0]), |x| self.width.map_or(1.0, |width| width.1(x)));
        let errors: Vec<f64> = (result.x.iter().zip(&result.values[0]))
            .map(|(x, h)| {
                let [a, b] = [x - half / 3_f64.sqrt(), x + half / 3_f64.sqrt()];
                (h * (width(a) + width(b)) / (width(a) * (self.depth)(a) + width(b) * (self.depth)(b)) - 1.0)
                    .abs()
            })
            .collect();
        [errors.iter().sum::<f64>() / errors.len() as f64, largest(&errors)]
    }

    fn check(&self, end: f64, inlet_bed: f64) {
        let shell = Shell::new();
        let (case, bed) = self.case(&shell, end);
        assert_near(bed, inlet_bed, 1e-6);
        for method in GRP {
            let [coarse, fine] = ["100", "200"].map(|cells| {
                let result = run(&case, method, &[("grid.cells", cells)]);
                assert_conserves(&result);
                self.errors(&result)
            });
            let order = (coarse[0] / fine[0]).log2();
            println!("{}: largest error {:.1e}, order {order:.2}", method.name(), fine[1]);
            assert!(fine[1] < 5e-3 && order > 1.9);
        }
    }
}

fn channel(inflow: f64, rain: f64) -> Reach {
    let depth = |x: f64| (4.0 / G).cbrt() * (1.0 + 0.5 * (-16.0 * (x / 1000.0 - 0.5).powi(2)).exp());
    Reach { length: 1000.0, depth, width: None, inflow, rain, manning: 0.033 }
}

#[test]
fn a_channel_that_is_nearly_critical_at_both_ends() {
    channel(2.0, 0.0).check(4000.0, 6.952245);
}

#[test]
fn a_channel_in_the_rain() {
    channel(1.0, 0.001).check(4000.0, 4.580031);
}

#[test]
fn a_torrent_passes_smoothly_between_high_and_low_order() {
    // Where it is steepest, the bed falls by over a quarter of the depth in a cell.
    let depth = |x: f64| (4.0 / G).cbrt() * (1.0 - 0.2 * (-36.0 * (x / 1000.0 - 0.5).powi(2)).exp());
    let (shell, reach) = (Shell::new(), Reach { depth, manning: 0.04, ..channel(2.5, 0.0) });
    let inlet = format!("{{ kind = 'inflow', h = {}, q = 2.5 }}", depth(0.0));
    let case = with(
        reach.case(&shell, 1000.0).0,
        &[("boundary", &ends(&inlet, "'outflow'", 1.0)), ("grid.cells", "200")],
    );
    for method in GRP {
        let largest = reach.errors(&run(&case, method, &[]))[1];
        assert!(largest < 1e-3, "{largest}");
    }
}

#[test]
fn a_channel_with_a_narrows() {
    let depth = |x: f64| 0.9 + 0.3 * (-20.0 * (x / 200.0 - 0.5).powi(2)).exp();
    let width: (_, Curve) =
        ("10 - 5*exp(-10*(x/200 - 0.5)^2)", |x| 10.0 - 5.0 * (-10.0 * (x / 200.0 - 0.5).powi(2)).exp());
    Reach { length: 200.0, depth, width: Some(width), inflow: 20.0, rain: 0.0, manning: 0.03 }
        .check(1500.0, 1.977048);
}

#[test]
fn water_sloshes_in_a_bowl_with_friction_and_leaves_no_racing_film() {
    // Sampson, Easton and Singh (2006), at t = 6000.
    let depth = |centre: f64| format!("max(0, 10*(1 - ((x - 5000 - {centre})/3000)^2))");
    let case = with(
        problem(WATER, &[&[&*depth(-1064.7243), "0"]], 6000.0),
        &[
            ("system.bed", "10*((x - 5000)/3000)^2"),
            ("source.momentum", "-0.001*h*u"),
            ("grid.x", "[0, 10000]"),
            ("exact.h", &depth(46.0435)),
            ("output.every", "100"),
            WALLS,
        ],
    );
    for method in GRP {
        let [coarse, fine] = ["100", "200"].map(|cells| run(&case, method, &[("grid.cells", cells)]));
        println!(
            "{}: error {:.1e}, order {:.2}",
            method.name(),
            error(&fine) / 4.0,
            (error(&coarse) / error(&fine)).log2()
        );
        assert_near(mean(&fine, "h", 2970.0, 3030.0), 5.348562, 1e-3);
        assert!((mean(&fine, "u", 4970.0, 5030.0) - 0.101767).abs() < 5e-3);
        // The shores are kinks, and shed the waves that set the error.
        assert!(error(&fine) < 4e-3 && error(&fine) < error(&coarse) / 3.0);
        assert!(fine.frames.iter().all(|frame| largest(&frame.values[1]) < 7.5));
    }
}

#[test]
fn films_at_a_shore_do_not_set_the_time_step() {
    each_method(&bundled("thacker", &[("grid.cells", "200")]), |_, result| {
        // The exact waves are no faster than this.
        let (speed, spacing) = (0.5 * G.sqrt() + (0.5 * G).sqrt(), result.x[1] - result.x[0]);
        assert!((result.counters.steps as f64) < 1.05 * result.time * speed / (0.9 * spacing));
    });
}

#[test]
fn a_sheet_of_any_depth_is_accelerated_in_full() {
    for (depth, direction) in [(1e-6, 1.0), (3e-3, -1.0), (3e-3, 1.0), (0.012, 1.0), (0.04, -1.0), (0.3, 1.0)]
    {
        let case = with(
            problem(WATER, &[&[depth, 0.0]], 0.5),
            &[("system.bed", &format!("{}*x", -0.15 * direction)), ("grid", "{ x = [0, 10], cells = 200 }")],
        );
        each_method(&case, |_, result| {
            assert!(departure(&between(result, "u", 3.0, 7.0), direction * 0.73575) < 1e-6, "{depth}");
            assert!(departure(&between(result, "h", 3.0, 7.0), depth) < 1e-6 * depth, "{depth}");
        });
    }
}

#[test]
fn a_jet_down_a_plane_settles_at_bernoullis_speed() {
    let case = with(
        problem(WATER, &[&[0.0, 0.0]], 30.0),
        &[
            ("system.bed", "2 - 0.15*x"),
            ("grid", "{ x = [0, 10], cells = 200 }"),
            ("boundary", "{ left = { kind = 'inflow', h = 0.02, u = 0.5 }, right = 'outflow' }"),
            ("output.extra", "['q']"),
        ],
    );
    each_method(&case, |_, result| {
        assert!(departure(&between(result, "q", 1.0, 10.0), 0.01) < 5e-5);
        assert_near(result.values[1][199], 5.477, 5e-3);
    });
}

#[test]
fn a_sheet_reaches_normal_flow_by_each_law_however_stiff() {
    for (depth, end) in [(0.1_f64, 1.0), (0.1, 5.0), (1e-3, 1.0), (1e-3, 5.0), (1e-6, 5.0)] {
        let radius = 0.5 * depth / (0.5 + 2.0 * depth);
        for (law, normal) in [
            ("manning = 0.03", depth.powf(2.0 / 3.0) * 0.05_f64.sqrt() / 0.03),
            ("chezy = 30", 30.0 * (0.05 * depth).sqrt()),
            ("darcy = 0.1", (80.0 * G * 0.05 * depth).sqrt()),
            ("manning = 0.03, width = 0.5", radius.powf(2.0 / 3.0) * 0.05_f64.sqrt() / 0.03),
            ("chezy = 30, width = 0.5", 30.0 * (0.05 * radius).sqrt()),
        ] {
            let system = format!("{{ name = 'shallow-water', bed = '-0.05*x', {law} }}");
            let case =
                with(problem(&system, &[&[depth, 0.0]], end), &[("grid", "{ x = [0, 1000], cells = 100 }")]);
            each_method(&case, |_, result| {
                assert_near(result.values[1][50], normal * (0.05 * G * end / normal).tanh(), 2e-3);
                assert_near(result.values[0][50], depth, 1e-9);
            });
        }
    }
}

#[test]
fn friction_never_reverses_a_flow() {
    for depth in [1.0_f64, 1e-2, 1e-4, 1e-8] {
        let case = with(
            problem(WATER, &[&[depth, -2.0]], 100.0),
            &[
                ("system.manning", "0.1"),
                ("grid", "{ x = [0, 1000], cells = 20 }"),
                ("output.gauges", "[500]"),
                PERIODIC,
            ],
        );
        each_method(&case, |_, result| {
            assert!(result.gauges[0].values[1].iter().all(|&u| u < 0.0));
            let exact = -2.0 / (1.0 + 2.0 * G * 0.01 * 100.0 / depth.powf(4.0 / 3.0));
            // A stiff step is accurate relative to the speed that it starts from.
            assert!((result.values[1][0] - exact).abs() < (0.05 * exact.abs()).max(1e-6));
        });
    }
}

#[test]
fn rain_runs_off_a_dry_slope_and_a_pond_soaks_away() {
    let slope = with(
        problem(WATER, &[&[0.0, 0.0]], 3000.0),
        &[
            ("system", "{ name = 'shallow-water', bed = '-0.02*x', manning = 0.03 }"),
            ("source.mass", "2e-5"),
            ("grid", "{ x = [0, 100], cells = 50 }"),
            ("boundary", "{ left = 'wall', right = 'outflow' }"),
            ("output.extra", "['q']"),
        ],
    );
    each_method(&slope, |_, result| {
        // The kinematic wave, which is within 1% here.
        assert_near(mean(result, "q", 78.0, 82.0), 1.6e-3, 5e-3);
        assert_near(mean(result, "h", 78.0, 82.0), (1.6e-3 * 0.03 / 0.02_f64.sqrt()).powf(0.6), 0.01);
    });
    let pond = with(
        problem(WATER, &[&["max(0, 0.1 - (x - 0.5)^2)", "0"]], 5.0),
        &[("system.bed", "(x - 0.5)^2"), ("source.mass", "-0.01"), ("grid.cells", "50"), WALLS],
    );
    each_method(&pond, |_, result| assert_near(largest(&result.values[0]), 0.05, 0.01));
    each_method(&with(pond, &[("time.end", "12")]), |_, result| assert!(largest(&result.values[0]) < 1e-12));
}

#[test]
fn a_flow_boundary_delivers_its_hydrograph_over_the_whole_width() {
    for direction in [1.0, -1.0] {
        let inlet = format!("{{ kind = 'flow', rate = '{direction}*0.3*sin(pi*t/2)^2' }}");
        let case = with(
            problem(WATER, &[&[1.0, 0.0]], 2.0),
            &[
                ("system.width", "2 + x"),
                ("system.manning", "0.03"),
                ("grid.cells", "50"),
                ("boundary", &ends(&inlet, "'wall'", direction)),
            ],
        );
        each_method(&case, |_, result| assert_near(result.balances[0].total, 2.5 + 0.3, 1e-5));
    }
}

#[test]
fn a_river_leaves_at_its_normal_depth_whatever_went_before() {
    let flood = "20 + 200*exp(-((t - 3000)/500)^2)";
    // Manning's formula gives these depths.
    for (slope, normal, start, rate, direction) in [
        (0.001, 1.645567, "h = 0", "20", 1.0),
        (0.001, 1.645567, "h = 0.5", "20", -1.0),
        (0.001, 1.645567, "h = 1.645567", flood, 1.0),
        (0.001, 1.645567, "level = -1.3", flood, -1.0),
        (0.03, 0.552, "h = 2", "20", 1.0),
        // A deep lake keeps its level instead. The last cell's bed lies at -1.475.
        (0.001, 3.475, "level = 2", flood, 1.0),
    ] {
        let system = format!(
            "{{ name = 'shallow-water', bed = '-{slope}*(750 + {direction}*x)', width = 10, manning = 0.03 }}"
        );
        let case = with(
            problem(&system, &[&[0.0, 0.0]], 15000.0),
            &[
                ("grid", "{ x = [-750, 750], cells = 30 }"),
                ("initial", &format!("[{{ {start}, u = 0 }}]")),
                (
                    "boundary",
                    &ends(
                        &format!("{{ kind = 'flow', rate = '{direction}*({rate})' }}"),
                        "'outflow'",
                        direction,
                    ),
                ),
            ],
        );
        println!("{start}");
        each_method(&case, |_, result| {
            assert_near(mean(result, "h", 700.0 * direction, 750.0 * direction), normal, 5e-3)
        });
    }
}

#[test]
fn a_pump_takes_no_more_than_comes_to_it() {
    for kind in ["kind = 'flow', rate", "kind = 'discharge', q"] {
        let case = with(
            problem(WATER, &[&[0.01, 0.0]], 1.0),
            &[("boundary", &ends("'wall'", &format!("{{ {kind} = 1 }}"), 1.0))],
        );
        // Ritter's flow through the site of a dam.
        let left = 0.01 - 8.0 / 27.0 * 0.01 * (0.01 * G).sqrt();
        each_method(&case, |_, result| assert_near(result.balances[0].total, left, 1e-3));
    }
}

#[test]
fn friction_does_not_dam_a_flood_on_level_ground() {
    for depth in [1.0, 0.0] {
        let case = with(
            problem(WATER, &[&[4.0, 0.0], &[depth, 0.0]], 12000.0),
            &[
                ("system.manning", "0.03"),
                ("grid", "{ x = [-300, 300], cells = 60 }"),
                ("boundary", "{ left = 'wall', right = 'outflow' }"),
            ],
        );
        each_method(&case, |_, result| assert!(departure(&result.values[0], depth) < 0.02 * (4.0 - depth)));
    }
}

#[test]
fn wind_and_evaporation_do_not_make_films_race_on_a_beach() {
    let beach = with(
        problem(WATER, &[&["max(0, 2 - 0.05*x)", "0"]], 60.0),
        &[
            ("system.bed", "0.05*x - 2"),
            ("grid", "{ x = [0, 60], cells = 100 }"),
            ("boundary", "{ left = { kind = 'level', level = '0.2*sin(t/2)' }, right = 'wall' }"),
        ],
    );
    for source in ["{ momentum = 1e-3 }", "{ mass = -1e-7 }", "{ mass = -1e-4 }"] {
        each_method(&with(beach.clone(), &[("source", source)]), |method, result| {
            assert!(result.counters.steps < run(&beach, method, &[]).counters.steps * 11 / 10, "{source}");
            assert!(largest(&result.values[1]) < 3.0, "{source}");
        });
    }
}

#[test]
fn floods_over_random_ground_gain_no_more_speed_than_their_fall_gives() {
    let mut faults = Vec::new();
    for seed in 0..sweep_size(1500) {
        let mut rng = Rng::with_seed(seed as u64);
        let (cells, method) = (rng.usize(30..70), Method::ALL[seed % 4]);
        let bed = format!("0.01*({}) - {}*x", relief(&mut rng, cells, 1.0), 0.05 * rng.f64().powi(2));
        let width = format!("exp({})", relief(&mut rng, cells, 1.0));
        let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
        let case = with(
            problem(WATER, &[&[0.0, 0.0]], 12.0),
            &[
                ("grid.cells", &cells.to_string()),
                ("system.bed", &bed),
                ("system.width", if seed % 3 == 0 { "1" } else { &width }),
                ("system.manning", pick(&["0", "0.01", "0.05"])),
                ("source", pick(&["{}", "{}", "{ mass = 1e-4 }", "{ mass = -1e-4 }", "{ momentum = 1e-5 }"])),
                (
                    "initial",
                    pick(&["[{ h = 0, u = 0 }]", "[{ level = 0, u = 0 }]", "[{ h = 0.003, u = -0.1 }]"]),
                ),
                (
                    "boundary.left",
                    pick(&[
                        "wall",
                        "{ kind = 'flow', rate = 3e-4 }",
                        "{ kind = 'level', level = '0.01*sin(t)' }",
                    ]),
                ),
                (
                    "boundary.right",
                    pick(&[
                        "wall",
                        "outflow",
                        "{ kind = 'depth', h = 0.005 }",
                        "{ kind = 'flow', rate = 1e-3 }",
                    ]),
                ),
            ],
        );
        let result = run(&case, method, &[]);
        assert_conserves(&result);
        // No head here reaches 0.2, whose fall gives 2.
        let [depth, speed] = [0, 1].map(|v| largest(&result.values[v]));
        if depth > 0.2 || speed > 2.0 || result.counters.steps as f64 > 12.0 * 3.0 * cells as f64 {
            faults.push(format!("{method:?}: depth {depth}, speed {speed}\n{}", case.text()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.concat());
}
