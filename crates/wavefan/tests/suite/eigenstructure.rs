//! Each system's eigenvectors against the Jacobian of its flux, and its variables against each other.

use crate::support::seeded;
use proptest::prelude::*;
use wavefan::System;
use wavefan::systems::*;

fn check<const N: usize>(system: &impl System<N>, q: [f64; N]) {
    let scales = system.scales(&q);
    let back = system.primitive(&system.conserved(&q));
    assert!((0..N).all(|v| (back[v] - q[v]).abs() <= 1e-10 * scales[v]), "{back:?} is not {q:?}");
    let speeds = system.speeds(&q);
    assert!(speeds.is_sorted_by(|a, b| *a <= b + 1e-14), "{speeds:?}");
    for k in 0..N {
        let unit: [f64; N] = std::array::from_fn(|i| f64::from(u8::from(i == k)));
        let r = system.combine_waves(&q, &unit);
        let amplitudes = system.split_waves(&q, &r);
        assert!((0..N).all(|i| (amplitudes[i] - unit[i]).abs() < 1e-11), "{amplitudes:?}");
        let step = 1e-5 / (0..N).map(|v| r[v].abs() / scales[v]).fold(0.0, f64::max);
        let [(ua, fa, la), (ub, fb, lb)] = [-step, step].map(|step| {
            let moved = std::array::from_fn(|v| q[v] + step * r[v]);
            let u = system.conserved(&moved);
            (u, system.flux(&moved, &u), system.speeds(&moved)[k])
        });
        let size =
            ua.iter().chain(&fa).map(|value| value.abs()).fold(0.0, f64::max) * (1.0 + speeds[k].abs());
        assert!(
            (0..N).all(|v| (fb[v] - fa[v] - speeds[k] * (ub[v] - ua[v])).abs() < 1e-12 * size),
            "field {k} at {q:?}"
        );
        assert!(!system.is_contact(k) || (lb - la).abs() < 1e-12, "field {k} steepens");
    }
}

proptest! {
    #![proptest_config(seeded(500))]
    #[test]
    fn waves_are_those_of_the_flux(
        rho in 0.1..2.0,
        p in 1.0..5.0,
        [u, v, w, by, bz] in prop::array::uniform5(prop_oneof![4 => -1.0..1.0_f64, 1 => Just(0.0)]),
        bx in prop_oneof![-3.0..3.0, Just(0.0)],
        gamma in 1.1..2.0,
    ) {
        check(&Burgers::new(), [rho]);
        check(&ShallowWater::new(9.81).unwrap(), [rho, u]);
        check(&Euler::new(Polytropic::stiffened(gamma, 2.0).unwrap()), [rho, u, p - 2.0]);
        check(&Euler::new(NobleAbel::new(Polytropic::stiffened(gamma, 0.5).unwrap(), 0.3).unwrap()), [rho, u, p]);
        check(&Euler::new(Jwl::new(8.545, 0.205, 4.6, 1.35, 1.84, 0.25).unwrap()), [rho, u, p]);
        check(&Relativistic::new(gamma).unwrap(), [rho, 0.7 * u, 0.7 * v, p * p * p * 0.1]);
        check(&Mhd::new(gamma, bx).unwrap(), [rho, u, v, w, p, by, bz]);
    }
}
