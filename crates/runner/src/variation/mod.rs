//! Process variation: what varies, and the die that a draw of standard normals stands for.

mod devices;
mod grid;
mod process;
mod spec;

pub(crate) use devices::pin_devices;
pub use process::Process;
pub use spec::{Correlation, Quantity, Scope, Source, Spread, Variation};

#[cfg(test)]
mod tests;
