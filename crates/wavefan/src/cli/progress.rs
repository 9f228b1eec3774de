//! The progress bar, and stopping on Ctrl-C.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static STOP: AtomicBool = AtomicBool::new(false);

/// A callback that shows a bar on a terminal once the work has taken a while, and breaks on a signal.
pub(super) fn reporter() -> impl FnMut(f64) -> ControlFlow<()> {
    const TICKS: f64 = 1e4;
    let (started, mut bar, mut is_armed) = (Instant::now(), None, false);
    move |share_done| {
        // Until the first step there is nothing to save, and a signal may end the program at once.
        if !std::mem::replace(&mut is_armed, true) {
            // A second signal does so too. Without a handler, the last checkpoint still stands.
            let _ = ctrlc::set_handler(|| {
                if STOP.swap(true, Ordering::Relaxed) {
                    std::process::exit(130);
                }
            });
        }
        if started.elapsed() > Duration::from_millis(500) {
            let style = || {
                ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left")
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
            };
            let new =
                || ProgressBar::new(TICKS as u64).with_style(style()).with_finish(ProgressFinish::AndClear);
            bar.get_or_insert_with(new).set_position((share_done * TICKS) as u64);
        }
        if STOP.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
