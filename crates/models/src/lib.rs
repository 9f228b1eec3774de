//! The built-in systems of wavefan, with every solver and scheme compiled.
//!
//! That takes minutes, so it has a crate of its own, which changes elsewhere do not rebuild.
//! This is an internal part of the `wavefan` crate, without a stable API.

use wavefan_core::Model;
use wavefan_core::systems::{Burgers, Euler, Jwl, Mhd, NobleAbel, Polytropic, Relativistic, ShallowWater};

macro_rules! compiled {
    ($($name:ident: $system:ty),*) => {$(
        #[doc = concat!("The model of a `", stringify!($system), "`.")]
        #[inline(never)]
        pub fn $name(system: $system) -> Model {
            Model::new(system)
        }
    )*};
}

compiled!(
    polytropic: Euler<Polytropic>,
    noble_abel: Euler<NobleAbel>,
    jwl: Euler<Jwl>,
    shallow_water: ShallowWater,
    burgers: Burgers,
    relativistic: Relativistic,
    mhd: Mhd
);
