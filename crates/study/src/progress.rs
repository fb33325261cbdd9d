//! What a long command tells its caller on the way.

/// Something that a user would want to see while waiting.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Device tables are being made.
    Tables {
        /// How many are ready.
        done: usize,
        /// How many are needed.
        total: usize,
    },
    /// A stretch of work begins.
    Stage {
        /// What it is.
        name: String,
        /// The simulations that it needs, as far as is known.
        total: usize,
        /// Those of them that the log already has.
        done: usize,
    },
    /// The stage needs this many simulations more than was thought.
    Extended(usize),
    /// This many more simulations have finished.
    Advanced(usize),
    /// A new figure for the first measure.
    Estimate {
        /// What the figure is.
        label: &'static str,
        /// In SI units.
        value: f64,
        /// The unit's symbol.
        unit: String,
    },
    /// News that should stay on the screen.
    Notice(String),
}

/// Whoever shows the progress.
pub trait Observer {
    /// Takes one event. It must return quickly.
    fn see(&self, event: Event);
}

impl<F: Fn(Event)> Observer for F {
    fn see(&self, event: Event) {
        self(event);
    }
}

/// A time forecast in words.
pub fn rough_duration(seconds: f64) -> String {
    match seconds {
        _ if seconds < 90.0 => format!("{:.0} s", seconds.max(1.0)),
        _ if seconds < 90.0 * 60.0 => format!("{:.0} min", seconds / 60.0),
        _ if seconds < 48.0 * 3600.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}
