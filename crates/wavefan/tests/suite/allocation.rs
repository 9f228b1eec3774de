//! The time loop allocates nothing.

use crate::support::bundled;
use wavefan::{Method, RunOptions};

#[test]
fn steps_do_not_allocate() {
    let plain = ["blast", "nozzle-shock", "noh", "thacker", "bump", "gun", "marti-muller-2", "brio-wu"];
    for name in plain.into_iter().chain(["fanno", "atmosphere", "cadam"]) {
        for method in Method::ALL {
            let mut simulation =
                bundled(name, &[("scheme.name", method.name())]).simulate(&RunOptions::new()).unwrap();
            let made = allocation_counter::measure(|| (0..100).for_each(|_| simulation.step(1e9).unwrap()));
            assert_eq!((made.count_total, simulation.counters().steps), (0, 100), "{name} {method:?}");
        }
    }
}
