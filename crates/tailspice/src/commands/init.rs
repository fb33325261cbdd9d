//! `tailspice init`.

use std::path::PathBuf;

use clap::Args;
use tailspice_study::{Error, starter_experiment};

use super::print;
use crate::exit::Exit;

#[derive(Args)]
pub(crate) struct InitCommand {
    /// The netlist
    file: PathBuf,
}

impl InitCommand {
    pub(super) fn execute(self) -> Result<Exit, Error> {
        print(&starter_experiment(&self.file)?).map(|()| Exit::Done)
    }
}
