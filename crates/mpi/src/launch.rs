//! What the launcher's environment variables say.

use crate::abi::Family;

/// This process's place in a launch, as known before MPI starts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Launch {
    /// The rank of this process.
    pub rank: usize,
    /// The number of ranks. Where the launcher tells only the rank, this is a guess, the larger of 2 and
    /// `rank + 1`, and only [`World`](crate::World) knows better.
    pub size: usize,
    pub(crate) size_known: bool,
    /// The family to look for first.
    pub(crate) family: Family,
    /// Whether the launcher works with no other family.
    pub(crate) family_known: bool,
    /// The variable that gave the rank, for messages.
    pub(crate) variable: &'static str,
}

/// Slurm numbers its batch, external and interactive steps from here up. They hold one shell.
const SPECIAL_STEPS: usize = 0xffff_fff0;

impl Launch {
    /// Reads the environment. `None` without a launcher, or with one rank.
    pub fn find() -> Option<Launch> {
        Launch::from_variables(&|name| std::env::var(name).ok())
    }

    /// Asks MPICH's launcher to end the other ranks, which would wait for ever for one that cannot join them. Other
    /// launchers do so when it exits.
    pub fn give_up(&self, status: u8) {
        #[cfg(unix)]
        if let Some(channel) = std::env::var("PMI_FD").ok().and_then(|number| number.parse::<i32>().ok())
            && (self.family, self.family_known) == (Family::Mpich, true)
        {
            // The launcher drops the output that it has not read by then.
            std::thread::sleep(std::time::Duration::from_millis(100));
            let request = format!("cmd=abort exitcode={status}\n");
            // SAFETY: the buffer has this length, and a descriptor that is no socket only gives an error.
            unsafe { libc::send(channel, request.as_ptr().cast(), request.len(), 0) };
        }
        #[cfg(not(unix))]
        let _ = status;
    }

    pub(crate) fn from_variables(get: &dyn Fn(&str) -> Option<String>) -> Option<Launch> {
        use Family::{Mpich, OpenMpi};
        let number = |name: &str| get(name)?.trim().parse::<usize>().ok();
        let launcher = |variable, size: Option<&str>, family, family_known| {
            let rank = number(variable)?;
            let told = size.and_then(number).filter(|&size| size > rank);
            let size = told.unwrap_or(rank.saturating_add(1).max(2));
            Some(Launch { rank, size, size_known: told.is_some(), family, family_known, variable })
        };
        // Slurm, Flux and PALS speak PMI too, and serve either family.
        let hydra = get("MPI_LOCALNRANKS").is_some();
        let slurm_pmix = get("PMIX_NAMESPACE").is_some_and(|name| name.starts_with("slurm.pmix."));
        // A batch script has `SLURM_PROCID` and `SLURM_NTASKS` as well, but is no step.
        let step = number("SLURM_STEP_NUM_TASKS").is_some()
            && get("SLURM_STEP_ID").is_none_or(|id| id.parse().is_ok_and(|id: usize| id < SPECIAL_STEPS));
        let slurm_family = if slurm_pmix { OpenMpi } else { Mpich };

        // Slurm comes late: under mpirun, its variables describe mpirun's daemons.
        launcher("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE"), OpenMpi, true)
            .or(launcher("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE"), Mpich, true))
            .or(launcher("PMI_RANK", Some("PMI_SIZE"), Mpich, hydra))
            .or(launcher("PMI_ID", None, Mpich, hydra).filter(|_| get("PMI_PORT").is_some()))
            .or(launcher("PMIX_RANK", None, OpenMpi, false).filter(|_| !slurm_pmix))
            .or(launcher("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS"), slurm_family, false).filter(|_| step))
            .or(launcher("PALS_RANKID", None, Mpich, false).filter(|_| get("SLURM_STEP_ID").is_none()))
            .or(launcher("ALPS_APP_PE", None, Mpich, false))
            .filter(|launch| launch.size > 1)
    }
}
