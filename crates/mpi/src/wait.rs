//! Pauses between polls. MPI's own waits spin, which starves ranks that share a core.

use std::time::{Duration, Instant};

const SPIN: Duration = Duration::from_micros(20);
const YIELD: Duration = Duration::from_millis(2);
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

pub struct Wait {
    start: Instant,
    awake: Duration,
}

impl Wait {
    /// Many transports move data only while polled, so stay awake for as long as `bytes` take at 0.5 GB/s.
    pub fn new(bytes: usize) -> Wait {
        Wait { start: Instant::now(), awake: YIELD + 2 * Duration::from_nanos(bytes as u64) }
    }

    pub fn pause(&self) {
        let waited = self.start.elapsed();
        if waited < SPIN {
            std::hint::spin_loop();
        } else if waited < self.awake {
            std::thread::yield_now();
        } else {
            // Oversleeping then adds only a few percent to the wait.
            std::thread::sleep((waited / 32).min(LONGEST_SLEEP));
        }
    }
}
