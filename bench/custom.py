"""The gas of the benchmark typed as formulas, beside the built-in one."""

import math
import tempfile
from pathlib import Path

import accuracy
import command
from problems import PROBLEMS, Code, ours
from tables import Table

AIR = {
    "name": "custom",
    "variables": ["rho", "u", "p"],
    "conserved": {"mass": "rho", "momentum": "rho*u", "energy": "p/0.4 + rho*u^2/2"},
    "flux": {"mass": "rho*u", "momentum": "rho*u^2 + p", "energy": "u*(p/0.4 + rho*u^2/2 + p)"},
    "positive": ["rho", "p"],
    "odd": ["u"],
}
SCHEMES = ["grp2", "grp3", "grp5"]


def beside_built_in(peers: dict[str, Code], repeats: int) -> Table:
    codes = {scheme: ours(scheme) for scheme in SCHEMES} | peers
    codes |= {f"custom {scheme}": ours(scheme, set={"system": AIR}) for scheme in SCHEMES}
    columns = []
    for problem in PROBLEMS:
        ladders = accuracy.climb(problem, codes, repeats)
        times = {name: accuracy.seconds_to(problem.target, ladder) for name, ladder in ladders.items()}
        ratios = [times[f"custom {scheme}"] / times[scheme] for scheme in SCHEMES]
        lead = min(times[name] for name in peers) / min(times[f"custom {scheme}"] for scheme in SCHEMES)
        errors = [ladders[name][accuracy.common_grid(problem)][0] for name in ("custom grp5", "grp5")]
        figures = [f"{ratio:.1f}" if math.isfinite(ratio) else "-" for ratio in [*ratios, lead]]
        columns.append([*figures, f"{errors[0] / errors[1]:.2f}"])
    names = [f"{scheme}: time over the built-in gas's" for scheme in SCHEMES]
    names += ["Fastest PyClaw over fastest custom", "grp5: error on one grid over the built-in gas's"]
    rows = [list(row) for row in zip(names, *columns, strict=True)]
    title = f"A gas as formulas, which starts in {_start(repeats):.2f} s"
    return Table(title, ["Ratio", *accuracy.TARGETS], rows)


def _start(repeats: int) -> float:
    """Time a whole command that derives the system and takes a step."""

    def value(item: object) -> str:
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(entry)}" for key, entry in item.items()) + "}"
        return repr(item)

    case = {
        "system": AIR,
        "grid": {"x": [0, 1], "cells": 100},
        "time": {"end": 1e-3},
    }
    text = "".join(f"{key} = {value(item)}\n" for key, item in case.items())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "air.toml"
        path.write_text(text + "initial = [{ rho = 1, u = 0, p = 'if(x < 0.5, 1, 0.1)' }]")
        return min(command.run(str(path), "--no-plot").seconds for _ in range(repeats))
