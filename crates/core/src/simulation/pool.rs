//! The threads of one run.

use rayon_core::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// A fork copies a pool but none of its threads, so a pool serves only the process that made it.
pub(super) struct Pool {
    threads: Option<ThreadPool>,
    process: u32,
}

impl Pool {
    pub(super) fn new(count: usize) -> Result<Self, ThreadPoolBuildError> {
        let threads = Some(ThreadPoolBuilder::new().num_threads(count).build()?);
        Ok(Self { threads, process: std::process::id() })
    }

    pub(super) fn threads(&self) -> Option<&ThreadPool> {
        self.threads.as_ref().filter(|_| self.process == std::process::id())
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        if self.threads().is_none() {
            // Telling the threads to end would wait for a lock that one of them held at the fork.
            std::mem::forget(self.threads.take());
        }
    }
}
