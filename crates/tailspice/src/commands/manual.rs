//! `tailspice manual`.

use std::io;
use std::path::{Path, PathBuf};

use clap::{Args, CommandFactory};
use clap_mangen::Man;
use tailspice_study::Error;

use super::print;
use crate::Arguments;
use crate::exit::Exit;

/// The sections that the command line does not give.
const CLOSING: &str = include_str!("manual.roff");

#[derive(Args)]
pub(crate) struct ManualCommand {
    /// Write it into this folder, with a page for each command
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl ManualCommand {
    pub(super) fn execute(self) -> Result<Exit, Error> {
        let Some(folder) = &self.out else {
            let page = main_page().map_err(Error::storage(Path::new("standard output")))?;
            return print(&page).map(|()| Exit::Done);
        };
        let write = || {
            std::fs::create_dir_all(folder)?;
            clap_mangen::generate_to(Arguments::command(), folder)?;
            std::fs::write(folder.join("tailspice.1"), main_page()?)
        };
        write().map_err(Error::storage(folder)).map(|()| Exit::Done)
    }
}

fn main_page() -> io::Result<String> {
    let mut page = Vec::new();
    Man::new(Arguments::command().after_help(None::<&str>).disable_help_subcommand(true)).render(&mut page)?;
    Ok(String::from_utf8_lossy(&page).into_owned() + CLOSING)
}
