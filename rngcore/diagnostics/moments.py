"""The moments of a law: its own, or else integrals of its quantile function."""

import math

import numpy as np

from rngcore.arrays import Floats
from rngcore.cache import cache
from rngcore.deadline import checkpoint, setup_time_limit
from rngcore.diagnostics.reference import Reference
from rngcore.laws.base import Moments

_PANELS = 4096
_NODES = ((np.arange(_PANELS)[:, None] + 0.5 + np.array([-1, 1]) / math.sqrt(12)) / _PANELS).ravel()
_MOST_SUMMED_POINTS = 2**14
_DEEPEST_SHELL = 40
_SHELLS_COMPARED = 6
_SLOWEST_DECAY = 0.92
_FARTHEST = 1e140


def law_moments(reference: Reference) -> Moments:
    """None where a moment does not exist, or is too large or converges too slowly to be found."""
    with setup_time_limit():
        moments = reference.law.moments()
        if moments == Moments():
            moments = cache.get(("integrated moments", reference.law.key), lambda: _integrate(reference))
    return Moments(
        *(float(value) if value is not None and math.isfinite(value) else None for value in moments)
    )


def _integrate(reference: Reference) -> Moments:
    depth = min(_DEEPEST_SHELL, int(-math.log2(max(reference.law.cdf_error(), 1e-16))) - 6)
    x, weights = _points(reference, depth)
    median = float(reference.quantile(np.array([0.5]))[0])
    with np.errstate(all="ignore"):
        unit = np.abs(x - median).max()
        if unit == 0:
            return Moments(median, 0.0)
        if not unit < _FARTHEST:  # a tail that is cut off at the largest double would pass for a light one
            return Moments()
        z = (x - median) / unit
        shift = _total(z * weights)
        second, third, fourth = (_total((z - shift) ** power * weights) for power in (2, 3, 4))
        return Moments(median + unit * shift, second * unit * unit, third / second**1.5, fourth / second**2)


def _points(reference: Reference, depth: int) -> tuple[Floats, Floats]:
    """Points and weights, by tail and by shell; each shell holds half the mass of the one before."""
    if reference.atoms is not None and reference.atoms.complete:
        return reference.atoms.points[None, None], reference.atoms.masses[None, None]
    first, last = reference.quantile(np.array([2.0**-50, 1 - 2.0**-50])).tolist()
    if reference.law.is_integer() and last - first < _MOST_SUMMED_POINTS:
        points = np.arange(first, last + 1).astype(np.float64)
        return points[None, None], reference.masses_between(points[:-1])[None, None]
    widths = np.ldexp(1.0, -np.arange(2, depth + 1))
    x = np.empty((2, widths.size, _NODES.size))
    for shell, width in enumerate(widths):
        checkpoint()
        v = width * (1 + _NODES)
        x[0, shell], x[1, shell] = reference.quantile(v), reference.quantile(1 - v)
    return x, widths[None, :, None] / _NODES.size


def _total(terms: Floats) -> np.float64:
    """The sum, carried on as a geometric series past the last shell. NaN unless the shells die away."""
    shells = terms.sum(axis=2)
    if shells.shape[1] == 1:
        return shells.sum()
    last, earlier = shells[:, -1], shells[:, -1 - _SHELLS_COMPARED]
    decay = np.where(last == 0, 0, np.abs(last / earlier) ** (1 / _SHELLS_COMPARED))
    rest = np.where(decay < _SLOWEST_DECAY, last * decay / (1 - decay), np.nan)
    return shells.sum() + rest.sum()
