"""How far a sensitivity study of the default size can be trusted, on functions whose answers are known,
and how long one takes on `city`. That study stays in logs/.
"""

import json
import time

import numpy as np
import pandas as pd

import market
from benchmarks.measuring import Row
from market.study.sensitivity.conducting import FITTED_SHARE, regrets_of
from market.study.sensitivity.design import Worlds, find_drivers
from market.study.sensitivity.flips import fit_rule
from market.study.sensitivity.planning import WORLDS
from market.study.sensitivity.ranges import Assumption

TRIALS = 200
SIZES = (4, 15, 16, 20, 24, 32, 40, 48, 64, 90, 120, 200, 400, 1023, 1024, 1500, 4096, 16_000)
FIRST_ORDER, TOTAL = np.array([0.3139, 0.4424, 0]), np.array([0.5576, 0.4424, 0.2437])
ANGLES = [Assumption(name, -np.pi, np.pi) for name in "abc"]
DUMMIES = [Assumption(f"dummy {n}", 0, 1) for n in range(34)]


def ishigami(worlds):
    a, b, c = worlds.values.T
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def indices(count, seed, function=ishigami, assumptions=ANGLES):
    worlds = Worlds.draw(assumptions, count, seed)
    table = find_drivers(worlds, function(worlds), lambda _, swapped: function(swapped), 0.95)
    return table.set_index("assumption").loc[[assumption.key for assumption in assumptions]]


def product(mean, square):
    """Three like factors of this mean and mean square: the first-order and total index of each."""
    return np.array([mean**4, square**2]) * (square - mean**2) / (square**3 - mean**6)


def coverage() -> list[Row]:
    """For each function, the least over the sizes and both kinds of index."""
    tails = product(9 / np.log(10), 99 / np.log(100))
    known = {
        "A sum of two": (lambda w: w.shares.sum(axis=1), DUMMIES[:2], 1 / 2, 1 / 2),
        "A sum of five": (lambda w: w.shares.sum(axis=1), DUMMIES[:5], 1 / 5, 1 / 5),
        "A sum of eight": (lambda w: w.shares.sum(axis=1), DUMMIES[:8], 1 / 8, 1 / 8),
        "Ishigami": (ishigami, ANGLES, FIRST_ORDER, TOTAL),
        "A product of three, each 1..10": (lambda w: 10 ** w.shares.sum(axis=1), DUMMIES[:3], *tails),
    }
    rows = []
    for name, (function, assumptions, *truths) in known.items():
        shares = []
        for count in SIZES:
            found = pd.concat(indices(count, seed, function, assumptions) for seed in range(TRIALS))
            for kind, truth in zip(("first_order", "total"), truths, strict=True):
                low, high = (found[f"{kind}_{end}"].to_numpy().reshape(TRIALS, -1) for end in ("low", "high"))
                shares.append(100 * np.mean((low <= truth) & (truth <= high)))
        rows.append(Row(f"{name}: coverage at the worst size", min(shares), "%", "≥ 90", min(shares) >= 90))
    return rows


def flip_error(seed, dummies):
    """The cost at which two choices are equal is 1.7, give or take the seed's 10%."""
    worlds = Worlds.draw([Assumption("cost", 0.1, 10), *DUMMIES[:dummies]], WORLDS, seed)
    values = worlds.values[: int(FITTED_SHARE * WORLDS)]
    gap = np.random.default_rng(seed).normal(1.7, 0.17, len(values)) - values[:, 0]
    bound = fit_rule(values, regrets_of(np.array([gap, 0 * gap]), "highest").T)[0].bounds[0]
    return abs(bound.value / 1.7 - 1) if bound.column == 0 else np.inf


def city() -> list[Row]:
    began = time.perf_counter()
    study = market.sensitivity("city", workers=2)
    seconds, manifest = time.perf_counter() - began, json.loads((study.path / "manifest.json").read_bytes())
    # Planning and the report lie outside the manifest's time, and count against the study here.
    outside = 100 * (1 - (1 - manifest["time_shares"]["outside"]) * manifest["wall_seconds"] / seconds)
    return [
        Row(f"city, {len(study.runs):,} runs on two workers", seconds / 60, "min", "< 10", seconds < 600),
        Row("Of that, outside simulating", outside, "%", "< 25", outside < 25),
    ]


def measure() -> list[Row]:
    large = indices(4096, 1)
    error = max(np.abs(large.first_order - FIRST_ORDER).max(), np.abs(large.total - TOTAL).max())
    usual = [indices(WORLDS, seed) for seed in range(TRIALS)]
    covered = np.mean([(t.total_low <= TOTAL) & (t.total_high >= TOTAL) for t in usual])
    rows = [
        Row("Ishigami, 4,096 worlds: the largest error of six indices", error, "", "≤ 0.03", error <= 0.03),
        Row(
            f"{WORLDS} worlds: mean error of a total index",
            np.mean([abs(t.total - TOTAL) for t in usual]),
            "",
        ),
        Row(f"{WORLDS} worlds: 95% intervals that covered the total index", 100 * covered, "%"),
    ]
    for dummies in (0, len(DUMMIES)):
        near = np.mean([flip_error(seed, dummies) <= 0.1 for seed in range(TRIALS)])
        rows.append(Row(f"A noisy flip found within 10%, among {dummies} dummies", 100 * near, "%"))
    return rows + coverage() + city()
