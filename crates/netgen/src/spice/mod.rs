//! SPICE as an input format: numbers, statements, model cards and cell libraries.

mod arithmetic;
pub(crate) mod expression;
mod library;
pub(crate) mod lines;
mod models;
mod number;
pub(crate) mod paths;
pub(crate) mod statements;
mod wrapper;

pub(crate) use library::Role;
pub(crate) use models::without_bin;
pub use models::{ModelFile, Models};
pub use number::spice_number;
