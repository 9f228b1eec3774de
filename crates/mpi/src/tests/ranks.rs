//! Runs this test binary again, as three ranks under each installed launcher.

use crate::world::{FIRST_PIECE, PIECE};
use crate::{LIBRARY_VARIABLE, World};
use std::process::Command;

const SCENE: &str = "WAVEFAN_MPI_TEST_SCENE";

/// Allows root and more ranks than cores, keeps traffic on this machine, and ends a job that hangs.
const SETTINGS: [(&str, &str); 12] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("HYDRA_LAUNCHER", "fork"),
    ("HYDRA_IFACE", LOOPBACK),
    ("UCX_TLS", "self,sm"),
    ("FI_TCP_IFACE", LOOPBACK),
    ("MPIEXEC_TIMEOUT", "60"),
];
const LOOPBACK: &str = if cfg!(target_os = "linux") { "lo" } else { "lo0" };

/// Runs a scene with `changes` as the arguments of `env`, and returns whether it succeeded and what it wrote.
fn run(launcher: &str, scene: &str, changes: &[&str]) -> (bool, String) {
    // Open MPI 5 refuses to be held to loopback, but on one machine it has no daemons to talk to.
    let daemons =
        (!version(launcher).contains("(Open MPI) 5")).then_some(("OMPI_MCA_oob_tcp_if_include", LOOPBACK));
    let output = Command::new(launcher)
        .envs(SETTINGS)
        .envs(daemons)
        .env(SCENE, scene)
        .args(["-n", "3", "env"])
        .args(changes)
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", "tests::ranks::one_rank", "--nocapture"])
        .output()
        .unwrap();
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
}

fn fails(launcher: &str, scene: &str, changes: &[&str], messages: &[&str]) {
    let (success, text) = run(launcher, scene, changes);
    assert!(!success && messages.iter().any(|message| text.contains(message)), "{launcher}, {scene}: {text}");
}

fn version(launcher: &str) -> String {
    String::from_utf8_lossy(&Command::new(launcher).arg("--version").output().unwrap().stdout).into()
}

/// Each launcher, and whether it is Open MPI's.
fn launchers() -> impl Iterator<Item = (String, bool)> {
    super::tools(&["mpirun", "mpiexec"]).into_iter().map(|launcher| {
        let open_mpi = version(&launcher).contains("Open");
        (launcher, open_mpi)
    })
}

#[test]
fn messages_arrive_whole_and_in_order() {
    for (launcher, open_mpi) in launchers() {
        let rank_only = ["-u", "OMPI_COMM_WORLD_RANK", "-u", "OMPI_COMM_WORLD_SIZE"];
        for changes in [&[][..], &rank_only].into_iter().take(if open_mpi { 2 } else { 1 }) {
            let (success, text) = run(&launcher, "messages", changes);
            assert!(success && text.matches("all arrived").count() == 3, "{launcher}: {text}");
        }
    }
}

#[test]
fn misuse_ends_the_job() {
    for (launcher, _) in launchers() {
        fails(&launcher, "short", &[], &["wrong length"]);
        // Some versions of MPICH report this one themselves.
        fails(&launcher, "long", &[], &["wrong length", "truncated"]);
        fails(&launcher, "panic", &[], &["panic during an exchange"]);
        fails(&launcher, "late", &[], &["after it was finalised"]);
    }
}

#[test]
fn a_wrong_or_missing_library_is_refused() {
    let launchers: Vec<_> = launchers().collect();
    for (launcher, open_mpi) in &launchers {
        let with =
            |library, message| fails(launcher, "", &[&format!("{LIBRARY_VARIABLE}={library}")], &[message]);
        with("/missing/libmpi.so", "cannot use WAVEFAN_MPI_LIBRARY");
        with(if cfg!(target_os = "macos") { "libSystem.dylib" } else { "libm.so.6" }, "ABI of neither");
        if launchers.len() == 2 {
            with(if *open_mpi { "libmpich.so.12" } else { "libmpi.so.40" }, "but the launcher belongs to");
        } else {
            super::skip("the other family's library is not installed");
        }
        let prefix = if *open_mpi { "OMPI" } else { "MV2" };
        let claim = [format!("{prefix}_COMM_WORLD_RANK=0"), format!("{prefix}_COMM_WORLD_SIZE=5")];
        fails(launcher, "", &[&claim[0], &claim[1]], &["rank 0 of 5, but"]);
    }
}

#[test]
fn one_rank() {
    let Ok(scene) = std::env::var(SCENE) else { return };
    let world = World::join().unwrap().unwrap();
    assert!(std::ptr::eq(world, World::join().unwrap().unwrap()));
    let exchange = |sent: usize, room: usize, meanwhile: &mut dyn FnMut() -> bool| match world.rank() {
        0 => world.exchange(&[(1, &vec![0.0; sent])], &mut [], &mut || false),
        1 => world.exchange(&[], &mut [(0, &mut vec![0.0; room])], meanwhile),
        _ => {}
    };
    match &*scene {
        "messages" => messages(world),
        "short" => exchange(FIRST_PIECE / 8, FIRST_PIECE / 8 + 1, &mut || false),
        "long" => exchange(3, 2, &mut || false),
        "panic" => exchange(2, 2, &mut || panic!()),
        _ => {}
    }
    world.finish();
    world.finish();
    if scene == "late" {
        world.send(0, &[]);
    }
}

fn messages(world: &World) {
    assert_eq!(world.size(), 3);
    let rank = world.rank();
    let (next, previous) = ((rank + 1) % 3, (rank + 2) % 3);
    let two = FIRST_PIECE + PIECE;
    let lengths = [0, 8, FIRST_PIECE - 8, FIRST_PIECE, FIRST_PIECE + 8, two, 0, two + PIECE + 8, 16];

    let bytes = |rank: usize, length: usize| (0..length).map(|i| (i % 251 + rank) as u8).collect::<Vec<_>>();
    for length in lengths {
        if rank == 0 {
            for from in [2, 1] {
                assert!(world.receive(from) == bytes(from, length));
            }
        } else {
            world.send(0, &bytes(rank, length));
        }
    }

    // Left unread across the exchange, which must not take it.
    world.send(next, b"apart");
    let values =
        |rank: usize| lengths.map(|n| (0..n / 8).map(|i| (3 * i + n + rank) as f64).collect::<Vec<_>>());
    let (sent, mut got) = (values(rank), values(9));
    let mut own = [0.0];
    let mut sends: Vec<_> = sent.iter().map(|values| (next, &values[..])).collect();
    let mut receives: Vec<_> = got.iter_mut().map(|values| (previous, &mut values[..])).collect();
    sends.push((rank, &[7.0]));
    receives.push((rank, &mut own));
    let mut calls = 0;
    world.exchange(&sends, &mut receives, &mut || {
        calls += 1;
        calls < 5
    });
    assert!(got == values(previous) && own == [7.0] && calls == 5);
    std::thread::scope(|scope| scope.spawn(|| assert_eq!(world.receive(previous), b"apart")).join().unwrap());
    println!("all arrived");
}
