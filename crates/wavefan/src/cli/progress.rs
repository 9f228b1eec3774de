//! How far the work is and how long the rest will take, on a terminal or in a log.

use super::report::{digits, duration, is_quiet, note};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::time::Instant;

const TICKS: f64 = 1e4;
/// In seconds: the wait for the bar, and the shortest and the longest between the lines of a log.
const BAR_WAIT: f64 = 0.5;
const LOG_WAITS: [f64; 2] = [2.0, 600.0];

/// Two earlier readings of the seconds and the share done. The pace is taken since the older one.
struct Pace([(f64, f64); 2]);

impl Pace {
    /// Looks back over the later half or more of the work, since a flow's first steps are not typical.
    fn seconds_left(&mut self, seconds: f64, share_done: f64) -> f64 {
        if seconds > 2.0 * self.0[1].0 {
            self.0 = [self.0[1], (seconds, share_done)];
        }
        let (since, share_then) = self.0[0];
        (1.0 - share_done) * (seconds - since) / (share_done - share_then)
    }
}

/// A callback that reports once the work has taken a while, and breaks on a signal.
pub(super) fn reporter() -> impl FnMut(f64) -> ControlFlow<()> {
    let (mut start, mut bar, mut next_line) = (None, None, LOG_WAITS[0]);
    let has_screen = !is_quiet()
        && std::io::stderr().is_terminal()
        && std::env::var_os("TERM").is_none_or(|kind| kind != "dumb");
    move |share_done| {
        // Until the first step there is nothing to save, and a signal may end the program at once.
        let stop = super::signals::stop_flag();
        let (started, pace) = start.get_or_insert_with(|| (Instant::now(), Pace([(0.0, share_done); 2])));
        let seconds = started.elapsed().as_secs_f64();
        let left = pace.seconds_left(seconds, share_done);
        let words = || {
            let percent = if share_done < 0.1 {
                digits(100.0 * share_done, 2)
            } else {
                digits((100.0 * share_done).floor(), 3)
            };
            format!(
                "{percent}% done, {} left",
                if left.is_finite() { format!("about {}", duration(left)) } else { "an unknown time".into() }
            )
        };
        if has_screen && seconds > BAR_WAIT {
            let bar = bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{wide_bar} {msg}")
                    .unwrap_or_else(|_| ProgressStyle::default_bar());
                ProgressBar::new(TICKS as u64).with_style(style).with_finish(ProgressFinish::AndClear)
            });
            bar.set_position((share_done * TICKS) as u64);
            bar.set_message(words());
        } else if !has_screen && seconds > next_line {
            note(&words());
            next_line = seconds + seconds.min(LOG_WAITS[1]);
        }
        if stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
