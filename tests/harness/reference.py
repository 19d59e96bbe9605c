"""What the samples are compared with. Every module of `references/` is found automatically.

    @reference("gamma")                      # called with the parameters of the replay record
    def gamma(shape, rate=None, scale=None):
        return Scalar.of(stats.gamma(shape, scale=scale or 1 / rate))

    @reference("cf", expr="exp(-abs(t))")    # only where these parameters, or `method`, have these values
    def cauchy_by_cf(**_):
        return Scalar.of(stats.cauchy(), exact_tails=False)

    @reference("brownian_motion")            # rows, paths and lists: functions of a sample with known laws
    def brownian_motion(t_end, **_):
        return [Statistic("end", lambda paths: paths[:, -1], Scalar.of(stats.norm(0, t_end**0.5)))]

    also_run(distribution="normal", lower=3)  # a request that no example covers

A reference never calls rngcore. The harness applies `lower` and `upper` to it.
"""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

_references = []
_requests = []


@dataclass(frozen=True)
class Scalar:
    cdf: Callable
    """P(X <= x) for an array x."""
    sf: Callable | None = None
    exact_tails: bool = False
    """Whether the error must stay under 1e-6 of min(u, 1 - u). It needs `sf`."""
    accuracy: float = 1e-14
    """The absolute error of `cdf` itself."""
    points: int = 4000
    """At about how many points the u-error is measured; fewer for a slow reference."""
    draws: int = 100_000
    """The sample size of the test of fit; less for a slow method."""

    @classmethod
    def of(cls, frozen, exact_tails=True, **settings):
        """From a frozen law of scipy.stats."""
        return cls(frozen.cdf, frozen.sf, exact_tails, **settings)

    def above(self, x):
        return self.sf(x) if self.sf else 1 - self.cdf(x)

    def restricted(self, lower, upper):
        before, last = np.array([np.nextafter(lower, -np.inf)]), np.array([upper])
        (below_first, above_first) = (self.cdf(before), self.above(before)) if lower > -np.inf else (0.0, 1.0)
        (below_last, above_last) = (self.cdf(last), self.above(last)) if upper < np.inf else (1.0, 0.0)
        if below_first < 1e-300 and above_last < 1e-300:
            return self
        if above_first < 0.5:
            rising, first, last = (lambda x: -self.above(x)), -above_first, -above_last
        else:
            rising, first, last = self.cdf, below_first, below_last
        mass = (last - first).item()
        return replace(
            self,
            cdf=lambda x: np.clip((rising(x) - first) / mass, 0, 1),
            sf=None,
            exact_tails=False,
            accuracy=100 * self.accuracy if self.exact_tails else self.accuracy / mass,
        )


@dataclass(frozen=True)
class Statistic:
    """A function from `Result.samples` to independent numbers, and the law that they follow."""

    name: str
    of: Callable
    law: Scalar
    slack: float = 0.0
    """By how much the cdf may be off, for a method that is an approximation."""


def reference(distribution, **conditions):
    def register(function):
        _references.append((distribution, conditions, function))
        return function

    return register


def also_run(**request):
    _requests.append(request)


def further_requests():
    _import_references()
    return _requests


def reference_for(record):
    """The reference with the most conditions among those that fit a replay record."""
    _import_references()
    facts = record["params"] | {"method": record["method"]}
    fitting = [
        (len(conditions), function)
        for name, conditions, function in _references
        if name == record["distribution"] and all(facts.get(key) == conditions[key] for key in conditions)
    ]
    assert fitting, f"tests/harness/references/ has nothing for {record['distribution']} with {facts}"
    found = max(fitting, key=lambda entry: entry[0])[1](**record["params"])
    lower, upper = record["lower"], record["upper"]
    if lower is None and upper is None:
        return found
    return found.restricted(-np.inf if lower is None else lower, np.inf if upper is None else upper)


@functools.cache
def _import_references():
    for path in sorted(Path(__file__).with_name("references").glob("*.py")):
        importlib.import_module(f"tests.harness.references.{path.stem}")
