//! A system from outside the library: blood flow in an elastic artery.
//!
//! With the cross-section a, the velocity u and the wall law p/ρ = β√a:
//! `aₜ + (a u)ₓ = 0` and `(a u)ₜ + (a u² + β a^(3/2)/3)ₓ = -friction u`.

use wavefan::{Boundary, Constraint, Grid, GrpProblem, Method, Model, Problem, Real, Scheme, System};

#[derive(Clone)]
struct Artery {
    beta: f64,
    friction: f64,
}

impl Artery {
    #[inline(always)]
    fn pulse_speed<R: Real>(&self, a: R) -> R {
        (a.sqrt() * (0.5 * self.beta)).sqrt()
    }
}

impl System<2> for Artery {
    const VARIABLES: [&str; 2] = ["a", "u"];
    const CONSERVED: [&str; 2] = ["volume", "flow"];

    #[inline(always)]
    fn conserved<R: Real>(&self, &[a, u]: &[R; 2]) -> [R; 2] {
        [a, a * u]
    }
    #[inline(always)]
    fn primitive<R: Real>(&self, &[a, flow]: &[R; 2]) -> [R; 2] {
        [a, flow / a]
    }
    #[inline(always)]
    fn flux<R: Real>(&self, &[a, u]: &[R; 2], &[_, flow]: &[R; 2]) -> [R; 2] {
        [flow, flow * u + a * a.sqrt() * (self.beta / 3.0)]
    }
    #[inline(always)]
    fn source<R: Real>(&self, &[_, u]: &[R; 2], _x: R) -> Option<[R; 2]> {
        Some([u.constant(0.0), u * -self.friction])
    }
    #[inline(always)]
    fn speeds<R: Real>(&self, &[a, u]: &[R; 2]) -> [R; 2] {
        [u - self.pulse_speed(a), u + self.pulse_speed(a)]
    }
    #[inline(always)]
    fn combine_waves<R: Real>(&self, &[a, _]: &[R; 2], &[back, forth]: &[R; 2]) -> [R; 2] {
        [a * (back + forth), self.pulse_speed(a) * (forth - back)]
    }
    #[inline(always)]
    fn scales<R: Real>(&self, &[a, _]: &[R; 2]) -> [R; 2] {
        [a, self.pulse_speed(a)]
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, &[a, _]: &[R; 2]) -> impl AsRef<[Constraint<R>]> {
        [Constraint::new(a, 0, "the cross-section must be positive")]
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let artery = Model::new(Artery { beta: 2.0, friction: 0.5 });

    // A cuff is released: a = 2 + x meets a = 1.
    let release = artery.grp(&GrpProblem::new(&[[2.0, 1.0], [0.0, 0.0]], &[[1.0], [0.0]]).order(4))?;
    println!("waves: {:?}", release.riemann().waves());
    println!("time derivatives at the cuff: {:?}", release.time_derivatives());

    for method in [Method::Grp2, Method::Grp3, Method::Grp5] {
        let mut areas = Vec::new();
        for cells in [80, 160, 320] {
            let pulse = Problem::new(Grid::new(0.0, 1.0, cells))
                .initial(|x| [1.0 + 0.2 * (std::f64::consts::TAU * x).sin(), 0.3])
                .boundaries(Boundary::periodic(), Boundary::periodic())
                .scheme(Scheme::new(method));
            let mut run = artery.simulate(&pulse)?;
            run.advance_to(0.3)?;
            areas.push(run.values().swap_remove(0));
        }
        let [coarse, fine] = [0, 1].map(|grid| {
            let pairs = areas[grid].iter().zip(areas[grid + 1].chunks(2));
            pairs.map(|(a, halves)| (2.0 * a - halves[0] - halves[1]).abs()).sum::<f64>()
        });
        let order = (2.0 * coarse / fine).log2();
        println!("{}: order {order:.2}", method.name());
        assert!(order > method.order() as f64 - 0.2);
    }
    Ok(())
}
