"""Whole runs."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from . import _ranks
from ._case import CaseLike, Cells, build
from ._extras import Progress, machine
from ._results import Result, result_of


def run(
    case: CaseLike,
    *,
    cells: Cells | None = None,
    scheme: str | None = None,
    solver: str | None = None,
    limiter: str | None = None,
    cfl: float | None = None,
    track: bool | None = None,
    end: float | None = None,
    every: float | None = None,
    set: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    threads: int | None = None,
    simd: str | None = None,
    progress: Progress = False,
    mpi: bool | None = None,
    gather: bool = False,
) -> Result:
    """Run a case to its end time. The GIL is released meanwhile, and Ctrl-C stops it.

    Args:
        case: A bundled name, a path, or a dict shaped like a case file.
        cells: Replaces `grid.cells`: `(nx, ny)` or "400x200" for each axis, or one number, which scales
            the grid to so many cells along x.
        scheme: Replaces `scheme.name`: godunov, grp2, grp3 or grp5.
        solver: Replaces `scheme.solver`: auto, exact or acoustic.
        limiter: Replaces `scheme.limiter`.
        cfl: Replaces `scheme.cfl`.
        track: Replaces `scheme.track`: whether to track shocks, contacts and the edges of fans.
        end: Replaces `time.end`.
        every: Replaces `output.every`, the time between frames.
        set: Any other changes, like `{"initial.0.p": 2}`.
        out: A folder for the command line's data files. By default none are written.
            If it holds this very run, stopped early, the run continues with a warning.
        resume: Continue from the restart file in `out`.
        force: Start afresh, and replace the results in `out`.
        threads: The most threads to use; by default, every core.
        simd: The instruction set; by default, the fastest available.
        progress: True for a bar on standard error, or a function that is told the share done.
        mpi: Under an MPI launcher, whether all ranks make this run together. By default they do on a mesh.
        gather: Give each of those ranks the values of all cells, and not only of its own.

    >>> run("sod", cells=400).errors["rho"].l1 < 1e-3
    True
    """
    changes = {"time.end": end, "output.every": every}
    built = build(case, set, changes, scheme_settings(scheme, solver, limiter, cfl, track), cells=cells)
    is_shared = _ranks.works_with_others(mpi, lambda: built.dimensions() > 1, out is not None)
    if is_shared and _ranks.join()[0] > 0 and not callable(progress):
        progress = False
    with _ranks.stopped_by_signals() if is_shared else nullcontext(), machine(threads, simd, progress) as own:
        if is_shared and built.dimensions() == 1:
            terms = repr((built.text(), out and os.path.abspath(out), resume, force))
            return _ranks.once(terms, lambda: result_of(built.run(own, out, resume, force, None)))
        # Called from here, so that a warning names the line of the caller.
        return result_of(built.run(own, out, resume, force, gather if is_shared else None))


def scheme_settings(
    name: str | None, solver: str | None, limiter: str | None, cfl: float | None, track: bool | None
) -> dict[str, Any]:
    given = {"name": name, "solver": solver, "limiter": limiter, "cfl": cfl, "track": track}
    return {f"scheme.{key}": value for key, value in given.items()}
