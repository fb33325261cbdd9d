//! `tailspice completions`.

use clap::{Args, CommandFactory};
use clap_complete::{Shell, generate};
use tailspice_study::Error;

use super::print;
use crate::Arguments;
use crate::exit::Exit;

#[derive(Args)]
pub(crate) struct CompletionsCommand {
    /// The shell that is to read them
    shell: Shell,
}

impl CompletionsCommand {
    pub(super) fn execute(self) -> Result<Exit, Error> {
        let mut script = Vec::new();
        generate(self.shell, &mut Arguments::command(), "tailspice", &mut script);
        print(&String::from_utf8_lossy(&script)).map(|()| Exit::Done)
    }
}
