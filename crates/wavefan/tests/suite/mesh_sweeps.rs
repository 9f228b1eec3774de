//! Seeded random problems on a mesh, whose answers are judged.

use crate::mesh_support::*;
use crate::support::*;
use fastrand::Rng;
use wavefan::{
    Boundary, Grid, InstructionSet, Mesh, MeshProblem, MeshSide, Method, Model, Patch, Point, Problem, Scheme,
};

/// Runs `judge` for the seeds of a sweep, and lists all that fail.
fn sweep(full: usize, judge: impl Fn(&mut Rng) + std::panic::RefUnwindSafe) {
    let fails = |&seed: &u64| std::panic::catch_unwind(|| judge(&mut Rng::with_seed(seed))).is_err();
    let failed: Vec<u64> = (0..sweep_size(full) as u64).filter(fails).collect();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

fn method(rng: &mut Rng) -> Method {
    Method::ALL[rng.usize(..4).max(rng.usize(..4))]
}

/// A system with the range of the densities and the pressures to draw, and whether it can be empty.
struct Fluid {
    model: Model,
    ranges: [[f64; 2]; 2],
    may_be_empty: bool,
}

impl Fluid {
    fn draw(rng: &mut Rng) -> Self {
        let fluids = [
            (AIR, [[1e-3, 1.0], [1e-4, 1.0]], true),
            (MONATOMIC, [[0.1, 3.0], [0.1, 3.0]], false),
            (DENSE_GAS, [[0.05, 3.0], [0.01, 10.0]], false),
            (LIQUID, [[900.0, 1200.0], [1e5, 1e9]], false),
            (JWL, [[0.5, 2.0], [1.0, 10.0]], false),
            (WATER, [[1e-3, 5.0], [1.0; 2]], true),
        ];
        let (system, ranges, may_be_empty) = fluids[rng.usize(..fluids.len())];
        Self { model: model(system), ranges, may_be_empty }
    }

    fn sound(&self, line: &[f64]) -> f64 {
        if line[0] == 0.0 {
            0.0
        } else {
            self.model.riemann(line, line).unwrap().waves().last().unwrap().speeds[1]
        }
    }

    /// A state at rest along a line, and so many velocities.
    fn state(&self, rng: &mut Rng, dimensions: usize) -> (Vec<f64>, Vec<f64>) {
        let [rho, p] = self.ranges.map(|[from, to]| logarithmic(rng, from, to));
        let share = if self.may_be_empty && rng.u8(..8) == 0 { 0.0 } else { 1.0 };
        let line = [share * rho, 0.0, share * p][..self.model.variables().len()].to_vec();
        let speed = self.sound(&line) * if self.may_be_empty { logarithmic(rng, 0.1, 6.0) } else { 0.25 };
        (line, (0..dimensions).map(|_| speed * uniform(rng, -1.0, 1.0)).collect())
    }
}

/// A state in each quadrant or octant of a box, which may hold a solid.
struct Quadrants {
    fluid: Fluid,
    mesh: Mesh,
    method: Method,
    states: Vec<Vec<f64>>,
    /// Where they meet, and the centre of any solid, in cells.
    meeting: [usize; 3],
    solid: Option<[usize; 3]>,
    /// For each axis and end: 0 for a wall, 1 for an outflow and 2 for a periodic side.
    sides: [[u8; 2]; 3],
    end: f64,
}

impl Quadrants {
    fn draw(rng: &mut Rng, shape: &[usize]) -> Self {
        let fluid = Fluid::draw(rng);
        let shape = &shape[..if fluid.model.variables_in(3).is_some() { shape.len() } else { 2 }];
        let axes: Vec<Grid> =
            shape.iter().map(|&cells| Grid::new(0.0, logarithmic(rng, 0.5, 2.0), cells)).collect();
        let states: Vec<_> = (0..1 << shape.len()).map(|_| fluid.state(rng, shape.len())).collect();
        let speed = states
            .iter()
            .map(|(line, velocities)| fluid.sound(line) + largest(velocities))
            .fold(1e-3, f64::max);
        let cell =
            |rng: &mut Rng| [0, 1, 2].map(|axis| shape.get(axis).map_or(0, |&cells| rng.usize(1..cells)));
        Self {
            mesh: mesh(&axes),
            method: method(rng),
            states: states.iter().map(|(line, velocities)| state(line, velocities)).collect(),
            meeting: cell(rng),
            solid: (rng.u8(..3) == 0).then(|| cell(rng)),
            sides: [(); 3].map(|()| if rng.u8(..4) == 0 { [2; 2] } else { [rng.u8(..2), rng.u8(..2)] }),
            end: uniform(rng, 0.2, 0.6) / speed,
            fluid,
        }
    }

    /// The problem, or its mirror image along an axis.
    fn problem(&self, mirror: Option<usize>) -> MeshProblem<'_> {
        let axes = self.mesh.axes();
        let index = move |point: Point, axis: usize| {
            let index = (point[axis] / axes[axis].face(1)) as usize;
            if mirror == Some(axis) { axes[axis].cells() - 1 - index } else { index }
        };
        let mut problem = on(self.mesh, self.method).initial(move |point| {
            let quadrant: usize = (0..axes.len())
                .map(|axis| usize::from(index(point, axis) >= self.meeting[axis]) << axis)
                .sum();
            let mut state = self.states[quadrant].clone();
            mirror.into_iter().for_each(|axis| state[1 + axis] *= -1.0);
            state
        });
        if let Some(centre) = self.solid {
            problem = problem.solid(move |point| {
                (0..axes.len()).map(|axis| index(point, axis).abs_diff(centre[axis])).sum::<usize>() < 3
            });
        }
        for &side in &MeshSide::ALL[..2 * axes.len()] {
            let kind =
                self.sides[side.axis()][(side as usize % 2) ^ usize::from(mirror == Some(side.axis()))];
            problem = problem.boundary(
                side,
                Patch::new([Boundary::wall, Boundary::outflow, Boundary::periodic][usize::from(kind)]()),
            );
        }
        problem
    }
}

