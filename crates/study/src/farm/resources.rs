//! What a job asks of the scheduler. These go into directives, which have no dependable quoting, so
//! each type admits only plain text.

use std::fmt;
use std::str::FromStr;

use super::digits;

/// What each job asks for; the farm's own default where there is nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// Cores, all on one machine.
    pub cores: usize,
    /// Slurm's partition, or LSF's queue.
    pub partition: Option<Word>,
    /// Slurm's account, or LSF's project.
    pub account: Option<Word>,
    /// The longest that a job may run.
    pub time: Option<TimeLimit>,
    /// For a whole job.
    pub memory: Option<Memory>,
    /// Further directives, as the scheduler spells them.
    pub directives: Vec<String>,
}

impl Default for Resources {
    fn default() -> Self {
        Self { cores: 1, partition: None, account: None, time: None, memory: None, directives: Vec::new() }
    }
}

/// A name that the farm knows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word(String);

impl FromStr for Word {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plain = |c: char| c.is_alphanumeric() || "_-.,:@/+".contains(c);
        if text.is_empty() || text.starts_with('-') || !text.chars().all(is_plain) {
            return Err("write a name of letters, digits and _ - . , : @ / +");
        }
        Ok(Self(text.to_owned()))
    }
}

/// A time with its unit, or in the scheduler's own notation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeLimit(String);

impl FromStr for TimeLimit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.split([':', '-']).all(|part| digits(part).is_some()) {
            return Ok(Self(text.to_owned()));
        }
        // Both schedulers read a bare number as minutes.
        let in_minutes =
            |(unit, minutes): (&str, f64)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * minutes);
        let minutes = [("min", 1.0), ("m", 1.0), ("h", 60.0), ("d", 1440.0)].into_iter().find_map(in_minutes);
        let minutes = minutes.filter(|&minutes| minutes > 0.0 && minutes < 1e7);
        minutes.map(|minutes| Self(minutes.ceil().to_string())).ok_or("write a time such as 90min, 8h, 2d or 08:00:00")
    }
}

/// An amount of memory, with its unit's letter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Memory(String);

impl FromStr for Memory {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.to_uppercase();
        let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        match (digits(number), unit.trim()) {
            (Some(number), "") => Ok(Self(format!("{number}M"))),
            (Some(number), unit @ ("K" | "KB" | "M" | "MB" | "G" | "GB" | "T" | "TB")) => {
                Ok(Self(format!("{number}{}", &unit[..1])))
            }
            _ => Err("write a whole number and its unit, such as 500M or 4G"),
        }
    }
}

macro_rules! display_text {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str(&self.0)
            }
        }
    )*};
}
display_text!(Word, TimeLimit, Memory);
