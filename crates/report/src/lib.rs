//! Writes a run's results as text and as the files of its folder.

mod files;
mod samples;
mod text;
mod units;

pub use files::{remove_result_files, write_result_files};
pub use text::{check_text, entry_text, summary_text};
pub use units::quantity;
