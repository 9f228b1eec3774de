"""Random shock tubes that no code was tuned on, judged against their exact solutions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

import pyclaw_peer
import wavefan
from problems import Array
from tables import Table, note

CELLS = 400
COUNT = 1000
# The scheme's constants were chosen on other seeds.
SEED = 2718


@dataclass(frozen=True)
class Tube:
    gamma: float
    # Rows of rho, u and p, from left to right.
    states: Array
    end: float

    def run(self, scheme: str) -> wavefan.Result:
        left, right = (
            dict(zip(["rho", "u", "p"], self.states[side].tolist(), strict=True)) for side in (0, -1)
        )
        case = {
            "system": {"name": "euler", "gamma": self.gamma},
            "grid": {"x": [0, 1], "cells": CELLS},
            "initial": [{"until": 0.5, **left}, right],
            "time": {"end": self.end},
        }
        return wavefan.run(case, scheme=scheme, threads=1)

    def run_pyclaw(self) -> tuple[Array, Array] | None:
        rho, u, p = np.repeat(self.states[[0, -1]].T, CELLS // 2, axis=1)
        start = np.array([rho, rho * u, p / (self.gamma - 1) + 0.5 * rho * u * u])
        run = pyclaw_peer.evolve("classic", 0.9, start, self.gamma, ((0, 1), "outflow"), self.end)
        if run is None:
            return None
        mass, momentum, energy = run[0]
        return mass, (self.gamma - 1) * (energy - 0.5 * momentum**2 / mass)

    def excess(self, pressure: Array) -> float:
        """Return the total variation beyond the exact one, over the largest exact pressure."""
        exact = self.states[:, 2]
        return float((np.abs(np.diff(pressure)).sum() - np.abs(np.diff(exact)).sum()) / exact.max())


def _draw() -> Iterator[Tube]:
    rng = np.random.default_rng(SEED)
    while True:
        gamma, (rho, p) = rng.uniform(1.1, 3), 10 ** rng.uniform(-3, 3, 2)
        left, right = rng.uniform(-2, 2, 2) * math.sqrt(gamma * min(1, p / rho))
        exact = wavefan.riemann(left=[1, left, 1], right=[rho, right, p], gamma=gamma)
        states = np.array(exact.states)
        if states[:, 0].min() > 1e-3 * min(1, rho):
            yield Tube(gamma, states, 0.4 / max(abs(speed) for wave in exact.waves for speed in wave.speeds))


def beside_pyclaw(_repeats: int) -> Table:
    note("random tubes")
    # For each code and tube, the density error and the excess; NaN if the run fails.
    scores: dict[str, list[tuple[float, float]]] = {}
    for tube in islice(_draw(), COUNT):
        results = {f"wavefan {scheme}": tube.run(scheme) for scheme in ["grp2", "grp3", "grp5"]}
        truth = results["wavefan grp5"].exact["rho"]
        runs = {name: (run["rho"], run["p"]) for name, run in results.items()} | {
            "PyClaw classic": tube.run_pyclaw()
        }
        for name, run in runs.items():
            score = (
                (float(np.abs(run[0] - truth).mean()), tube.excess(run[1])) if run else (math.nan, math.nan)
            )
            scores.setdefault(name, []).append(score)
    peer = np.array(scores["PyClaw classic"])[:, 0]
    rows = []
    for name, pairs in scores.items():
        errors, excesses = np.array(pairs).T
        ratios, excesses = (errors / peer)[np.isfinite(peer)], excesses[np.isfinite(excesses)]
        beside = [f"{(ratios < 1).mean():.1%}", f"{np.median(ratios):.2f}"] if "wavefan" in name else ["", ""]
        rows.append(
            [name, str(excesses.size), *beside, f"{(excesses > 0.1).mean():.1%}", f"{excesses.max():.2f}"]
        )
    columns = ["Code", "Finished", "Error below PyClaw's", "Median error over PyClaw's"]
    return Table(f"{COUNT} random shock tubes", [*columns, "Excess above 0.1", "Largest excess"], rows)
