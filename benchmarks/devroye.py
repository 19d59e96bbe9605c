"""Devroye's method from a typed cf, against the same trials in a Python loop that is given the density."""

import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import rngcore
from benchmarks.timing import Row, compare

N = 500_000

_LAWS: dict[str, tuple[str, Callable[[float], float]]] = {
    "normal": ("exp(-t^2/2)", lambda x: math.exp(-x * x / 2) / math.sqrt(2 * math.pi)),
    "Laplace": ("1/(1 + t^2)", lambda x: math.exp(-abs(x)) / 2),
    "gamma(2)": ("(1 - i*t/2)^(-2)", lambda x: 4 * x * math.exp(-2 * x) if x > 0 else 0.0),
}


def _draw(expr: str, n: int = N) -> Any:
    return rngcore.sample(
        "cf", params={"expr": expr}, method="devroye", n=n, seed=1, diagnostics="none", threads=1
    )


def _loop(density: Callable[[float], float], c: float, k: float, centre: float) -> list[float]:
    """The algorithm as Devroye (1981) states it."""
    uniform, width = random.Random(1).random, math.sqrt(k / c)
    values: list[float] = []
    while len(values) < N:
        v1, v2, u = 2 * uniform() - 1, 2 * uniform() - 1, uniform()
        x = width * v1 / v2
        f = density(centre + x)
        if c * u < f if abs(v1) < abs(v2) else k * u < f * x * x:
            values.append(centre + x)
    return values


def run() -> Iterator[Row]:
    for name, (expr, density) in _LAWS.items():
        figures = _draw(expr, 0).diagnostics
        yield compare(
            f"devroye from the {name} cf, n = 500,000",
            "Python loop, density known",
            partial(_draw, expr),
            partial(_loop, density, figures["c"], figures["k"], figures["centre"]),
            target=10,
            repeats=5,
        )