#[test]
fn random_riemann_problems_conserve_and_mirror() {
    sweep(2000, |rng| {
        let shape = if rng.u8(..5) == 0 {
            vec![rng.usize(4..16), rng.usize(4..16), rng.usize(4..16)]
        } else {
            vec![rng.usize(5..48), rng.usize(5..48)]
        };
        let case = Quadrants::draw(rng, &shape);
        let (model, mesh, dimensions) = (&case.fluid.model, &case.mesh, case.mesh.axes().len());
        let (before, after) =
            (solved(model, &case.problem(None), 0.0), solved(model, &case.problem(None), case.end));
        for cell in (0..mesh.cells()).filter(|&cell| !before[0][cell].is_nan()) {
            let state: Vec<f64> = after.iter().map(|values| values[cell]).collect();
            model.check(&[&state[..2], &state[1 + dimensions..]].concat()).unwrap();
            assert!(state.iter().all(|value| value.is_finite()));
        }
        let mass = |density: &[f64]| density.iter().filter(|value| !value.is_nan()).sum::<f64>();
        if !case.sides[..dimensions].as_flattened().contains(&1) {
            assert!((mass(&after[0]) - mass(&before[0])).abs() <= 1e-12 * mass(&before[0]));
        }
        let axis = rng.usize(..dimensions);
        let image = flipped(mesh, &solved(model, &case.problem(Some(axis)), case.end)[0], axis);
        let asymmetry = mean_distance(&after[0], &image) * mesh.cells() as f64;
        // Next to a vacuum, round-off can tip a switch.
        let allowed = if case.fluid.may_be_empty { 1e-3 } else { 1e-6 };
        assert!(asymmetry <= allowed * mass(&before[0]), "asymmetry {:e}", asymmetry / mass(&before[0]));
    });
}

#[test]
fn random_problems_have_the_same_bits_on_any_threads_and_after_a_restore() {
    sweep(200, |rng| {
        let shape = if rng.bool() {
            vec![rng.usize(26..36), rng.usize(26..36), rng.usize(26..36)]
        } else {
            vec![rng.usize(100..300), rng.usize(170..200)]
        };
        let case = Quadrants::draw(rng, &shape);
        let sets: Vec<_> = InstructionSet::ALL.iter().copied().filter(|set| set.is_available()).collect();
        let set = sets[rng.usize(..sets.len()).max(rng.usize(..sets.len()))];
        let start = |threads| {
            case.fluid.model.simulate_mesh(&case.problem(None).threads(threads).instruction_set(set)).unwrap()
        };
        let saved = |run: &mut wavefan::MeshSimulation, steps: usize| {
            (0..steps).for_each(|_| run.step(case.end).unwrap());
            let mut numbers = Vec::new();
            let Ok(()) = run.checkpoint(|part| {
                numbers.extend(part);
                Ok::<_, std::convert::Infallible>(())
            });
            numbers
        };
        let (mut whole, mut resumed) = (start(1), start(3));
        resumed.restore(&saved(&mut whole, rng.usize(..7))).unwrap();
        let [whole, resumed] = [&mut whole, &mut resumed]
            .map(|run| saved(run, 4).into_iter().map(f64::to_bits).collect::<Vec<_>>());
        assert!(whole == resumed);
    });
}

