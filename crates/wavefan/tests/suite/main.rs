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
mod gas_hard_cases;
mod invariance;
mod narrow;
mod order;
mod other_hard_cases;
mod own_systems;
mod references;
mod restart;
mod ripples;
mod solvers;
mod support;
mod survival;
mod tubes;
mod vacuum;
mod waves;
