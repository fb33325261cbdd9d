//! The plots of one result.

use maud::Markup;
use tailspice_evt::{Level, Method, Tail};
use tailspice_study::summary::{Charts, Entry};

use crate::plot::{Axis, Plot, Scale, Shape};
use crate::units::{count, odds, percent, quantity};
use crate::words::{engine_name, plain, simulated};

pub(super) struct Figures<'a> {
    pub entry: &'a Entry,
    pub charts: &'a Charts,
}

impl Figures<'_> {
    fn show(&self, value: f64) -> String {
        quantity(value, &self.entry.unit)
    }

    fn value_axis(&self) -> Axis {
        Axis::new(&plain(&self.entry.measure), &self.entry.unit, Scale::Linear)
    }

    fn engine(&self) -> &str {
        simulated(self.entry, &self.entry.engine)
    }

    fn add_limits(&self, plot: &mut Plot, rule: fn(f64) -> Shape) {
        for limit in self.entry.limit.iter().flat_map(|limit| [limit.min, limit.max]).flatten() {
            plot.add("limit", format!("limit {}", self.show(limit)), rule(limit));
        }
    }

    fn add_worst(&self, plot: &mut Plot, rule: fn(f64) -> Shape) {
        if let Some(worst) = &self.entry.worst {
            let legend = format!("worst case {} ({})", self.show(worst.value), engine_name(self.entry, &worst.engine));
            plot.add("worst", legend, rule(worst.value));
        }
    }

    pub(super) fn distribution(&self) -> Option<Markup> {
        let entry = self.entry;
        let (what, share) = if entry.exact {
            ("cases, each by its probability", "Probability")
        } else {
            ("random samples", "Share of the samples")
        };
        let mut plot = Plot::new("Distribution", self.value_axis(), Axis::new(share, "%", Scale::FromZero));
        let bars = self.charts.histogram.iter().map(|&(left, right, share)| (left, right, 100.0 * share));
        plot.add("samples", format!("{} {what}", count(entry.samples)), Shape::Bars(bars.collect()));
        if let Some(mean) = entry.mean {
            plot.add("mean", format!("average {}", self.show(mean.estimate)), Shape::Vertical(mean.estimate));
        }
        self.add_worst(&mut plot, Shape::Vertical);
        self.add_limits(&mut plot, Shape::Vertical);
        let idle = entry.no_crossing.filter(|&idle| idle > 0);
        let idle = idle
            .map_or(String::new(), |idle| format!(" The {} in which no output switched are not drawn.", count(idle)));
        let failed = if entry.failed > 0 { " Failed simulations have no value to draw." } else { "" };
        plot.figure(&format!("Simulated {}.{idle}{failed}", self.engine()))
    }

    pub(super) fn tail(&self) -> Option<Markup> {
        let entry = self.entry;
        let chance = if entry.tail == Tail::Upper { "Chance of this or higher" } else { "Chance of this or lower" };
        let mut plot = Plot::new("Tail", self.value_axis(), Axis::new(chance, "", Scale::Chance));
        // The mild half would only squash the tail, unless there is nothing else.
        let is_rich = self.charts.tail.iter().filter(|point| point.1 <= 0.5).count() > 5;
        let rarest = entry.level.as_ref().map_or(0.0, |level| level.rarity / 10.0);
        let worse_half = |points: &[(f64, f64)]| {
            points.iter().copied().filter(|point| point.1 <= 0.5 || !is_rich).collect::<Vec<_>>()
        };
        let climbed = worse_half(&self.charts.subset_tail).into_iter().filter(|point| point.1 >= rarest);
        plot.add("subset", "subset simulation", Shape::Line(climbed.collect()));
        plot.add(
            "samples",
            if entry.exact { "every case" } else { "random samples" },
            Shape::Dots(worse_half(&self.charts.tail)),
        );
        let fitted = [&entry.tail_fit, &entry.level].into_iter().flatten().find(|level| level.fit.is_some());
        if let Some(level) = fitted {
            plot.add("fit", "tail fit of the samples", Shape::Line(self.fitted_tail(level)));
            plot.add("fit", "", Shape::Intervals(interval(level).into_iter().collect()));
        }
        let decades = entry.subset.iter().flat_map(|subset| &subset.levels);
        let level = entry.level.iter().filter(|level| level.fit.is_none() && level.method != Method::Exact);
        let legend = if entry.subset.is_some() { "subset levels, with their ranges" } else { "level, with its range" };
        plot.add("subset", legend, Shape::Intervals(decades.chain(level).filter_map(interval).collect()));
        let screened = entry.blockade.iter().filter_map(|blockade| interval(blockade.level.as_ref()?));
        plot.add("mean", "level by blockade", Shape::Intervals(screened.collect()));
        self.add_worst(&mut plot, Shape::Vertical);
        self.add_limits(&mut plot, Shape::Vertical);
        let level = entry.level.as_ref().filter(|level| level.estimate.is_some() && !entry.exact);
        let level =
            level.map_or(String::new(), |level| format!(" The lowest range is the level of {}.", odds(level.rarity)));
        plot.figure(&format!(
            "Simulated {}.{level} On the right, the same chance in sigmas of a normal distribution.",
            self.engine()
        ))
    }

    /// The generalised Pareto distribution, from its threshold down to the level's rarity.
    fn fitted_tail(&self, level: &Level) -> Vec<(f64, f64)> {
        const STEPS: u32 = 40;
        let Some((fit, estimate)) = level.fit.zip(level.estimate) else { return Vec::new() };
        let excess = |depth: f64| {
            fit.scale * if fit.shape.abs() < 1e-9 { depth } else { (fit.shape * depth).exp_m1() / fit.shape }
        };
        // The depth is taken from the level itself, since the fit may have used only some of the samples.
        let reach = (estimate - fit.threshold).abs() / fit.scale;
        let deepest = if fit.shape.abs() < 1e-9 { reach } else { (fit.shape * reach).ln_1p() / fit.shape };
        let depths = (0..=STEPS).map(|step| deepest * f64::from(step) / f64::from(STEPS));
        let point = |depth: f64| {
            (fit.threshold + self.entry.tail.orient(excess(depth)), level.rarity * (deepest - depth).exp())
        };
        depths.map(point).filter(|point| point.1 <= 1.0).collect()
    }

    pub(super) fn currents(&self) -> Option<Markup> {
        let (time, current) =
            (Axis::new("Time", "s", Scale::Linear), Axis::new("Supply current", "A", Scale::FromZero));
        let mut plot = Plot::new("The worst case's waveform", time, current);
        let end = self.charts.currents.iter().map(|(_, points)| end_of_activity(points)).fold(0.0, f64::max);
        for (engine, points) in self.charts.currents.iter().rev() {
            let shown =
                points.iter().position(|point| point.0 > end).map_or(points.len(), |first_after| first_after + 1);
            plot.add(engine, engine_name(self.entry, engine), Shape::Line(points[..shown].to_vec()));
        }
        plot.figure("The whole supply current, from the start of the inputs' ramp.")
    }

    pub(super) fn search(&self) -> Option<Markup> {
        let search = self.entry.search.as_ref()?;
        let mut plot =
            Plot::new("The search's progress", Axis::new("Simulations", "", Scale::FromZero), self.value_axis());
        let ends = search.progress.iter().skip(1).map(|record| record.0).chain([search.simulations]);
        let steps = search
            .progress
            .iter()
            .zip(ends)
            .flat_map(|(&(start, value), end)| [(start as f64, value), (end as f64, value)]);
        plot.add("worst", "worst so far", Shape::Line(steps.collect()));
        let sampled = if self.entry.tail == Tail::Upper { self.entry.sample_max } else { self.entry.sample_min };
        if let Some(value) = sampled {
            plot.add("samples", format!("worst random sample {}", self.show(value)), Shape::Horizontal(value));
        }
        self.add_limits(&mut plot, Shape::Horizontal);
        let state = match (search.exhaustive, search.still_improving) {
            (true, _) => "It tried every case.",
            (_, true) => "It was still improving, so a larger estimate.search may find worse.",
            (_, false) => "It had stopped improving, which does not prove that nothing is worse.",
        };
        plot.figure(&format!("Simulated {}. {state}", self.engine()))
    }

    pub(super) fn cross_check(&self) -> Option<Markup> {
        let check = self.entry.cross_check.as_ref()?;
        let reference = Axis::new("Value in ngspice", &self.entry.unit, Scale::Linear);
        let error = format!("The {}'s error", engine_name(self.entry, "table"));
        let mut plot = Plot::new("Cross-check", reference, Axis::new(&error, "%", Scale::FromZero));
        let tolerance = self.charts.engine_tolerance;
        plot.add("mean", "", Shape::Horizontal(0.0));
        let ends = check.values.iter().map(|&(_, ngspice)| ngspice);
        let ends = [ends.clone().reduce(f64::min)?, ends.reduce(f64::max)?];
        for (sign, legend) in [(100.0, format!("tolerance {}", percent(tolerance))), (-100.0, String::new())] {
            plot.add("limit", legend, Shape::Line(ends.map(|value| (value, sign * tolerance)).to_vec()));
        }
        let errors = Vec::from_iter(self.charts.engine_errors.iter().map(|&(value, error)| (value, 100.0 * error)));
        plot.add("table large", format!("{} cases on both engines", errors.len()), Shape::Dots(errors));
        let glitches = match check.marginal_glitches {
            0 => String::new(),
            cases => format!(", leaving out {cases} with a glitch that only just crosses half the supply"),
        };
        plot.figure(&format!(
            "Random cases and the worst ones. The largest error is {:.2}%{glitches}.",
            100.0 * check.max_error
        ))
    }

    pub(super) fn diagram(&self) -> Option<Markup> {
        let diagram = &self.charts.diagram;
        let exceedances = || Axis::new("Worst samples fitted", "", Scale::Log);
        let end = if self.entry.tail == Tail::Upper { "maximum" } else { "minimum" };
        let mut plot = Plot::new("Diagram of estimates", exceedances(), self.value_axis());
        // A fit that is nearly exponential puts its end absurdly far out, and would flatten the rest.
        let extent = self.entry.sample_max? - self.entry.sample_min?;
        let is_near = |value: &f64| self.entry.mean.is_some_and(|mean| (value - mean.estimate).abs() < 5.0 * extent);
        let ends = Vec::from_iter(
            diagram.iter().filter_map(|point| Some((point.exceedances as f64, point.estimate.filter(is_near)?))),
        );
        let caption = match diagram.len() - ends.len() {
            _ if ends.len() < 2 => return self.shape_diagram(exceedances()),
            0 => String::new(),
            open => format!(" {open} of the {} fits have no end in sight, and are not drawn.", diagram.len()),
        };
        plot.add("fit", "", Shape::Line(ends.clone()));
        plot.add("fit", format!("the fitted tail's {end}"), Shape::Dots(ends));
        self.add_worst(&mut plot, Shape::Horizontal);
        plot.figure(&format!(
            "Evmorfopoulos' check of a tail fit: only a flat stretch gives a {end} to believe.{caption}"
        ))
    }

    fn shape_diagram(&self, exceedances: Axis) -> Option<Markup> {
        let mut plot =
            Plot::new("Diagram of estimates", exceedances, Axis::new("Shape of the fitted tail", "", Scale::FromZero));
        let shapes = Vec::from_iter(self.charts.diagram.iter().map(|point| (point.exceedances as f64, point.shape)));
        plot.add("mean", "an exponential tail", Shape::Horizontal(0.0));
        plot.add("fit", "", Shape::Line(shapes.clone()));
        plot.add("fit", "fitted shape", Shape::Dots(shapes));
        plot.figure("Only a shape well below zero gives the tail an end. These fits show none, so the samples support no worst possible value.")
    }
}

/// An interval that is open at one end is drawn only as far as its estimate.
fn interval(level: &Level) -> Option<((f64, f64), [f64; 2])> {
    let estimate = level.estimate?;
    Some(((estimate, level.rarity), [level.lower, level.upper].map(|limit| limit.unwrap_or(estimate))))
}

/// A little after the current last differs from its final value, so that a long quiet end is not drawn.
fn end_of_activity(points: &[(f64, f64)]) -> f64 {
    let peak = points.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
    let Some(&(end, rest)) = points.last() else { return 0.0 };
    points.iter().rfind(|point| (point.1 - rest).abs() > 0.005 * peak).map_or(end, |point| 1.15 * point.0)
}
