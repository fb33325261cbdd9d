//! `tailspice check`.

use std::path::PathBuf;

use clap::Args;
use tailspice_report::check_text;
use tailspice_study::Error;

use super::{Simulating, print, print_json};
use crate::exit::Exit;
use crate::progress::Progress;

#[derive(Args)]
pub(crate) struct CheckCommand {
    /// The experiment file
    experiment: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    simulating: Simulating,
}

impl CheckCommand {
    pub(super) async fn execute(self) -> Result<Exit, Error> {
        let experiment = self.simulating.load(&self.experiment)?;
        let pool = self.simulating.start_pool().await?;
        let check = experiment.check(&pool, &Progress::default()).await;
        pool.close().await;
        if self.json { print_json(&check?) } else { print(&check_text(&check?)) }.map(|()| Exit::Done)
    }
}
