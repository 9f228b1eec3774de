//! Properties of the Riemann and GRP solvers on random data.

use crate::support::*;
use proptest::prelude::*;
use wavefan::{Batch, Case, ErrorKind, GrpProblem, InstructionSet, SolveError};

/// Quadratic data of a gas: rows of Taylor coefficients for ρ, u and p.
fn gas_side() -> impl Strategy<Value = [[f64; 3]; 3]> {
    (-2.0..2.0, -1.5..1.5, -2.0..2.0, prop::array::uniform6(-1.0..1.0)).prop_map(
        |(rho, u, p, d): (f64, f64, f64, [f64; 6])| {
            [
                [1.0, d[0], d[1]].map(|term| term * rho.exp()),
                [u, d[2], d[3]],
                [1.0, d[4], d[5]].map(|term| term * p.exp()),
            ]
        },
    )
}

fn gamma() -> impl Strategy<Value = f64> {
    let near_a_pole = (prop::sample::select(vec![5.0 / 3.0, 2.0, 3.0]), -12..-2)
        .prop_map(|(pole, power)| pole + 10_f64.powi(power));
    prop_oneof![1.05..5.0, near_a_pole, Just(1.0 + 1e-6), Just(5.0 / 3.0)]
}

#[track_caller]
fn assert_rows_agree(a: &[Vec<f64>], b: &[Vec<f64>], tolerance: f64) {
    for (a, b) in a.iter().zip(b) {
        assert!(distance(a, b) <= tolerance * largest(b), "{a:?} is not {b:?}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn closed_forms_match_the_general_solver(left in gas_side(), right in gas_side(), gamma in gamma(), area in prop::array::uniform2(-1.0..1.0)) {
        let problem = GrpProblem::new(&left, &right).area(&[1.0, area[0], area[1]]);
        let closed = model(&format!("{{ name = 'euler', gamma = {gamma} }}")).grp(&problem).unwrap();
        // A covolume, however small, sends both problems to the general solvers.
        let general = model(&format!("{{ name = 'euler', gamma = {gamma}, covolume = 1e-200 }}")).grp(&problem).unwrap();
        assert_rows_agree(general.riemann().states(), closed.riemann().states(), 1e-8);
        assert_rows_agree(general.time_derivatives(), closed.time_derivatives(), 1e-8);
    }

    #[test]
    fn batches_match_single_problems(sides in prop::collection::vec((gas_side(), gas_side()), 1..12), order in 0..=2_usize) {
        let flat = |side: &[[f64; 3]; 3]| (0..=order).flat_map(|k| side.map(|row| row[k])).collect::<Vec<_>>();
        let (left, right): (Vec<_>, Vec<_>) = sides.iter().map(|(left, right)| (flat(left), flat(right))).unzip();
        let (left, right, area) = (left.concat(), right.concat(), [1.0, 0.3, -0.2][..=order].repeat(sides.len()));
        for model in [model(AIR), model("{ name = 'euler', covolume = 0.01 }")] {
            for &set in InstructionSet::ALL.iter().filter(|set| set.is_available()) {
                let mut out = vec![0.0; left.len()];
                model.solve_batch(&Batch::new(&left, &right).order(order).area(&area).instruction_set(set), &mut out).unwrap();
                for ((left, right), out) in sides.iter().zip(out.chunks(3 * order + 3)) {
                    let single = model.grp(&GrpProblem::new(left, right).order(order).area(&area[..=order])).unwrap();
                    assert_rows_agree(&out.chunks(3).map(<[f64]>::to_vec).collect::<Vec<_>>(), single.time_derivatives(), 1e-9);
                }
            }
        }
    }
}

#[test]
fn weak_waves_tend_smoothly_to_none() {
    let data = |p: f64| [[1.0, 0.5, -0.3, 0.2, 0.1], [0.2, -0.4, 0.6, 0.1, 0.3], [p, 0.3, 0.2, -0.5, 0.4]];
    let right = [[1.0, -0.2, 0.4, 0.3, -0.6], [0.2, 0.7, -0.1, 0.4, 0.2], [1.0, -0.6, 0.5, 0.2, -0.1]];
    for (system, order) in [(AIR, 2), (AIR, 4), (DENSE_GAS, 4)] {
        let solve = |jump: f64| {
            model(system)
                .grp(&GrpProblem::new(&data(1.0 + jump), &right).area(&[1.0, 0.7, -0.9]).order(order))
                .unwrap()
        };
        let none = solve(0.0);
        for jump in
            (4..64).flat_map(|step| [1.0, -1.0].map(|sign| sign * 10_f64.powf(-0.25 * f64::from(step))))
        {
            assert_rows_agree(
                solve(jump).time_derivatives(),
                none.time_derivatives(),
                10.0 * jump.abs() + 1e-10,
            );
        }
    }
}

#[test]
fn burgers_shocks_and_fans_follow_their_characteristics() {
    // u = (2 + x)/(1 + t) meets u = (1 + 3x)/(1 + 3t), and along x = 3t/2 they change at -1/2 and 3/2.
    let shock = model(BURGERS).grp(&GrpProblem::new(&[[2.0, 1.0]], &[[1.0, 3.0]])).unwrap();
    assert_near(shock.accelerations()[0][0], 0.5, 1e-13);
    assert_eq!(shock.regions()[1].time, [[1.0], [-3.0], [18.0]]);
    let fan = model(BURGERS).grp(&GrpProblem::new(&[[-1.0, 1.0]], &[[2.0, 3.0]]).order(4)).unwrap();
    assert!(largest(&fan.time_derivatives().concat()) < 1e-9 && largest(&fan.accelerations()[0]) < 1e-13);
}

#[test]
fn inner_regions_and_accelerations_are_those_of_a_falling_frame() {
    // On a uniform slope, the whole Riemann solution just accelerates downhill.
    let solution = model(WATER)
        .grp(&GrpProblem::new(&[[2.0], [0.0]], &[[1.0], [0.0]]).bed(&[0.0, -0.1]).order(3))
        .unwrap();
    assert!(distance(solution.accelerations().as_flattened(), &[0.981; 4]) < 1e-12);
    assert!(largest(&solution.regions()[1].space[1..].concat()) < 1e-11);
    assert!(distance(&solution.regions()[1].time[1], &[0.0, 0.981]) < 1e-12);
}

#[test]
fn a_contact_at_rest_leaves_the_axis_on_the_side_it_accelerates_to() {
    // Both gases fall to the left together, so the axis comes to lie in the right one.
    let (left, right) = ([[1.0, 0.0], [0.0, 0.0], [1.0, 1.0]], [[2.0, 0.0], [0.0, 0.0], [1.0, 2.0]]);
    for order in [1, 3] {
        let solution = model(AIR).grp(&GrpProblem::new(&left, &right).order(order)).unwrap();
        assert_near(solution.time_derivatives()[0][0], 2.0, 1e-13);
        assert_near(solution.time_derivatives()[1][1], -1.0, 1e-13);
    }
}

#[test]
fn every_system_with_a_vacuum_finds_its_fronts() {
    let fronts = |system, left: &[f64], right: &[f64]| {
        let solution = model(system).riemann(left, right).unwrap();
        assert_eq!(solution.states()[1][0], 0.0);
        solution.waves()[0].speeds
    };
    assert_near(fronts(AIR, &[1.0, -10.0, 1.0], &[1.0, 10.0, 1.0])[1], -4.08392, 1e-6);
    assert_near(fronts(AIR, &[1.0, 0.0, 1.0], &[0.0; 3])[1], 5.91608, 1e-6);
    assert!(distance(&fronts(WATER, &[1.0, 0.0], &[0.0; 2]), &[-3.13209, 6.26418]) < 1e-5);
    assert_near(fronts(DENSE_GAS, &[1.0, 0.0, 1.0], &[0.0; 3])[1], 2.0 * (1.3_f64 * 0.9).sqrt() / 0.3, 1e-8);
    assert_near(
        fronts(RELATIVISTIC, &[1.0, 0.0, 0.0, 1e-8], &[0.0; 4])[1],
        6.0 * (4e-8_f64 / 3.0).sqrt(),
        1e-6,
    );
    assert_near(
        model(AIR).riemann(&[1.0, -5.9, 1.0], &[1.0, 5.9, 1.0]).unwrap().states()[1][2],
        1.0958e-18,
        1e-4,
    );
}

#[test]
fn problems_without_one_classical_solution_are_errors() {
    assert_eq!(Case::load("brio-wu").unwrap().riemann().unwrap_err().kind(), ErrorKind::Solver);
    // A field through the gas cannot let a vacuum open.
    let parting = |u: f64| [1.0, u, 0.0, 0.0, 1.0, 0.0, 0.0];
    assert_eq!(model(MHD).riemann(&parting(-50.0), &parting(50.0)).unwrap_err(), SolveError::NotFound);
    assert!(
        matches!(model(AIR).riemann(&[1.0, 0.0, -1.0], &[1.0; 3]), Err(SolveError::Inadmissible(fault)) if fault.name == "p")
    );
    let error = model(AIR)
        .solve_batch(&Batch::new(&[1.0; 6], &[1.0, 1.0, 1.0, -1.0, 1.0, 1.0]), &mut [0.0; 6])
        .unwrap_err();
    assert_eq!(error.problem, Some(1));
}
