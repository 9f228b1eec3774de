//! The flux through a face at which the area or the bed steps.
//!
//! The jump law is that of steady flow without loss: the mass flow, the entropy and the head
//! `u²/2 + enthalpy + g b` are the same on both sides. Flow chokes where it would have to be more than
//! sonic to pass, and then leaves the step as a jet, or through a shock that stands in it.
//!
//! Each side sends back the sound wave that linear acoustics asks for, and is then carried by that law to
//! the throat, where the two meet in an ordinary Riemann problem. So steady flow and small waves are exact,
//! and a step that vanishes leaves the ordinary, conservative flux.

use super::stream::{Station, Stream};
use crate::math::array::both;
use crate::math::real::{add_scaled, difference, ramp};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// A side reflects in full once the throat takes this share off its cross-section. A smaller step leaves strong
/// waves to the Riemann solver.
const REFLECTING: f64 = 0.1;

/// The reflected wave changes the velocity by this share of the sound speed at most, since it is linear.
const STRONGEST: f64 = 0.5;

/// The flux between two states at one station.
pub(crate) type Solver<'a, const N: usize> = &'a dyn Fn(&[f64; N], &[f64; N]) -> [f64; N];

/// The primitive state on one side of a face, and where it lies.
pub(crate) type Approach<'a, const N: usize> = (&'a [f64; N], Station);

/// For each side, its area times the flux less that of its state at rest. `None` if the system's momentum is
/// not its density times its velocity.
pub(super) fn loss_free<S: System<N>, const N: usize>(
    system: &S,
    sides: [Approach<N>; 2],
    throat: Station,
    solver: Solver<N>,
) -> Option<[[f64; N]; 2]> {
    let mut streams = [None; 2];
    for side in Side::BOTH {
        let (q, station) = sides[side as usize];
        if !system.is_vacuum(q) {
            streams[side as usize] = Some(Stream::of(system, q, station, -side.sign())?);
        }
    }
    let momentum = streams[0].as_ref().or(streams[1].as_ref())?.momentum;

    // 1. The flow that each side has behind its wave, and the state that this leads to in the throat.
    let changes = reflections(&streams, throat);
    let passages = both(|i| streams[i].as_ref().map(|stream| stream.passage(throat, changes[i])));
    let states = both(|i| match (&streams[i], &passages[i]) {
        (Some(stream), _) if stream.station == throat => *sides[i].0,
        (Some(stream), Some(passage)) => stream.state(system, passage),
        _ => *sides[i].0,
    });
    let flux = add_scaled(&[0.0; N], throat.area, &solver(&states[0], &states[1]));

    // 2. The force of the step on each side.
    let thrust = |q: &[f64; N], station: Station| station.area * system.flux_of(q)[momentum];
    Some(both(|own| {
        let (other, (q, station)) = (1 - own, sides[own]);
        let inflow = Side::BOTH[own].sign() * flux[S::DENSITY];
        let mut excess = difference(&flux, &add_scaled(&[0.0; N], station.area, &system.rest_flux(q)));
        if station == throat {
            return excess;
        }
        // Where the throat is not drowned, what passes it leaves as a jet.
        let jet = || match (&streams[other], &passages[other]) {
            (Some(stream), Some(passage)) if inflow > 0.0 => {
                let [start, end] = stream.jet(passage, inflow, [throat, station]);
                thrust(&stream.state(system, &end), station) - thrust(&stream.state(system, &start), throat)
            }
            _ => system.vacuum().map_or(0.0, |empty| thrust(&empty, station) - thrust(&empty, throat)),
        };
        excess[momentum] += match (&streams[own], &passages[own]) {
            (Some(stream), Some(passage)) if stream.speed > -stream.sound => {
                let behind = |change: f64| thrust(q, station) + (stream.speed - stream.sound) * change;
                let blocked = stream.flow() + changes[own] - stream.flow_in(passage, throat);
                if !passage.is_choked {
                    behind(changes[own]) - thrust(&states[own], throat)
                } else if inflow > 0.0 {
                    (behind(-inflow - stream.flow()) - flux[momentum]).max(jet())
                } else {
                    (behind(changes[own]) + stream.sound * blocked - thrust(&states[own], throat)).max(jet())
                }
            }
            _ => jet(),
        };
        excess
    }))
}

/// How much the wave that runs back into each side adds to its flow towards the face.
fn reflections<const N: usize>(streams: &[Option<Stream<N>>; 2], throat: Station) -> [f64; 2] {
    // The flows are those of the fluid that passes, and count towards the right.
    let subsonic = both(|i| streams[i].as_ref().filter(|stream| stream.speed.abs() < stream.sound));
    let arriving = |i: usize| {
        streams[i].as_ref().filter(|stream| stream.speed >= stream.sound).map(|stream| stream.flow())
    };
    let (mut changes, weights) = match subsonic {
        [Some(left), Some(right)] => Stream::meeting([left, right]),
        _ => (
            both(|i| match (subsonic[i], arriving(1 - i)) {
                (Some(stream), Some(flow)) => -flow - stream.flow(),
                (Some(_), None) => f64::INFINITY,
                _ => 0.0,
            }),
            [1.0; 2],
        ),
    };
    for own in 0..2 {
        if let Some(stream) = subsonic[own].filter(|stream| stream.may_choke(throat, changes[own])) {
            let spare = stream.spare_capacity(throat);
            if changes[own] > spare {
                let held_back = (changes[own] - spare) * weights[own] / weights[1 - own];
                changes[1 - own] += if subsonic[1 - own].is_some() { held_back } else { 0.0 };
                changes[own] = spare;
            }
        }
    }
    both(|i| {
        subsonic[i].map_or(0.0, |stream| {
            let most = STRONGEST * stream.section() * stream.sound;
            changes[i].clamp(-most, most) * ramp(1.0 - stream.narrowing(throat), 0.0, REFLECTING)
        })
    })
}

/// As [`loss_free`], but exact only at rest: the hydrostatic reconstruction of Audusse and others (SIAM J. Sci.
/// Comput. 25, 2004). No side gives more than it holds.
pub(super) fn hydrostatic<S: System<N>, const N: usize>(
    system: &S,
    sides: [Approach<N>; 2],
    throat: Station,
    solver: Solver<N>,
) -> [[f64; N]; 2] {
    let cut = both(|i| sides[i].1.levelled(system, sides[i].0, throat));
    let flux = solver(&cut[0], &cut[1]);
    both(|i| {
        let ((q, station), (other, below)) = (sides[i], sides[1 - i]);
        let excess = add_scaled(&[0.0; N], throat.area, &difference(&flux, &system.rest_flux(&cut[i])));
        // Water that runs down to a lower surface gains the speed of the fall.
        let fall = station.datum - (below.datum + other[S::DENSITY]);
        match system.bed_force(q).filter(|_| fall > 0.0 && !system.is_vacuum(&cut[i])) {
            Some(force) => add_scaled(&excess, fall * station.area, &force),
            None => excess,
        }
    })
}
