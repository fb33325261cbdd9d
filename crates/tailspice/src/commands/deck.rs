//! `tailspice deck`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use tailspice_study::{Error, Which};

use super::{Simulating, print};
use crate::exit::Exit;
use crate::progress::Progress;

#[derive(Args)]
#[command(group(ArgGroup::new("which").required(true)))]
pub(crate) struct DeckCommand {
    /// The experiment file
    experiment: PathBuf,
    /// A sample's index in samples.csv
    #[arg(long, value_name = "I", group = "which")]
    sample: Option<usize>,
    /// Two vectors, with the bits in the netlist's input order
    #[arg(long, value_name = "BITS,BITS", group = "which")]
    vectors: Option<String>,
    #[command(flatten)]
    simulating: Simulating,
}

impl DeckCommand {
    pub(super) async fn execute(self) -> Result<Exit, Error> {
        let experiment = self.simulating.load(&self.experiment)?;
        let which = self.vectors.map_or(Which::Sample(self.sample.unwrap_or(0)), Which::Vectors);
        let pool = self.simulating.start_pool().await?;
        let deck = experiment.deck(&which, &pool, &Progress::default()).await;
        pool.close().await;
        print(&deck?).map(|()| Exit::Done)
    }
}