#[test]
fn a_random_jump_along_any_axis_is_as_accurate_as_on_a_line() {
    const CELLS: usize = 80;
    sweep(1500, |rng| {
        let (fluid, method) = (Fluid::draw(rng), method(rng));
        let dimensions = if fluid.model.variables_in(3).is_some() { rng.usize(2..=3) } else { 2 };
        let (axis, line, sides) = (
            rng.usize(..dimensions),
            Grid::new(-1.0, 1.0, CELLS),
            [(); 2].map(|()| fluid.state(rng, dimensions)),
        );
        let [left, right] = sides.each_ref().map(|(rest, velocities)| state(rest, &velocities[axis..=axis]));
        let exact = fluid.model.riemann(&left, &right).unwrap();
        let speeds: Vec<f64> = exact.waves().iter().flat_map(|wave| wave.speeds).collect();
        let end = 0.8 / largest(&speeds).max(1e-3);

        let axes: Vec<Grid> = (0..dimensions)
            .map(|other| if other == axis { line } else { Grid::new(0.0, 1e3, rng.usize(1..4)) })
            .collect();
        let (mesh, [first, second]) =
            (mesh(&axes), sides.each_ref().map(|(rest, velocities)| state(rest, velocities)));
        let found = solved(
            &fluid.model,
            &on(mesh, method).initial_where(|point| point[axis] < 0.0, |_| &first).initial(|_| &second),
            end,
        );
        let problem =
            Problem::new(line).initial_until(0.0, |_| &left).initial(|_| &right).scheme(Scheme::new(method));
        let mut own = fluid.model.simulate(&problem).unwrap();
        own.advance_to(end).unwrap();

        // The mean of a function of the exact state in each cell of the line.
        let truth = |of: &dyn Fn(&[f64], f64) -> f64| -> Vec<f64> {
            let at = |cell: usize, point: u32| {
                (line.face(cell) + (f64::from(point) + 0.5) / 4.0 / CELLS as f64) / end
            };
            (0..CELLS)
                .map(|cell| {
                    (0..8).map(|point| of(&exact.sample(at(cell, point)), at(cell, point))).sum::<f64>() / 8.0
                })
                .collect()
        };
        let spread = |truth: &[f64]| {
            (0..mesh.cells()).map(|cell| truth[place(&mesh, cell, axis).0]).collect::<Vec<_>>()
        };
        let density = truth(&|state, _| state[0]);
        let (error, allowed) =
            (mean_distance(&found[0], &spread(&density)), mean_distance(&own.values()[0], &density));
        // Shear that a cell mixes turns into heat, which displaces fluid.
        let shears: Vec<f64> = (0..dimensions)
            .filter(|&other| other != axis)
            .map(|other| first[1 + other] - second[1 + other])
            .collect();
        let sounds = sides.each_ref().map(|side| fluid.sound(&side.0));
        let heat =
            if left.len() > 2 { (largest(&shears) / sounds[0].min(sounds[1])).powi(2).min(1.0) } else { 0.0 };
        let size = largest(&density);
        assert!(
            error <= 1.5 * allowed + (1e-3 + 0.05 * heat) * size,
            "error {error:e} against {allowed:e}, size {size}, heat {heat}"
        );

        // Each side's fluid keeps its velocities across the line.
        let contact = (0..60).fold([-1.0 / end, 1.0 / end], |[low, high], _| {
            let middle = 0.5 * (low + high);
            let state = exact.sample(middle);
            if if state[0] == 0.0 { left[0] == 0.0 } else { state[1] > middle } {
                [middle, high]
            } else {
                [low, middle]
            }
        });
        for other in (0..dimensions).filter(|&other| other != axis) {
            let momentum = truth(&|state, speed| {
                state[0] * if speed < contact[0] { first[1 + other] } else { second[1 + other] }
            });
            let carried: Vec<f64> = found[0].iter().zip(&found[1 + other]).map(|(rho, v)| rho * v).collect();
            let speed = largest([&first[1 + other], &second[1 + other]]);
            let smeared = if method == Method::Godunov { 0.12 } else { 0.04 };
            assert!(mean_distance(&carried, &spread(&momentum)) <= speed * (error + smeared * size));
        }
    });
}

