//! Writes a run's results as text and as the files of its folder.
//!
//! ```
//! use tailspice_report::{summary_text, write_result_files};
//! use tailspice_study::Results;
//!
//! # let run = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/runs/format-1");
//! let results = Results::open(&run)?;
//! let folder = tempfile::tempdir()?;
//! write_result_files(&results, folder.path())?;
//! assert!(folder.path().join("report.html").is_file());
//! assert!(summary_text(results.summary(), folder.path()).contains("worst case found"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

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
