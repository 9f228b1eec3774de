"""Measure wavefan beside its peers, and write the tables and the plot of docs/performance.md."""

import argparse
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import accuracy
import athena_peer
import custom
import mesh_problems
import meshes
import pyclaw_peer
import throughput
import tubes
import wavefan
from problems import PROBLEMS, ROOT, ours
from tables import Table

PARTS = [
    "accuracy",
    "tracking",
    "tubes",
    "defaults",
    "rates",
    "systems",
    "sources",
    "custom",
    "large",
    "set-up",
    "python",
    "batches",
]
MESH_PARTS = ["mesh-accuracy", "mesh-rates", "mesh-large-2d", "mesh-large-3d", "mesh-files"]


def on_meshes(parts: list[str], arguments: argparse.Namespace) -> list[Table]:
    codes = {f"wavefan {scheme}": mesh_problems.ours(scheme) for scheme in meshes.SCHEMES}
    codes |= pyclaw_peer.mesh_codes()
    codes |= athena_peer.mesh_codes(arguments.athena) if arguments.athena else {}
    trials = meshes.Trials(codes, arguments.repeats, arguments.out / "mesh-peers.json", arguments.reuse_peers)
    measures: list[Callable[[], list[Table]]] = [
        partial(meshes.accuracy, trials),
        partial(meshes.rates, trials),
        partial(meshes.large, trials, mesh_problems.WAVE),
        partial(meshes.large, trials, mesh_problems.WAVE_3D),
        meshes.files,
    ]
    chosen = (measure for part, measure in zip(MESH_PARTS, measures, strict=True) if part in parts)
    return [table for measure in chosen for table in measure()]


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--athena", type=Path, help="an Athena++ binary; see bench/athena_peer.py")
    parser.add_argument(
        "--only",
        choices=[*PARTS, *MESH_PARTS, "meshes"],
        nargs="+",
        default=[*PARTS, "meshes"],
        help="the parts to run; meshes stands for all that start with mesh",
    )
    parser.add_argument(
        "--reuse-peers",
        action="store_true",
        help="on meshes, take the peers' figures from the last run into --out",
    )
    parser.add_argument("--repeats", type=int, default=3, help="take the best of this many runs")
    parser.add_argument("--out", type=Path, default=Path("bench-out"), help="the folder for results")
    arguments = parser.parse_args()
    parts, repeats = arguments.only + MESH_PARTS * ("meshes" in arguments.only), arguments.repeats
    if repeats < 1 or (arguments.athena and not arguments.athena.is_file()):
        parser.error("--repeats must be positive, and --athena a file")
    arguments.out.mkdir(parents=True, exist_ok=True)

    schemes, simd = ["grp2", "grp3", "grp5"], wavefan.run("sod").simd
    captured = {f"wavefan {scheme}": ours(scheme) for scheme in schemes}
    codes = captured | pyclaw_peer.codes()
    codes |= athena_peer.codes(arguments.athena) if arguments.athena else {}
    tables: list[object] = [f"wavefan {wavefan.__version__} on {simd}, best of {repeats}\n"]
    tracked = {}
    if "accuracy" in parts or "tracking" in parts:
        tracked = {problem: accuracy.climb_tracked(problem, repeats) for problem in PROBLEMS}
    if "accuracy" in parts:
        results = {problem: accuracy.climb(problem, codes, repeats) for problem in PROBLEMS}
        accuracy.plot({p: tracked[p] | results[p] for p in PROBLEMS}, arguments.out / "error-time.png")
        tables += accuracy.tables(results)
    if "tracking" in parts:
        tables.append(accuracy.tracking_lead(tracked, captured, repeats))
    if "rates" in parts:
        rated = {name: code for name, code in codes.items() if "WENO5" not in name}
        rated |= {f"wavefan {scheme}, exact": ours(scheme, solver="exact") for scheme in schemes}
        for narrower in ["avx2", "scalar"] if simd == "avx512" else ["scalar"]:
            rated |= {f"wavefan {scheme}, {narrower}": ours(scheme, simd=narrower) for scheme in schemes}
        tables.append(throughput.beside_peers(rated, repeats))
    others: dict[str, Callable[[int], Table]] = {
        "tubes": tubes.beside_pyclaw,
        "defaults": accuracy.by_setting,
        "systems": throughput.by_system,
        "sources": throughput.with_physics,
        "custom": partial(custom.beside_built_in, pyclaw_peer.codes()),
        "large": throughput.large_grid,
        "set-up": throughput.set_up,
        "python": throughput.from_python,
    }
    tables += [measure(repeats) for part, measure in others.items() if part in parts]
    tables += on_meshes(parts, arguments)
    if "batches" in parts:
        command = ["cargo", "bench", "--quiet", "-p", "wavefan", "--bench", "batches"]
        tables.append(subprocess.check_output(command, cwd=ROOT, text=True))
    text = "\n".join(map(str, tables))
    (arguments.out / "tables.md").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
