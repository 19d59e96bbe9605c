"""A narrow band around a density, which settles nearly every trial without evaluating the density itself.

Cell j on either side of 0 holds the z for which 1 + |z| has the leading bits j, so cells widen with |z|.
In each the density is a parabola, give or take a margin. Where it is rough the margin is wide, and only
speed is lost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rngcore.arrays import Floats
from rngcore.deadline import in_batches

OCTAVES = 18
_SAFETY = 16
_NOISE = 1e-12
_PLACES = np.linspace(0, 1, 5)
_BOOLE = np.array([7, 32, 12, 32, 7]) / 90


class Bands(NamedTuple):
    """Each array is indexed by the side (positive first) and the cell."""

    parabolas: Floats
    """Three coefficients, in the place within the cell from 0 to 1."""
    margins: Floats
    values: Floats
    """The density at five points of each cell."""


def cell_edges(bits: int) -> Floats:
    """In |z|, for 2^bits cells to an octave."""
    starts = np.ldexp(1 + np.arange(2**bits) / 2**bits, np.arange(OCTAVES)[:, None])
    return np.append(starts, 2.0**OCTAVES) - 1


def tabulate(
    density: Callable[[Floats], Floats], cdf: Callable[[Floats], Floats], edges: Floats, cdf_noise: float
) -> Bands:
    """`density` is at most about 1, and `cdf` is its integral."""
    widths, sides = np.diff(edges), np.array([[1.0], [-1.0]])
    points = sides[..., None] * (edges[:-1, None] + widths[:, None] * _PLACES)
    distinct, places = np.unique(points, return_inverse=True)
    values = in_batches(density, distinct)[places].reshape(points.shape)
    start, middle, end = values[..., 0], values[..., 2], values[..., 4]
    parabolas = np.stack([start, 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle], axis=-1)
    fitted = (parabolas[..., None] * _PLACES ** np.arange(3)[:, None]).sum(axis=-2)
    misses = np.abs(fitted - values).max(axis=-1)
    padded = np.pad(misses, ((0, 0), (1, 1)), mode="edge")
    margins = _SAFETY * np.maximum(misses, np.maximum(padded[:, :-2], padded[:, 2:])) + _NOISE
    # The mass of a cell betrays a peak that falls between its points, but says nothing of its height.
    masses = sides * np.diff(in_batches(cdf, (sides * edges).ravel()).reshape(2, -1))
    unexplained = np.abs(masses - widths * (values * _BOOLE).sum(axis=-1))
    margins[unexplained > cdf_noise + widths * misses / 100] = np.inf
    return Bands(parabolas, margins, values)