/// Terrain on the unit square with hills, steps and roughness, mirrored along x for a `direction` of -1.
fn terrain(rng: &mut Rng) -> impl Fn(Point, f64) -> f64 + Copy + Sync + use<> {
    let waves = [(); 4].map(|()| {
        [
            logarithmic(rng, 0.02, 0.5),
            logarithmic(rng, 2.0, 200.0),
            logarithmic(rng, 2.0, 200.0),
            uniform(rng, 0.0, 6.0),
        ]
    });
    let (step, slope) = (
        [uniform(rng, -0.4, 0.4), uniform(rng, -0.5, 0.5), uniform(rng, -1.0, 1.0)],
        uniform(rng, -1.0, 1.0),
    );
    let datum = [0.0, 0.0, -3.0, 250.0][rng.usize(..4)];
    move |[x, y, _], direction| {
        let x = direction * x;
        let hills: f64 = waves
            .iter()
            .map(|[height, k, l, phase]| {
                height * (k * x + phase).sin() * (l * y).cos() * 4.0 / k.max(*l).max(16.0).sqrt()
            })
            .sum();
        datum + hills + slope * y + if x + step[2] * y > step[1] { step[0] } else { 0.0 }
    }
}

#[test]
fn random_rough_lakes_stay_still_and_floods_over_them_gain_no_energy() {
    sweep(750, |rng| {
        let (water, method, bed) = (model(WATER), method(rng), terrain(rng));
        let mesh = centred(0.5, &[rng.usize(3..32), rng.usize(3..32)]);
        let level = bed([0.1, -0.2, 0.0], 1.0) + logarithmic(rng, 0.01, 2.0);
        let (has_pier, is_open) = (rng.bool() && mesh.cells() > 30, rng.u8(..3));
        let problem = |direction: f64, rise: f64| {
            let surface = move |[x, y, _]: Point| {
                level + if (direction * x - 0.2).hypot(y) < 0.23 { rise } else { 0.0 }
            };
            let problem = on(mesh, method).bed(move |point| bed(point, direction));
            let problem =
                problem.solid(move |[x, y, _]| has_pier && (direction * x + 0.213).abs() < 0.1 && y > 0.07);
            problem.initial(move |point| [(surface(point) - bed(point, direction)).max(0.0), 0.0, 0.0])
        };
        let sides = [Boundary::wall(), Boundary::outflow(), Boundary::periodic()];
        let lake = problem(1.0, 0.0).other_boundaries(&sides[usize::from(is_open)]);
        let (before, after) = (solved(&water, &lake, 0.0), solved(&water, &lake, 0.5));
        assert!(
            mean_distance(&before[0], &after[0]) < 1e-12,
            "the lake moves by {:e}",
            mean_distance(&before[0], &after[0])
        );
        let speeds = after[1].iter().chain(&after[2]).filter(|speed| !speed.is_nan());
        assert!(largest(speeds) < 1e-9);

        let (rise, end) = (logarithmic(rng, 0.05, 2.0), uniform(rng, 0.1, 0.5));
        let flood =
            |direction, end| advanced(&water, &problem(direction, rise).other_boundaries(&sides[0]), end);
        let [mut start, mut run] = [0.0, end].map(|time| flood(1.0, time));
        let (floors, before, after) =
            (run.bed().unwrap().to_vec(), start.values().unwrap(), run.values().unwrap());
        let open = || (0..mesh.cells()).filter(|&cell| !floors[cell].is_nan());
        let lowest = open().map(|cell| floors[cell]).fold(f64::INFINITY, f64::min);
        let energy = |values: &[Vec<f64>]| -> f64 {
            let own = |cell: usize| [0, 1, 2].map(|variable| values[variable][cell]);
            open()
                .map(|cell| (own(cell), floors[cell] - lowest))
                .map(|([h, u, v], floor)| h * (0.5 * (u * u + v * v) + 9.81 * (0.5 * h + floor)))
                .sum()
        };
        // A puddle of a few cells also slides down the slope inside them.
        let is_puddle = before[0].iter().filter(|&&depth| depth > 0.0).count() < 10;
        assert!(
            is_puddle || energy(&after) <= 1.002 * energy(&before),
            "the energy grows by {}",
            energy(&after) / energy(&before)
        );
        assert!(open().all(|cell| after[0][cell] >= 0.0));
        assert!(
            (run.balances()[0].total - start.balances()[0].total).abs() <= 1e-12 * start.balances()[0].total
        );
        let image = flipped(&mesh, &flood(-1.0, end).values().unwrap()[0], 0);
        assert!(
            mean_distance(&after[0], &image) <= 1e-3 * rise,
            "asymmetry {:e}",
            mean_distance(&after[0], &image) / rise
        );
    });
}
