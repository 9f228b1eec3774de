//! Asks for memory before it is needed, since an allocation that fails would abort the process.

use crate::digits;
use crate::error::{Error, ErrorKind};
use std::path::Path;

/// Left over for what is too small to count.
const RESERVE: u64 = 32 << 20;
/// A smaller request is not worth a look at the machine's accounts.
const LARGE: u64 = 64 << 20;
/// The address space of a thread's stack and heap.
const THREAD: u64 = 68 << 20;

/// Fails unless `bytes` more can be had for `what`.
pub(crate) fn require(bytes: u64, what: &str) -> Result<(), Error> {
    require_with_threads(bytes, 0, what)
}

pub(crate) fn require_with_threads(bytes: u64, threads: usize, what: &str) -> Result<(), Error> {
    require_on_machine(bytes, [threads, 1], what)
}

/// The same for each of so many `processes`, which have so many `threads`.
pub(crate) fn require_on_machine(
    bytes: u64,
    [threads, processes]: [usize; 2],
    what: &str,
) -> Result<(), Error> {
    let lack = |cause: String| {
        let need = digits::bytes(bytes as f64);
        Err(Error::new(ErrorKind::Memory, format!("not enough memory: {what} needs about {need}, {cause}")))
    };
    if bytes < RESERVE / 32 {
        return Ok(());
    }
    // Linux grants more than it has, and kills the process when the pages are used.
    let all = bytes.saturating_mul(processes as u64);
    if let Some(free) =
        (all > LARGE).then(available).flatten().filter(|&free| all.saturating_add(RESERVE) > free)
    {
        let shared =
            if processes > 1 { format!(" to the {processes} ranks of this machine") } else { String::new() };
        return lack(format!("and {} is available{shared}", digits::bytes(free as f64)));
    }
    let total = bytes.saturating_add(RESERVE + THREAD * threads as u64);
    // In parts, since one block larger than the machine is refused even if it is never touched.
    let parts = (0..total.div_ceil(1 << 30)).map(|part| {
        let mut probe = Vec::<u8>::new();
        probe
            .try_reserve_exact((total - (part << 30)).min(1 << 30) as usize)
            .map(|()| std::hint::black_box(probe))
    });
    match parts.take(1 << 16).collect::<Result<Vec<_>, _>>() {
        Ok(_) => Ok(()),
        Err(_) if threads > 0 && require(bytes, what).is_ok() => lack(format!(
            "and its {threads} threads {} more than that, which this process may not have; use fewer threads",
            digits::bytes((THREAD * threads as u64) as f64)
        )),
        Err(_) => lack("which is more than this process may have".into()),
    }
}

/// The free memory of the machine and of the process's control groups, where Linux tells them.
fn available() -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    let entry = |text: &str, key: &str| {
        text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<u64>().ok())
    };
    let machine = read("/proc/meminfo".as_ref())?;
    let swap = 1024 * entry(&machine, "SwapFree:").unwrap_or(0);
    let mut free = 1024 * entry(&machine, "MemAvailable:")?;
    for line in read("/proc/self/cgroup".as_ref()).unwrap_or_default().lines() {
        let (root, limit, used, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", "anon ", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", group),
            _ => continue,
        };
        for folder in
            Path::new(&format!("{root}{group}")).ancestors().take_while(|folder| folder.starts_with(root))
        {
            let room = || {
                let used = entry(&read(&folder.join("memory.stat"))?, used)?;
                Some(entry(&read(&folder.join(limit))?, "")?.saturating_sub(used))
            };
            free = free.min(room().unwrap_or(free));
        }
    }
    Some(free + swap)
}
