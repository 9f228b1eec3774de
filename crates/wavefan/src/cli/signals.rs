//! Stopping in order on a signal. Where a handler cannot be set, the last checkpoint still stands.

use crate::job::Job;
use signal_hook::{consts, flag};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

/// A flag that the first signal to stop raises. A second ends the program at once.
pub(super) fn stop_flag() -> &'static AtomicBool {
    static STOP: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    STOP.get_or_init(|| {
        let stop = Arc::default();
        for signal in [consts::SIGINT, consts::SIGTERM] {
            // A rank may get one signal both from the queue and from its launcher.
            if Job::launched_as().is_none() {
                let _ = flag::register_conditional_shutdown(signal, 130, Arc::clone(&stop));
            }
            let _ = flag::register(signal, Arc::clone(&stop));
        }
        // A batch queue warns of its time limit by this one, which launchers pass on.
        #[cfg(unix)]
        let _ = flag::register(consts::SIGUSR1, Arc::clone(&stop));
        // A closed terminal may hang up more than once.
        #[cfg(unix)]
        if is_ignored(consts::SIGHUP) == Some(false) {
            let _ = flag::register(consts::SIGHUP, Arc::clone(&stop));
        }
        stop
    })
}

/// Whether the program was started to ignore a signal, as by `nohup`. Only Linux tells.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}

/// Makes a file that outgrows its limit an error to report, and not the end of the program.
pub(super) fn survive_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
}
