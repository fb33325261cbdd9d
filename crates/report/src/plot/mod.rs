//! Plots as inline SVG, which needs no script and prints sharply. The page's style sheet colours them.

mod axis;

use std::fmt::Write;

use maud::{Markup, html};
use statrs::distribution::{ContinuousCDF, Normal};

use self::axis::Fitted;
pub(crate) use self::axis::{Axis, Scale};

const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 290.0;
const LEFT: f64 = 62.0;
const RIGHT: f64 = WIDTH - 30.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = HEIGHT - 44.0;
/// A rule farther from the data than this many times their spread would squash them, so it is only named.
const FARTHEST_RULE: f64 = 3.0;

type Point = (f64, f64);

pub(crate) enum Shape {
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// The left edge, right edge and height of each.
    Bars(Vec<(f64, f64, f64)>),
    /// Points, each with the ends of its interval along x.
    Intervals(Vec<(Point, [f64; 2])>),
    Vertical(f64),
    Horizontal(f64),
}

struct Mark {
    /// Its class in the style sheet.
    role: &'static str,
    legend: String,
    shape: Shape,
}

pub(crate) struct Plot {
    title: String,
    axes: [Axis; 2],
    marks: Vec<Mark>,
}

impl Shape {
    fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dots(points) => points.clone(),
            Self::Bars(bars) => {
                bars.iter().flat_map(|&(left, right, height)| [(left, height), (right, height)]).collect()
            }
            Self::Intervals(all) => {
                all.iter().flat_map(|&(point, ends)| [point, (ends[0], point.1), (ends[1], point.1)]).collect()
            }
            Self::Vertical(_) | Self::Horizontal(_) => Vec::new(),
        }
    }

    /// For a rule, the axis that it crosses, and where.
    fn rule(&self) -> Option<(usize, f64)> {
        match *self {
            Self::Vertical(x) => Some((0, x)),
            Self::Horizontal(y) => Some((1, y)),
            _ => None,
        }
    }

    fn class(&self) -> &'static str {
        match self {
            Self::Line(_) => "line",
            Self::Dots(_) => "dots",
            Self::Bars(_) => "bars",
            Self::Intervals(_) => "intervals",
            Self::Vertical(_) | Self::Horizontal(_) => "rule",
        }
    }
}

