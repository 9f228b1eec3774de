//! A user's system joins a mesh by giving its axes.

use crate::mesh_support::*;
use crate::support::*;
use std::f64::consts::TAU;
use wavefan::{Axes, Boundary, Constraint, Input, Method, Model, Point, Real, System};

/// Linear sound of unit speed in a plane, written along x.
#[derive(Clone)]
struct Sound;

impl System<3> for Sound {
    const VARIABLES: [&str; 3] = ["p", "u", "v"];
    const CONSERVED: [&str; 3] = Self::VARIABLES;
    const AXES: Axes = Axes::swapping(2, &[&[1, 2]]);

    fn conserved<R: Real>(&self, q: &[R; 3]) -> [R; 3] {
        *q
    }
    fn primitive<R: Real>(&self, u: &[R; 3]) -> [R; 3] {
        *u
    }
    fn flux<R: Real>(&self, &[p, u, _]: &[R; 3], _: &[R; 3]) -> [R; 3] {
        [u, p, p.constant(0.0)]
    }
    fn speeds<R: Real>(&self, q: &[R; 3]) -> [R; 3] {
        [q[0].constant(-1.0), q[0].constant(0.0), q[0].constant(1.0)]
    }
    fn combine_waves<R: Real>(&self, _: &[R; 3], &[back, shear, forth]: &[R; 3]) -> [R; 3] {
        [forth + back, forth - back, shear]
    }
    fn scales<R: Real>(&self, q: &[R; 3]) -> [R; 3] {
        [q[0].constant(1.0); 3]
    }
    fn constraints<R: Real>(&self, _: &[R; 3]) -> impl AsRef<[Constraint<R>]> {
        []
    }
    fn is_contact(&self, _: usize) -> bool {
        true
    }
    fn mirror_signs(&self) -> Option<[f64; 3]> {
        Some([1.0, -1.0, 1.0])
    }
}

#[test]
fn sound_between_walls_has_its_standing_wave_to_fourth_order() {
    let wave = |[x, y, _]: Point, t: f64| {
        let ((sin_x, cos_x), (sin_y, cos_y)) = ((TAU * x).sin_cos(), (TAU * y).sin_cos());
        let (sin_t, cos_t) = (TAU * 2.0_f64.sqrt() * t).sin_cos();
        [
            cos_t * cos_x * cos_y,
            sin_t * sin_x * cos_y / 2.0_f64.sqrt(),
            sin_t * cos_x * sin_y / 2.0_f64.sqrt(),
        ]
        .map(|value| 0.05 * value)
    };
    let sound = Model::new(Sound);
    let errors = [[24, 32], [48, 64]].map(|shape| {
        let at = |time| {
            on(centred(0.5, &shape), Method::Grp5)
                .initial(move |point| wave(point, time))
                .other_boundaries(&Boundary::wall())
        };
        let (found, exact) = (solved(&sound, &at(0.0), 0.6), solved(&sound, &at(0.6), 0.0));
        found.iter().zip(&exact).map(|(found, exact)| mean_distance(found, exact)).sum::<f64>()
    });
    assert!((errors[0] / errors[1]).log2() > 3.8, "{errors:?}");

    let cube = on(centred(0.5, &[4; 3]), Method::Grp5).initial(|_| [0.0; 3]);
    assert_eq!((sound.variables_in(3), sound.simulate_mesh(&cube).unwrap_err().input), (None, Input::Grid));
}

#[test]
fn only_systems_with_axes_run_on_a_mesh() {
    assert_eq!(model(AIR).variables_in(3).unwrap(), ["rho", "u", "v", "w", "p"]);
    assert_eq!(model(WATER).conserved_names_in(2).unwrap(), ["mass", "momentum_x", "momentum_y"]);
    let plane = on(centred(0.5, &[4; 2]), Method::Grp5).initial(|_| [1.0; 4]);
    assert!(
        model(MHD).simulate_mesh(&plane).unwrap_err().to_string().contains("does not run in 2 dimensions")
    );
}
