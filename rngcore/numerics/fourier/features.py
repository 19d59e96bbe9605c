"""Places that panels could step over, and so must have an edge at: kinks, and narrow peaks that recur."""

import math
from typing import NamedTuple

import numpy as np

from rngcore.arrays import Floats
from rngcore.numerics.fourier.careful import Evaluator
from rngcore.numerics.fourier.survey import NEGLIGIBLE, Ending

_MOST_KINKS = 64
_MOST_PROBES = 2**16
_MOST_PEAKS = 1500


def find_kinks(evaluator: Evaluator, start: float, end: float) -> Floats:
    """The first double after each place where a condition, a sign, a min or a max switches."""
    if not evaluator.switches:
        return np.empty(0)
    t = np.geomspace(start, end, int(8 * (math.log2(end) - math.log2(start))) + 2)[None, :]
    for _ in range(16):
        states = evaluator.states(t.ravel()).reshape(-1, *t.shape)
        rows, columns = (
            index[:_MOST_KINKS] for index in np.nonzero((states[..., 1:] != states[..., :-1]).any(axis=0))
        )
        low, high = t[rows, columns], t[rows, columns + 1]
        if (np.nextafter(low, np.inf) >= high).all():
            break
        t = np.linspace(low, high, 33, axis=1)
    return high


class Peaks(NamedTuple):
    places: Floats
    end: float
    error: float


def find_peaks(
    evaluator: Evaluator, start: float, stop: float, ending: Ending, period: float, width: float
) -> Peaks:
    """A law close to a lattice has a cf that dies and revives. The peaks are about `width` wide."""
    step = min(2 * width, period / 2)
    farthest = min(stop, start + _MOST_PROBES * step)
    reach = stop if stop < math.inf else max(2 * min(ending.end, farthest), 2.5 * period)
    while True:
        reach = min(reach, farthest)
        t = np.linspace(start, reach, int((reach - start) / step) + 3)
        sizes = np.nan_to_num(np.abs(evaluator(t) - ending.limit))
        alive = sizes > (100 if ending.limit else 1) * NEGLIGIBLE
        if reach == farthest or not alive[t > reach / 2].any():
            break
        reach *= 4
    stands_out = np.abs(np.diff(sizes, 2)) > 0.05 * sizes[1:-1]
    is_peak = (sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:]) & stands_out & alive[1:-1]
    places, masses = t[1:-1][is_peak], sizes * step / t
    end = max(ending.end, min(t[alive].max(initial=0) + 2 * step, stop))
    error = masses[t > places[_MOST_PEAKS]].sum() if places.size > _MOST_PEAKS else 0.0
    if reach == farthest < stop:
        # Peaks that go on past the probes, or whose first return lies past them.
        error += (
            width / period
            if reach < 1.5 * period
            else 2 * masses[1:-1][is_peak & (t[1:-1] > reach / 2)].sum()
        )
    return Peaks(places[:_MOST_PEAKS], float(end), float(error))
