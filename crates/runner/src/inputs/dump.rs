//! Input vectors from a value change dump (VCD) of the user's own simulation.

use std::collections::HashMap;
use std::io::{BufRead, Read};

use tailspice_netgen::{InputError, TextFile, suggest};
use vcd::{Command, IdCode, Parser, Value};

use super::Transitions;
use super::signals::{Bit, Scopes, choose_scope};

const LONGEST_PATH: usize = 4096;
/// For all the vectors, each with what it takes to hold one.
const MOST_BYTES: usize = 1 << 30;

/// When a dump's inputs are read.
#[derive(Clone, Debug, PartialEq)]
pub enum Sampling {
    /// Just before each rising edge of this signal.
    Clock(String),
    /// Just before each multiple of so many seconds.
    Every(f64),
    /// Whenever an input has changed.
    Changes,
}

/// Which part of a dump to take.
#[derive(Clone, Debug, PartialEq)]
pub struct DumpOptions {
    /// The instance that is the circuit, as `tb.dut`. By default, the outermost scope that has all the inputs.
    pub scope: Option<String>,
    /// When to read the inputs.
    pub sampling: Sampling,
    /// The seconds to leave out at the start.
    pub start: f64,
}

/// One vector of `inputs` for each cycle of the dump. Cycles before every input is 0 or 1 are left out.
pub fn dumped_vectors(file: &TextFile, inputs: &[&str], options: &DumpOptions) -> Result<Vec<Vec<bool>>, InputError> {
    // The parser wants white space after the last word.
    let mut parser = Parser::new(file.text.as_bytes().chain(&b" "[..]));
    let (scopes, tick) = definitions(&mut parser).map_err(|error| error.at(&file.path, parser.line() as usize))?;
    let signals = choose_scope(&scopes, inputs, options.scope.as_deref()).map_err(|error| error.in_file(&file.path))?;
    let mut wanted: Vec<Bit> = inputs.iter().filter_map(|input| signals.bit(input)).collect();
    if let Sampling::Clock(clock) = &options.sampling {
        let elsewhere = || clock.rsplit_once('.').and_then(|(scope, name)| scopes.get(scope)?.bit(name));
        let missing = || {
            InputError::new(format!("the dump has no clock `{clock}` there"), suggest(clock, signals.scalar_names()))
                .in_file(&file.path)
        };
        wanted.push(signals.bit(clock).or_else(elsewhere).ok_or_else(missing)?);
    }
    let mut readers: HashMap<IdCode, Vec<(usize, usize)>> = HashMap::new();
    wanted.iter().enumerate().for_each(|(place, &(code, bit))| readers.entry(code).or_default().push((place, bit)));

    let unknown = vec![None; wanted.len()];
    let mut sampler = Sampler {
        inputs,
        options,
        tick,
        time: 0,
        before: unknown.clone(),
        now: unknown,
        vectors: Vec::new(),
        is_paused: false,
    };
    while let Some(command) = parser.next() {
        let blame = |error: InputError| error.at(&file.path, parser.line() as usize);
        let (code, values): (IdCode, Vec<Value>) = match command.map_err(unreadable).map_err(blame)? {
            Command::ChangeScalar(code, value) => (code, vec![value]),
            Command::ChangeVector(code, vector) => (code, vector.iter().collect()),
            Command::Timestamp(time) if time < sampler.time => {
                return Err(blame(InputError::new("time runs backwards here", "check that this is one whole dump")));
            }
            Command::Timestamp(time) if time > sampler.time => {
                sampler.advance(time).map_err(blame)?;
                continue;
            }
            Command::Begin(kind) => {
                sampler.is_paused = kind == vcd::SimulationCommand::Dumpoff;
                continue;
            }
            _ => continue,
        };
        for &(place, bit) in readers.get(&code).into_iter().flatten() {
            // A short vector is filled from the left with zeros, or with its leading x or z.
            let fill = values.first().map_or(Value::X, |&first| if first == Value::V1 { Value::V0 } else { first });
            let value = values.iter().rev().nth(bit).copied().unwrap_or(fill);
            sampler.now[place] = matches!(value, Value::V0 | Value::V1).then_some(value == Value::V1);
        }
    }
    sampler.advance(sampler.time).map_err(|error| error.at(&file.path, parser.line() as usize))?;
    if sampler.vectors.len() < 2 {
        return Err(InputError::new(
            "the dump has fewer than two cycles in which every input is 0 or 1",
            "check its scope, clock and start",
        )
        .in_file(&file.path));
    }
    Ok(sampler.vectors)
}

