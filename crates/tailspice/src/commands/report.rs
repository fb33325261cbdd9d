//! `tailspice report`.

use std::path::PathBuf;

use clap::Args;
use tailspice_report::{summary_text, write_result_files};
use tailspice_study::{Error, Results};

use super::print;
use crate::exit::Exit;

#[derive(Args)]
pub(crate) struct ReportCommand {
    /// The run folder
    run: PathBuf,
}

impl ReportCommand {
    pub(super) fn execute(self) -> Result<Exit, Error> {
        let results = Results::open(&self.run)?;
        write_result_files(&results, &self.run)?;
        print(&summary_text(results.summary(), &self.run)).map(|()| results.summary().status.into())
    }
}
