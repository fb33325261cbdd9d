//! Progress on standard error: a bar on a terminal, and plain lines elsewhere.

use std::cell::RefCell;
use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tailspice_report::quantity;
use tailspice_study::{Event, Observer, rough_duration};

const TABLES: &str = "making device tables";
/// Lines come this often at first, and more rarely as a night goes on.
const FIRST_INTERVAL: Duration = Duration::from_secs(2);
const LONGEST_INTERVAL: Duration = Duration::from_secs(300);

#[derive(Default)]
pub(crate) struct Progress(RefCell<Option<Stage>>);

struct Stage {
    name: String,
    total: usize,
    done: usize,
    /// What was done before it began, which says nothing of the rate.
    inherited: usize,
    estimate: String,
    began: Instant,
    printed: Instant,
    bar: Option<ProgressBar>,
}

impl Stage {
    fn begin(name: String, total: usize, done: usize) -> Self {
        let bar = stderr().is_terminal().then(|| {
            let style =
                ProgressStyle::with_template("{prefix} [{bar:20}] {wide_msg}").map(|style| style.progress_chars("=> "));
            let bar = ProgressBar::new(total as u64)
                .with_prefix(name.clone())
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            bar.enable_steady_tick(Duration::from_millis(250));
            bar
        });
        let now = Instant::now();
        let mut stage =
            Self { name, total, done, inherited: done, estimate: String::new(), began: now, printed: now, bar };
        stage.show(true);
        stage
    }

    fn show(&mut self, at_once: bool) {
        let interval = (self.began.elapsed() / 5).clamp(FIRST_INTERVAL, LONGEST_INTERVAL);
        if self.bar.is_none() && !at_once && self.printed.elapsed() < interval {
            return;
        }
        let done = self.done.min(self.total);
        let mut text = format!("{done}/{}", self.total);
        if self.done > self.inherited {
            let rate = (self.done - self.inherited) as f64 / self.began.elapsed().as_secs_f64();
            let digits = if rate < 10.0 { 2 } else { 0 };
            text += &format!(
                ", {rate:.digits$}/s, {} left{}",
                rough_duration((self.total - done) as f64 / rate),
                self.estimate
            );
        }
        self.printed = Instant::now();
        match &self.bar {
            Some(bar) => {
                bar.set_length(self.total as u64);
                bar.set_position(done as u64);
                bar.set_message(text);
            }
            None => _ = writeln!(stderr(), "{}: {text}", self.name),
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        match &self.bar {
            Some(bar) => bar.finish_and_clear(),
            None if self.done > self.inherited => self.show(true),
            None => {}
        }
    }
}

impl Progress {
    /// Clears the screen for the results.
    pub(crate) fn finish(&self) {
        self.0.take();
    }
}

impl Observer for Progress {
    fn see(&self, event: Event) {
        let mut current = self.0.borrow_mut();
        match (event, current.as_mut()) {
            (Event::Tables { done, .. }, Some(stage)) if stage.name == TABLES => {
                stage.done = done;
                stage.show(false);
            }
            (Event::Tables { done, total }, _) if done < total => {
                current.take();
                *current = Some(Stage::begin(TABLES.to_owned(), total, done));
            }
            (Event::Stage { name, total, done }, _) => {
                current.take();
                *current = (done < total).then(|| Stage::begin(name, total, done));
            }
            (Event::Extended(more), Some(stage)) => stage.total += more,
            (Event::Extended(more), None) if more > 0 => {
                *current = Some(Stage::begin("tightening the interval".to_owned(), more, 0))
            }
            (Event::Advanced(more), Some(stage)) => {
                stage.done += more;
                stage.show(false);
            }
            (Event::Estimate { label, value, unit }, Some(stage)) => {
                stage.estimate = format!(", {label} {}", quantity(value, &unit))
            }
            (Event::Notice(text), Some(Stage { bar: Some(bar), .. })) => bar.println(format!("note: {text}")),
            (Event::Notice(text), _) => _ = writeln!(stderr(), "note: {text}"),
            _ => {}
        }
    }
}
