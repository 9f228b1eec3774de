//! The built-in systems of wavefan, with every solver and scheme compiled.
//!
//! That takes minutes, so it has a crate of its own, which changes elsewhere do not rebuild.
//! This is an internal part of the `wavefan` crate, without a stable API.

use wavefan_core::Model;
use wavefan_core::internal::{Custom, CustomLaw, Definition};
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

/// The model of a system that was given as formulas.
#[inline(never)]
pub fn custom(law: &CustomLaw) -> Model {
    const SLOTS: [usize; 3] = Definition::SLOTS;
    let model = (Custom::<{ SLOTS[0] }>::new(law).map(Model::new))
        .or_else(|| Custom::<{ SLOTS[1] }>::new(law).map(Model::new))
        .or_else(|| Custom::<{ SLOTS[2] }>::new(law).map(Model::new));
    model.expect("a law has one of these lengths")
}
