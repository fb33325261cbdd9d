//! `tailspice compare`.

use std::path::PathBuf;

use clap::Args;
use tailspice_report::comparison_text;
use tailspice_study::compare::{Comparer, Conclusion};
use tailspice_study::{Error, Results};

use super::{fraction, print, print_json, start_pool};
use crate::exit::Exit;
use crate::progress::Progress;

#[derive(Args)]
pub(crate) struct CompareCommand {
    /// The earlier run's folder
    old: PathBuf,
    /// The later run's folder
    new: PathBuf,
    /// A change for the worse is a regression only beyond this
    #[arg(long, default_value = "2%", value_parser = fraction)]
    tolerance: f64,
    /// Simulate nothing: leave out the replay of the worst cases
    #[arg(long)]
    no_replay: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Simulations at once [default: the number of cores]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
}

impl CompareCommand {
    pub(super) async fn execute(self) -> Result<Exit, Error> {
        let (old, new) = (Results::open(&self.old)?, Results::open(&self.new)?);
        let mut comparer = Comparer::new(&old, &new, self.tolerance)?;
        if !self.no_replay && comparer.can_replay() {
            let (pool, progress) = (start_pool(self.jobs).await?, Progress::default());
            comparer.replay(&pool, &progress).await;
            progress.finish();
            pool.close().await;
        }
        let comparison = comparer.finish();
        if self.json { print_json(&comparison) } else { print(&comparison_text(&comparison)) }?;
        Ok(match comparison.status {
            Conclusion::Pass => Exit::Done,
            Conclusion::Regression => Exit::LimitBroken,
            Conclusion::Incomplete => Exit::NoAnswer,
        })
    }
}
