"""Runs under each MPI launcher that is installed. All traffic stays on this machine."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import wavefan

LOOPBACK = "lo" if sys.platform == "linux" else "lo0"
# These also allow root, and more ranks than cores.
LOCAL = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "HYDRA_LAUNCHER": "fork",
    "HYDRA_IFACE": LOOPBACK,
    "UCX_TLS": "self,sm",
    "FI_TCP_IFACE": LOOPBACK,
    "MPIEXEC_TIMEOUT": "100",
}
LAUNCHERS = [name for name in ("mpirun.openmpi", "mpirun.mpich") if shutil.which(name)] or ["mpirun"]
# The binary starts sooner than the package's command.
BINARY = Path(__file__).resolve().parents[2] / "target/release/wavefan"
WAVEFAN = [str(BINARY)] if BINARY.exists() else [sys.executable, "-m", "wavefan"]
FILES = ["solution.nc", "restart.bin", "solution.xdmf", "gauges.csv"]
RANK = "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"
PARTING = """
system = { name = "euler" }
grid = { x = [0, 1], y = [0, 1], cells = 48 }
initial = [{ where = "x < 0.5", rho = 1, u = -9, v = -7, p = 1e-3 }, { rho = 1e-8, u = 8, v = 9, p = 1e-12 }]
scheme = { name = "grp5" }
boundary = { all = "periodic" }
time = { end = 0.04 }
output = { gauges = [[0.5, 0.5]], every = 0.01 }
"""
WAVE = """
system = { name = "euler" }
grid = { x = [0, 1], y = [0, 1], cells = 32 }
initial = [{ rho = "1 + 0.2*sin(2*pi*(x + y))", u = 1, v = 1, p = 1 }]
exact = { rho = "1 + 0.2*sin(2*pi*(x + y - 2*t))" }
scheme = { name = "grp5" }
boundary = { all = "periodic" }
time = { end = 0.25 }
"""
# Smooth flow, a near vacuum on a seam, solids, wet and dry terrain, and three dimensions.
CASES = [
    "wave.toml",
    "parting.toml",
    "forward-step --cells 90 --set time.end=0.3",
    "flood --cells 48 --set time.end=40",
    "sedov-3d --cells 20 --set time.end=0.2",
]
LONG = "wave.toml --cells 64 --scheme grp2 --set time.end=8 --set output.every=0.2"


class Launcher:
    def __init__(self, name):
        told = subprocess.run([name, "--version"], capture_output=True, text=True).stdout
        self.name, self.is_open_mpi = name, "Open" in told
        self.environment = os.environ | LOCAL
        # Open MPI 5 refuses this, but on one machine it has no daemons to talk to.
        if "(Open MPI) 5" not in told:
            self.environment["OMPI_MCA_oob_tcp_if_include"] = LOOPBACK

    def start(self, ranks, words, before=":", **variables):
        """`before` is a line of shell that each rank runs first."""
        line = [self.name, "-n", str(ranks), "sh", "-c", f'{before}; exec "$@"', "sh", *words]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(line, env=self.environment | variables, text=True, **pipes)

    def call(self, ranks, words, before=":", status=0, **variables):
        job = self.start(ranks, words, before, **variables)
        out, err = job.communicate(timeout=120)
        assert job.returncode == status, out + err
        return out, err

    def run(self, ranks, words, *rest, **more):
        return self.call(ranks, [*WAVEFAN, "run", *words.split()], *rest, **more)

    def script(self, ranks, code, **more):
        # With both families installed, mpi4py must be told which it is under.
        abi = {"MPI4PY_MPIABI": "openmpi" if self.is_open_mpi else "mpich"}
        if self.name == "mpirun.mpich":
            # Debian has renamed the library that its wheel asks for.
            for library in Path("/usr/lib").glob("*/libmpich.so.12"):
                Path("libmpi.so.12").unlink(missing_ok=True)
                Path("libmpi.so.12").symlink_to(library)
            abi["LD_LIBRARY_PATH"] = os.getcwd()
        return self.call(ranks, [sys.executable, "-c", f"import wavefan, os, sys\n{code}"], **abi | more)


@pytest.fixture(params=LAUNCHERS)
def mpi(request):
    if not shutil.which(request.param):
        pytest.skip("the MPI tests need mpirun, from Open MPI or MPICH")
    Path("parting.toml").write_text(PARTING)
    Path("wave.toml").write_text(WAVE)
    return Launcher(request.param)


def files(folder):
    return {name: Path(folder, name).read_bytes() for name in FILES if Path(folder, name).exists()}


@pytest.mark.parametrize("case", CASES)
def test_any_number_of_ranks_writes_the_same_bytes(mpi, command, case):
    alone = json.loads(command(f"run {case} --out alone --json"))
    for ranks in (1, 2, 3, 4, 7):
        plot = "" if ranks == 4 else "--no-plot"
        shared = json.loads(mpi.run(ranks, f"{case} --out {ranks} --json {plot}")[0])
        assert shared["ranks"] == ranks and files(str(ranks)) == files("alone")
        assert all(
            shared[key] == alone[key] for key in ("steps", "fallbacks", "conservation", "errors", "shape")
        )
    assert Path("4/plot.png").read_bytes() == Path("alone/plot.png").read_bytes()
    assert alone["fallbacks"] > 0 or case != "parting.toml"


def test_a_rank_holds_only_its_share(mpi):
    code = """
