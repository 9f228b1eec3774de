use crate::Launch;
use crate::abi::Family::{Mpich, OpenMpi};

fn find(variables: &str) -> Option<Launch> {
    Launch::from_variables(&|name| {
        variables.split(' ').find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.to_owned()))
    })
}

const STEP: &str = "SLURM_PROCID=1 SLURM_NTASKS=64 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=2";

#[test]
fn shells_and_single_ranks_are_no_launch() {
    for variables in [
        "",
        "SLURM_NTASKS=8",
        "SLURM_PROCID=0 SLURM_NTASKS=8",
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8 SLURM_STEP_ID=4294967290 PALS_RANKID=0",
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1 SLURM_STEP_ID=3 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.3",
        "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0",
        &format!("PMI_RANK=0 PMI_SIZE=1 {STEP}"),
        "PMI_RANK=-1 PMI_SIZE=many",
        "PMI_ID=3",
    ] {
        assert_eq!(find(variables), None, "{variables}");
    }
}

#[test]
fn the_innermost_launcher_gives_rank_size_and_family() {
    for (variables, expected) in [
        ("OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=8 PMIX_RANK=5", (5, 8, OpenMpi, true)),
        ("MV2_COMM_WORLD_RANK=5 MV2_COMM_WORLD_SIZE=8", (5, 8, Mpich, true)),
        ("PMI_RANK=5 PMI_SIZE=8 MPI_LOCALNRANKS=4", (5, 8, Mpich, true)),
        ("PMI_RANK=1 PMI_SIZE=2", (1, 2, Mpich, false)),
        ("PMIX_RANK=1 PMIX_NAMESPACE=slurm.pmix.7.0", (1, 2, OpenMpi, false)),
        ("PALS_RANKID=1", (1, 2, Mpich, false)),
        ("", (1, 2, Mpich, false)),
    ] {
        let launch = find(&format!("{variables} {STEP}")).unwrap();
        assert_eq!((launch.rank, launch.size, launch.family, launch.family_known), expected, "{variables}");
        assert!(launch.size_known);
    }
}

#[test]
fn a_rank_alone_leaves_the_size_to_the_library() {
    for (variables, rank, size) in [
        ("PMIX_RANK=0", 0, 2),
        (&format!("PMIX_RANK=6 PMIX_NAMESPACE=prte@1 {STEP}"), 6, 7),
        ("PMI_ID=2 PMI_PORT=localhost:1", 2, 3),
        ("PALS_RANKID=4", 4, 5),
        ("ALPS_APP_PE=1", 1, 2),
        ("PMI_RANK=3 PMI_SIZE=1", 3, 4),
    ] {
        let launch = find(variables).unwrap();
        assert_eq!((launch.rank, launch.size, launch.size_known), (rank, size, false), "{variables}");
    }
}
