//! The threads of a run on a mesh, each with scratch memory of its own.

use crate::simulation::pool::Pool;
use std::sync::{Mutex, PoisonError};

/// Does the `job` for each task, with one of the `workers`, and returns the results in the tasks' order.
pub(super) fn share_out<W: Send, T: Send, O: Send>(
    pool: Option<&Pool>,
    workers: &mut [W],
    tasks: Vec<T>,
    job: &(dyn Fn(&mut W, T) -> O + Sync),
) -> Vec<O> {
    let Some(pool) = pool.and_then(Pool::threads) else {
        return tasks.into_iter().map(|task| job(&mut workers[0], task)).collect();
    };
    let mut results: Vec<Option<O>> = tasks.iter().map(|_| None).collect();
    let queue = Mutex::new(tasks.into_iter().zip(&mut results));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = |worker: &mut W| {
        std::iter::from_fn(next).for_each(|(task, result)| *result = Some(job(worker, task)))
    };
    // The caller works too, which spares waking a thread and waiting for it.
    let (own, others) = workers.split_at_mut(1);
    pool.in_place_scope(|scope| {
        others.iter_mut().for_each(|worker| scope.spawn(|_| work(worker)));
        work(&mut own[0]);
    });
    drop(queue);
    results.into_iter().flatten().collect()
}

/// How many workers [`share_out`] can keep busy.
pub(super) fn thread_count(pool: Option<&Pool>) -> usize {
    pool.and_then(Pool::threads).map_or(1, |pool| pool.current_num_threads())
}