impl Transitions {
    /// How `input` moves from each vector of `stream` to the next.
    pub fn observed(stream: &[Vec<bool>], input: usize) -> Self {
        let mut counts = [0.0; 4];
        for two in stream.windows(2) {
            counts[2 * usize::from(two[0][input]) + usize::from(two[1][input])] += 1.0;
        }
        Self(counts.map(|count| count / (stream.len() - 1) as f64))
    }
}

fn unreadable(error: std::io::Error) -> InputError {
    InputError::new(format!("cannot read the dump: {error}"), "check that this is a whole VCD file")
}

/// The signals, and the seconds in one unit of time.
fn definitions(parser: &mut Parser<impl BufRead>) -> Result<(Scopes, f64), InputError> {
    let (mut scopes, mut tick) = (Scopes::new(), 1e-9);
    // The path of the open scope, and its length before each part was added.
    let (mut path, mut lengths) = (String::new(), Vec::new());
    for command in parser {
        match command.map_err(unreadable)? {
            Command::Timescale(count, unit) => tick = f64::from(count) * unit.fraction(),
            Command::ScopeDef(_, name) if path.len() + name.len() >= LONGEST_PATH => {
                let message = format!("a scope's path has more than {LONGEST_PATH} letters");
                return Err(InputError::new(message, "dump only the circuit's own instance"));
            }
            Command::ScopeDef(_, name) => {
                lengths.push(path.len());
                path.extend([if lengths.len() > 1 { "." } else { "" }, &name]);
            }
            Command::Upscope => path.truncate(lengths.pop().unwrap_or(0)),
            Command::VarDef(_, size, code, name, index) => {
                scopes.entry(path.clone()).or_default().add(name.trim_start_matches('\\'), size, index, code)
            }
            Command::Enddefinitions => return Ok((scopes, tick)),
            _ => {}
        }
    }
    Err(InputError::new("the dump ends before its definitions do", "check that this is a whole VCD file"))
}

struct Sampler<'a> {
    inputs: &'a [&'a str],
    options: &'a DumpOptions,
    tick: f64,
    time: u64,
    /// The inputs, and then any clock, before and after the changes at `time`.
    before: Vec<Option<bool>>,
    now: Vec<Option<bool>>,
    vectors: Vec<Vec<bool>>,
    /// Whether dumping is off, which sets every signal to x.
    is_paused: bool,
}

impl Sampler<'_> {
    /// Ends the present moment, whose values hold until `next`.
    fn advance(&mut self, next: u64) -> Result<(), InputError> {
        let count = self.inputs.len();
        let (values, samples) = match self.options.sampling {
            Sampling::Clock(_) => {
                (&self.before, usize::from((self.before[count], self.now[count]) == (Some(false), Some(true))))
            }
            Sampling::Changes => (&self.now, usize::from(self.now != self.before)),
            Sampling::Every(period) => {
                let cycles = |time: u64| ((time as f64 * self.tick).max(self.options.start) / period + 1e-9) as usize;
                (&self.now, cycles(next).saturating_sub(cycles(self.time)))
            }
        };
        let is_early = !matches!(self.options.sampling, Sampling::Every(_))
            && (self.time as f64 * self.tick) < self.options.start * (1.0 - 1e-12);
        match values[..count].iter().position(Option::is_none) {
            _ if samples == 0 || is_early || self.is_paused => {}
            _ if samples.saturating_add(self.vectors.len()).saturating_mul(count + 64) > MOST_BYTES => {
                return Err(InputError::new(
                    "the dump has too many cycles",
                    "check `every`, or leave some out with `start`",
                ));
            }
            None => {
                self.vectors.extend(std::iter::repeat_n(values[..count].iter().flatten().copied().collect(), samples))
            }
            Some(_) if self.vectors.is_empty() => {}
            Some(input) => {
                return Err(InputError::new(
                    format!("input `{}` is x or z at time {}", self.inputs[input], self.time),
                    "drive it in the testbench, or begin later with `start`",
                ));
            }
        }
        self.before.clone_from(&self.now);
        self.time = next;
        Ok(())
    }
}
