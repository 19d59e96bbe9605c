"""The largest cell of Mei et al.'s study, against drawing and summarising the same in NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import rngcore
from benchmarks.timing import Row, compare

_SHAPE = _REPLICATIONS, _SIZE = 1000, 5000
_generator = np.random.default_rng(1)


def _normal() -> object:
    samples = _generator.normal(2, 3, _SHAPE)
    return samples.mean(axis=1), samples.std(axis=1, ddof=1)


def _laplace() -> object:
    samples = _generator.laplace(5, 3, _SHAPE)
    medians = np.median(samples, axis=1, keepdims=True)
    return medians, np.abs(samples - medians).mean(axis=1)


def _gamma() -> object:
    samples = _generator.gamma(2, 1 / 2, _SHAPE)
    means, variances = samples.mean(axis=1), samples.var(axis=1, ddof=1)
    return means**2 / variances, means / variances


_LAWS = {
    "normal": ({"mean": 2, "sd": 3}, _normal),
    "laplace": ({"loc": 5, "scale": 3}, _laplace),
    "gamma": ({"shape": 2, "rate": 2}, _gamma),
}


def run() -> Iterator[Row]:
    for law, (params, theirs) in _LAWS.items():
        for method in ("inversion", "devroye"):
            fields = {"methods": [method], "sizes": [_SIZE], "replications": _REPLICATIONS, "seed": 1}
            ours = partial(rngcore.study, law, params=params, **fields)
            work = f"Study of {law} by {method}, 1,000 samples of 5,000"
            yield compare(work, "NumPy, drawing and summarising", ours, theirs, target=1 / 3, repeats=3)