import resource, wavefan._native
wavefan._native.main(["wavefan", "run", "explosion", "--cells", "%d", "--set", "time.end=0.002", "--force"])
print(f"\\npeak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}\\n", end="")
"""

    def peak(ranks, cells):
        return max(map(int, re.findall(r"peak (\d+)", mpi.script(ranks, code % cells)[0])))

    alone, shared = (peak(ranks, 1536) - peak(ranks, 64) for ranks in (1, 4))
    assert shared < 0.3 * alone


def test_a_line_and_other_commands_run_once(mpi):
    out, err = mpi.run(3, "sod --json --no-plot")
    assert json.loads(out)["ranks"] == 1 and err.count("runs once") == 1
    assert [path.name for path in Path().glob("sod-out*")] == ["sod-out"]
    assert mpi.call(2, [*WAVEFAN, "cases", "sod"])[0].count("[system]") == 1
    assert mpi.call(2, [*WAVEFAN, "--version"])[0].count("wavefan") == 1
    dry = json.loads(mpi.run(2, "explosion --cells 60000 --dry-run --json")[0])
    assert dry["ranks"] == 2 and dry["cells"] == 60000**2


def test_ranks_with_their_own_lines_each_run_them(mpi):
    mpi.run(2, "sod --no-plot", f'set -- "$@" --cells 5{RANK} --out line-{RANK}')
    assert [wavefan.load(f"line-{rank}").shape for rank in range(2)] == [(50,), (51,)]


@pytest.mark.parametrize(
    ("words", "before", "sign"),
    [
        ("parting.toml --set scheme.nam=grp2", ":", "unknown key"),
        ("parting.toml --set initial.1.rho=1-2*(x>0.979)*(y>0.979)", ":", "must not be negative"),
        ("parting.toml --bogus", ":", "--bogus"),
        ("parting.toml --resume", ":", "cannot resume"),
        ("parting.toml --cells 100000", ":", "for each rank"),
        ("parting.toml", f"[ {RANK} = 2 ] && cd /", "on rank 2"),
        ("parting.toml", f'set -- "$@" --cells 4{RANK}', "different cases"),
        ("parting.toml", f'[ {RANK} = 1 ] && set -- "$@" --dry-run', "different cases"),
    ],
)
def test_bad_input_is_reported_once(mpi, words, before, sign):
    out, err = mpi.run(3, words, before, status=2)
    assert err.count("error:") == 1 and sign in err and "steps" not in out


def test_a_library_that_does_not_fit_starts_no_run(mpi):
    other = "libmpich.so.12" if mpi.is_open_mpi else "libmpi.so.40"
    for library in ("libmissing.so", "libm.so.6", other):
        err = mpi.run(2, "parting.toml", status=2, WAVEFAN_MPI_LIBRARY=library)[1]
        assert library in err and err.count("error:") == 1
    err = mpi.run(2, "parting.toml", f"[ {RANK} = 1 ] && export WAVEFAN_MPI_LIBRARY=libmissing.so", status=2)[
        1
    ]
    assert "libmissing.so" in err and not list(Path().glob("*-out*"))


def test_a_breakdown_on_one_rank_stops_all_with_a_checkpoint(mpi):
    fault = "--set source.energy=sqrt(0.015-t*(x>0.9)*(y>0.9)*(rho>0))"
    err = mpi.run(4, f"parting.toml {fault} --out run", status=1)[1]
    assert err.count("broke down") == 1 and wavefan.load("run").steps > 5


def test_a_full_disk_on_one_rank_stops_all(mpi, command):
    # The limit also holds for the shared memory of MPI, so the files must outgrow that.
    case = "explosion --cells 540 --set time.end=0.006 --set output.every=0.001 --no-plot"
    err = mpi.run(3, f"{case} --out run", f"[ {RANK} = 1 ] && ulimit -f 60000", status=1)[1]
    assert err.count("error:") == 1 and "solution.nc" in err and "on rank 1" in err
    mpi.run(2, f"{case} --out run --resume")
    command(f"run {case} --out alone")
    assert files("run") == files("alone")


def interrupt(job, rank, how, folder):
    """Send a signal to one rank, once the run has saved some steps."""
    restart, deadline = Path(folder, "restart.bin"), time.monotonic() + 60
    seen = restart.read_bytes() if restart.exists() else b""
    while not (restart.exists() and len(now := restart.read_bytes()) > 1000 and now[100:] != seen[100:]):
        assert job.poll() is None and time.monotonic() < deadline, job.communicate()
        time.sleep(0.01)
    os.kill(int(Path(f"pid-{rank}").read_text()), how)
    return job.communicate(timeout=30)[1]


def test_a_signal_or_a_killed_rank_leaves_a_run_to_resume(mpi, command):
    words, resume = [*WAVEFAN, "run", *LONG.split(), "--out", "run"], []
    for ranks, rank, how in [(4, 3, signal.SIGTERM), (3, 0, signal.SIGUSR1), (2, 1, signal.SIGKILL)]:
        job = mpi.start(ranks, words + resume, f"echo $$ > pid-{RANK}")
        err, resume = interrupt(job, rank, how, "run"), ["--resume"]
        assert job.returncode != 0
        assert how == signal.SIGKILL or (job.returncode == 130 and err.count("stopped at") == 1), err
    mpi.run(3, f"{LONG} --out run --resume --no-plot")
    command(f"run {LONG} --out alone --no-plot")
    assert files("run") == files("alone")


SHARED = """
import numpy as np
part = wavefan.run("parting.toml", out="run")
whole = wavefan.run("parting.toml", gather=True)
assert part.ranks == 3 and part["rho"].size == 48 * 16
assert np.array_equal(whole["rho"][part.part], part["rho"])
assert np.array_equal(whole.frames["p"], wavefan.run("parting.toml", mpi=False).frames["p"])
np.save(f"rho-{part.part[0].start}.npy", whole["rho"])
"""


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", ""),
        (
            "from mpi4py import MPI",
            "assert MPI.COMM_WORLD.allreduce(part['rho'].size) == 48**2; MPI.Finalize()",
        ),
        ("", "from mpi4py import MPI; assert MPI.COMM_WORLD.allreduce(1) == 3"),
    ],
    ids=["alone", "after mpi4py", "before mpi4py"],
)
def test_python_shares_a_run(mpi, before, after):
    if before or after:
        pytest.importorskip("mpi4py")
    mpi.script(3, f"{before}\n{SHARED}\n{after}")
    alone = wavefan.run("parting.toml", out="alone")
    assert files("run") == files("alone")
    assert all(np.array_equal(np.load(f"rho-{start}.npy"), alone["rho"]) for start in (0, 16, 32))


def test_python_runs_a_line_once_unless_each_rank_has_its_own(mpi):
    code = """
rank = int(os.environ.get("OMPI_COMM_WORLD_RANK") or os.environ["PMI_RANK"])
told = []
once = wavefan.run("sod", out="once", progress=told.append)
assert once.errors["rho"].l1 < 1e-2 and (min(told) < 1) == (rank == 0)
for turn in range(1 + rank):
    assert wavefan.run("sod", cells=50 + rank, out=f"own-{rank}-{turn}").shape == (50 + rank,)
"""
    assert mpi.script(2, code)[1].count("runs once") == 1


def test_python_does_not_wait_for_a_rank_that_has_failed(mpi):
    code = """
own = wavefan.run("parting.toml").part[0].start
def watch(share):
    if own: raise LookupError
try:
    wavefan.run("parting.toml", progress=watch, out="run")
except (LookupError if own else KeyboardInterrupt):
    if own: sys.exit()
try:
    wavefan.run("parting.toml")
except ValueError as error:
    print(error)
"""
    assert "rank 1 has ended" in mpi.script(2, code)[0]
