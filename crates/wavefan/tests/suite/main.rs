//! Tests of the library and the command line as users meet them, in one program to save build time.

mod accuracy;
mod allocation;
mod bad_input;
mod cold;
mod commands;
mod contacts;
mod eigenstructure;
mod ends;
mod files;
mod fine_grids;
mod front_files;
#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../examples/front_solvers.rs"]
mod front_solvers;
mod gas_hard_cases;
mod interfaces;
mod invariance;
mod machine;
mod mesh_cases;
mod mesh_files;
mod mesh_input;
mod maps;
mod narrow;
mod natural;
mod order;
mod other_hard_cases;
mod own_systems;
mod plots;
mod references;
mod rest;
mod restart;
mod ripples;
mod rivers;
mod roles;
mod solvers;
mod sources;
mod steps;
mod support;
mod survival;
mod tables;
mod tracking;
mod tracking_hard_cases;
mod tracking_sweeps;
mod tubes;
mod vacuum;
mod waves;
