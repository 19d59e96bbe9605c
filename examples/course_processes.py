"""Three classroom exercises on stochastic processes, each set against theory.

Run it with `python examples/course_processes.py`.
"""

import itertools
import math

import numpy as np

import rngcore

RATE = "sqrt(t) + exp(-t)*sin(2*pi*t)"
EULER_MODEL = {"rate": 1, "mean": 5, "sigma": 0.5, "start": 1, "t_end": 1}


def poisson_counts(n: int = 1000) -> list[dict[str, object]]:
    """Events on [0, 5] at a varying rate, by each method that allows one."""
    rows = []
    for method in ("inversion", "order_statistics", "thinning"):
        result = rngcore.sample(
            "poisson_process", params={"rate": RATE, "t_end": 5}, method=method, n=n, seed=5
        )
        counts = np.array([len(times) for times in result.samples])
        figures = {name: result.diagnostics[name] for name in ("expected_count", "acceptance_rate")}
        rows.append(
            {"method": method, "mean_count": counts.mean(), "variance": counts.var(ddof=1), **figures}
        )
    return rows


def reverting_paths() -> list[dict[str, object]]:
    """One Ornstein-Uhlenbeck path to time 500, in steps of 1/500, for each of 18 settings.

    A higher rate reaches the mean sooner and keeps nearer to it; a higher sigma strays further.
    """
    rows = []
    for stream, (rate, sigma, mean) in enumerate(itertools.product((0.1, 1, 5), (0.1, 0.2, 0.5), (-5, 5))):
        setting = {"rate": rate, "sigma": sigma, "mean": mean}
        params = setting | {"start": 1, "t_end": 500, "steps": 500 * 500}
        path = rngcore.sample("ornstein_uhlenbeck", params=params, seed=5, stream=stream).samples[0]
        settled = path[100 * 500 :]  # from time 100 on, the start is forgotten
        rows.append(
            setting | {"average": settled.mean(), "sd": settled.std(), "true_sd": sigma / math.sqrt(2 * rate)}
        )
    return rows


def euler_bias(n: int = 1000) -> list[dict[str, object]]:
    """How far Euler's value at time 1 is from the exact one, on the same normal variates."""
    rows = []
    for step in (1, 0.5, 0.1, 0.01):
        params = EULER_MODEL | {"steps": round(1 / step)}
        euler, exact = (
            rngcore.sample("ornstein_uhlenbeck", params=params, method=method, n=n, seed=5).samples[:, -1]
            for method in ("euler", "exact")
        )
        rows.append(
            {"step": step, "bias_of_mean": (euler - exact).mean(), "ratio_of_sd": euler.std() / exact.std()}
        )
    return rows


def show(title: str, rows: list[dict[str, object]]) -> None:
    print(f"\n{title}")
    for cells in [rows[0].keys(), *(row.values() for row in rows)]:
        print("".join(f"{cell:>18.7g}" if isinstance(cell, float) else f"{cell!s:>18}" for cell in cells))


if __name__ == "__main__":
    show(f"Poisson process with the rate {RATE}", poisson_counts())
    show("Ornstein-Uhlenbeck paths", reverting_paths())
    show("Euler's scheme at time 1", euler_bias())
