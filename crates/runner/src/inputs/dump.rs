//! Input vectors from a value change dump (VCD) of the user's own simulation.

use std::collections::{BTreeMap, HashMap};

use tailspice_netgen::{InputError, TextFile, suggest};
use vcd::{Command, IdCode, Parser, ReferenceIndex, Value};

use super::Transitions;

const WIDEST_BUS: usize = 1 << 20;
const MOST_BITS: usize = 1 << 30;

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

/// For each scope, where each bit's value is: its variable, and its place from the least significant.
type Scopes = BTreeMap<String, HashMap<String, (IdCode, usize)>>;

/// One vector of `inputs` for each cycle of the dump. Cycles before every input is 0 or 1 are left out.
pub fn dumped_vectors(file: &TextFile, inputs: &[&str], options: &DumpOptions) -> Result<Vec<Vec<bool>>, InputError> {
    let mut parser = Parser::new(file.text.as_bytes());
    let (scopes, tick) = definitions(&mut parser).map_err(|error| error.at(&file.path, parser.line() as usize))?;
    let signals = choose_scope(&scopes, inputs, options.scope.as_deref()).map_err(|error| error.in_file(&file.path))?;
    let mut wanted: Vec<(IdCode, usize)> = inputs.iter().map(|&input| signals[input]).collect();
    if let Sampling::Clock(clock) = &options.sampling {
        let elsewhere = || clock.rsplit_once('.').and_then(|(scope, name)| scopes.get(scope)?.get(name));
        let missing = || {
            InputError::new(
                format!("the dump has no clock `{clock}` there"),
                suggest(clock, signals.keys().map(String::as_str)),
            )
            .in_file(&file.path)
        };
        wanted.push(*signals.get(clock).or_else(elsewhere).ok_or_else(missing)?);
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
            Command::Timestamp(time) => {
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
fn definitions(parser: &mut Parser<&[u8]>) -> Result<(Scopes, f64), InputError> {
    let (mut scopes, mut path, mut tick, mut bits) = (Scopes::new(), Vec::<String>::new(), 1e-9, 0);
    for command in parser {
        match command.map_err(unreadable)? {
            Command::Timescale(count, unit) => tick = f64::from(count) * unit.fraction(),
            Command::ScopeDef(_, name) if path.len() < 1000 => path.push(name),
            Command::Upscope => _ = path.pop(),
            Command::VarDef(_, size, code, name, index) if size as usize <= WIDEST_BUS && bits < 32 * WIDEST_BUS => {
                bits += size as usize;
                let signals = scopes.entry(path.join(".")).or_default();
                signals.extend(
                    bit_names(name.trim_start_matches('\\'), size, index)
                        .into_iter()
                        .enumerate()
                        .map(|(bit, name)| (name, (code, bit))),
                );
            }
            Command::Enddefinitions => return Ok((scopes, tick)),
            _ => {}
        }
    }
    Err(InputError::new("the dump ends before its definitions do", "check that this is a whole VCD file"))
}

/// From the least significant.
fn bit_names(name: &str, size: u32, index: Option<ReferenceIndex>) -> Vec<String> {
    // Some simulators write the range as part of the name.
    let attached = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')).and_then(|(base, range)| {
        let (left, right) = range.split_once(':')?;
        Some((base, left.parse().ok()?, right.parse().ok()?))
    });
    let (base, left, right): (&str, i32, i32) = match (index, attached) {
        (Some(ReferenceIndex::Range(left, right)), _) => (name, left, right),
        (Some(ReferenceIndex::BitSelect(bit)), _) => (name, bit, bit),
        (None, Some(parts)) => parts,
        (None, None) if size == 1 => return vec![name.to_owned()],
        (None, None) => (name, size as i32 - 1, 0),
    };
    (0..i64::from(size))
        .map(|step| format!("{base}[{}]", i64::from(right) + if left >= right { step } else { -step }))
        .collect()
}

fn choose_scope<'a>(
    scopes: &'a Scopes,
    inputs: &[&str],
    named: Option<&str>,
) -> Result<&'a HashMap<String, (IdCode, usize)>, InputError> {
    let named = named.map(|name| name.trim_matches('/').replace('/', "."));
    let allowed = scopes.iter().filter(|(path, _)| named.as_ref().is_none_or(|name| name == *path));
    let lacking = |signals: &HashMap<String, _>| inputs.iter().filter(|input| !signals.contains_key(**input)).count();
    let mut ranked: Vec<_> =
        allowed.map(|(path, signals)| ((lacking(signals), path.matches('.').count()), path, signals)).collect();
    ranked.sort_by_key(|(rank, path, _)| (*rank, *path));
    match ranked.as_slice() {
        [] => {
            let name = named.unwrap_or_default();
            Err(InputError::new(
                format!("the dump has no scope `{name}`"),
                suggest(&name, scopes.keys().map(String::as_str)),
            ))
        }
        [((1.., _), path, signals), ..] => {
            let input = inputs.iter().find(|input| !signals.contains_key(**input)).unwrap_or(&"");
            Err(InputError::new(
                format!("scope `{path}` of the dump has no signal `{input}`"),
                "dump the circuit's own instance, and name it with `scope`",
            ))
        }
        [(rank, first, _), (same, second, _), ..] if rank == same => Err(InputError::new(
            format!("both `{first}` and `{second}` have all the inputs"),
            "choose one with `scope`",
        )),
        [(.., signals), ..] => Ok(signals),
    }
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
            _ if samples.saturating_add(self.vectors.len()).saturating_mul(count + 32) > MOST_BITS => {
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
