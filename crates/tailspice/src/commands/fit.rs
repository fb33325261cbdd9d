//! `tailspice fit`.

use std::fs::File;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use tailspice_evt::{Settings, Tail};
use tailspice_netgen::InputError;
use tailspice_report::entry_text;
use tailspice_study::{Error, fit};

use super::{print, print_json};
use crate::exit::Exit;

#[derive(Clone, Copy, ValueEnum)]
enum Side {
    Upper,
    Lower,
}

#[derive(Args)]
pub(crate) struct FitCommand {
    /// A CSV file, or - for standard input
    file: PathBuf,
    /// The column's name, or its number from 1
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The probability with which one value passes the level
    #[arg(long, value_name = "P", default_value = "1e-6", value_parser = fraction)]
    rarity: f64,
    /// Of the intervals
    #[arg(long, value_name = "C", default_value = "0.95", value_parser = fraction)]
    confidence: f64,
    /// Which end is the bad one
    #[arg(long, value_enum, default_value = "upper", ignore_case = true)]
    tail: Side,
    /// The relative error at which the published rules stop [default: 5%]
    #[arg(long, value_name = "T", value_parser = fraction)]
    tolerance: Option<f64>,
    /// The size of the population whose maximum Qiu's method estimates [default: infinite]
    #[arg(long, value_name = "N")]
    population: Option<f64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn fraction(text: &str) -> Result<f64, String> {
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let value = number.trim().parse::<f64>().map(|number| number / scale);
    value
        .ok()
        .filter(|value| *value > 0.0 && *value < 1.0)
        .ok_or_else(|| "write a fraction between 0 and 1, or a percentage".to_owned())
}

impl FitCommand {
    pub(super) fn execute(self) -> Result<Exit, Error> {
        let tail = if matches!(self.tail, Side::Upper) { Tail::Upper } else { Tail::Lower };
        let Self { rarity, confidence, tolerance, population, .. } = self;
        let settings = Settings { tail, rarity, confidence, tolerance, population, ..Settings::default() };
        let entry = if self.file == Path::new("-") {
            fit(std::io::stdin().lock(), Path::new("standard input"), self.column.as_deref(), &settings)?
        } else {
            let file = File::open(&self.file).map_err(|error| {
                InputError::new(format!("cannot read the file: {error}"), "check the path").in_file(&self.file)
            })?;
            fit(file, &self.file, self.column.as_deref(), &settings)?
        };
        if self.json { print_json(&entry) } else { print(&entry_text(&entry)) }.map(|()| Exit::Done)
    }
}