impl Plot {
    pub(crate) fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.to_owned(), axes: [x, y], marks: Vec::new() }
    }

    /// Later marks lie on top. An empty one is left out.
    pub(crate) fn add(&mut self, role: &'static str, legend: impl Into<String>, shape: Shape) {
        if shape.rule().is_some() || !shape.points().is_empty() {
            self.marks.push(Mark { role, legend: legend.into(), shape });
        }
    }

    fn can_show(&self, (x, y): Point) -> bool {
        self.axes[0].can_show(x) && self.axes[1].can_show(y)
    }

    fn fit(&self, axis: usize) -> Option<Fitted> {
        let points = self.marks.iter().flat_map(|mark| mark.shape.points()).filter(|&point| self.can_show(point));
        let widen = |[least, most]: [f64; 2], value: f64| [least.min(value), most.max(value)];
        let [least, most] = points.map(|(x, y)| [x, y][axis]).fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        let reach = if most > least { FARTHEST_RULE * (most - least) } else { f64::INFINITY };
        let rules =
            self.marks.iter().filter_map(|mark| mark.shape.rule()).filter(|rule| rule.0 == axis).map(|rule| rule.1);
        let near = rules.filter(|value| (least - reach..=most + reach).contains(value));
        (least <= most).then(|| self.axes[axis].fit(near.fold([least, most], widen)))
    }

    /// Nothing if there are no data.
    pub(crate) fn figure(&self, caption: &str) -> Option<Markup> {
        let frame = Frame([self.fit(0)?, self.fit(1)?]);
        let [x, y] = &frame.0;
        let is_hidden = |mark: &Mark| {
            mark.shape.rule().is_some_and(|(axis, value)| !(0.0..=1.0).contains(&frame.0[axis].place(value)))
        };
        let sigmas = (1..=12)
            .filter(|_| self.axes[1].scale == Scale::Chance)
            .map(|sigmas| (sigmas, Normal::standard().sf(sigmas.into())));
        Some(html! {
            figure {
                h4 { (self.title) }
                svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(self.title) {
                    path.grid d=(frame.grid()) {}
                    @for (value, label) in &x.ticks { text.x x=(frame.x(*value)) y=(BOTTOM + 17.0) { (label) } }
                    @for (value, label) in &y.ticks { text.y x=(LEFT - 7.0) y=(frame.y(*value)) dy="4" { (label) } }
                    @for (sigmas, chance) in sigmas.filter(|(_, chance)| y.place(*chance) >= 0.0) {
                        text x=(RIGHT + 5.0) y=(frame.y(chance)) dy="4" { (sigmas) "σ" }
                    }
                    text.title x=((LEFT + RIGHT) / 2.0) y=(HEIGHT - 6.0) { (x.title) }
                    text.title transform={ "translate(14 " ((TOP + BOTTOM) / 2.0) ") rotate(-90)" } { (y.title) }
                    path.frame d={ "M" (LEFT) " " (TOP) "V" (BOTTOM) "H" (RIGHT) } {}
                    @for mark in self.marks.iter().filter(|mark| !is_hidden(mark)) {
                        path class={ (mark.shape.class()) " " (mark.role) } d=(self.outline(&mark.shape, &frame)) {}
                        @if let Shape::Intervals(all) = &mark.shape {
                            @let centres = Shape::Dots(all.iter().map(|(point, _)| *point).collect());
                            path class={ "dots " (mark.role) } d=(self.outline(&centres, &frame)) {}
                        }
                    }
                }
                ul.legend {
                    @for mark in self.marks.iter().filter(|mark| !mark.legend.is_empty()) {
                        li { i class={ (mark.shape.class()) " " (mark.role) } {} (mark.legend) @if is_hidden(mark) { ", off the scale" } }
                    }
                }
                figcaption { (caption) }
            }
        })
    }

    /// The data of the shape's SVG path.
    fn outline(&self, shape: &Shape, frame: &Frame) -> String {
        let at = |(x, y): Point| format!("{} {}", frame.x(x), frame.y(y));
        let shown = || shape.points().into_iter().filter(|&point| self.can_show(point));
        let mut path = String::new();
        match shape {
            Shape::Line(_) => path = format!("M{}", Vec::from_iter(shown().map(at)).join(" ")),
            // With round caps, a stroke of no length is a dot.
            Shape::Dots(_) => shown().for_each(|point| _ = write!(path, "M{}h0", at(point))),
            Shape::Bars(bars) => {
                // A bin that holds one sample in a million must still be seen.
                const LEAST_SIDE: f64 = 2.0;
                for &(left, right, height) in bars.iter().filter(|bar| bar.2 > 0.0) {
                    let (left, top) = (frame.x(left), frame.y(height).min(BOTTOM - LEAST_SIDE));
                    let _ = write!(path, "M{left} {BOTTOM}V{top}H{}V{BOTTOM}z", frame.x(right).max(left + LEAST_SIDE));
                }
            }
            Shape::Intervals(all) => {
                for &((_, y), [left, right]) in all {
                    let _ = write!(path, "M{}v4v-8v4H{}v4v-8", at((left, y)), frame.x(right));
                }
            }
            Shape::Vertical(x) => path = format!("M{} {TOP}V{BOTTOM}", frame.x(*x)),
            Shape::Horizontal(y) => path = format!("M{LEFT} {}H{RIGHT}", frame.y(*y)),
        }
        path
    }
}

/// Places values in the picture, to a tenth of a pixel.
struct Frame([Fitted; 2]);

impl Frame {
    fn x(&self, value: f64) -> f64 {
        (10.0 * (LEFT + (RIGHT - LEFT) * self.0[0].place(value))).round() / 10.0
    }

    fn y(&self, value: f64) -> f64 {
        (10.0 * (BOTTOM - (BOTTOM - TOP) * self.0[1].place(value))).round() / 10.0
    }

    fn grid(&self) -> String {
        let upright = self.0[0].ticks.iter().map(|(value, _)| format!("M{} {TOP}V{BOTTOM}", self.x(*value)));
        upright.chain(self.0[1].ticks.iter().map(|(value, _)| format!("M{LEFT} {}H{RIGHT}", self.y(*value)))).collect()
    }
}
