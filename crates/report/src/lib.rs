//! Writes a run's results as text and as the files of its folder.

mod comparison;
mod files;
mod index;
mod junit;
mod page;
mod plot;
mod samples;
mod text;
mod units;
mod words;

pub use comparison::comparison_text;
pub use files::{read_summary, remove_result_files, write_result_files};
pub use index::{Listing, Standing, index_text, write_index_files};
pub use text::{check_text, entry_text, summary_text};
pub use units::quantity;
