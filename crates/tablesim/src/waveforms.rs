//! What a transient gives, whichever engine ran it.

/// A piecewise-linear waveform. It holds its first value before its first point, and its last after.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// Seconds and value, in order of time.
    pub points: Vec<(f32, f32)>,
}

/// The result of one transient.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Waveforms {
    /// Amperes drawn from each metered rail, all on the same time points.
    pub supplies: Vec<Trace>,
    /// Volts at each of the network's probes.
    pub probes: Vec<Trace>,
}
