//! Tests of the library and the command line as users meet them, in one program to save build time.

mod accuracy;
mod allocation;
mod bad_input;
mod commands;
mod eigenstructure;
mod files;
mod gas_hard_cases;
mod invariance;
mod order;
mod other_hard_cases;
mod references;
mod restart;
mod solvers;
mod support;
mod sweep;
