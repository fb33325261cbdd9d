//! The program as its users run it, on the real ngspice.

mod bad_input;
mod engines;
mod faults;
mod fit;
mod flows;
mod leakage;
mod limits;
mod manual;
mod project;
mod results;
mod stored_runs;
mod variation;
