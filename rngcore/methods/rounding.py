"""Warnings for a law that doubles cannot hold: mass that rounds to an end, overflows, or falls on a grid."""

import numpy as np

from rngcore.arrays import LARGEST, SMALLEST_UNIFORM, Floats
from rngcore.errors import Notice
from rngcore.laws.base import ScalarLaw
from rngcore.numerics.quantile_function import QuantileFunction

_PROBES = np.array([SMALLEST_UNIFORM, 1e-9, 0.25, 0.75, 1 - 1e-9, 1 - SMALLEST_UNIFORM])
_NOTABLE_MASS = 1e-9
_FEWEST_DOUBLES = 1e6  # between the quartiles


def rounding_notices(law: ScalarLaw, quantile: QuantileFunction) -> list[Notice]:
    """They describe the law, so they hold for every method that draws from it."""
    if quantile.dtype is np.int64:
        return []
    least, low, first_quartile, third_quartile, high, greatest = quantile(_PROBES).tolist()
    notices = []
    if np.isinf([least, greatest]).any():
        mass = law.cdf(np.array([-LARGEST]))[0] + law.sf(np.array([LARGEST]))[0]
        detail = (
            f"A share of {mass:.3g} of this law lies past the range of a double, and is drawn as Infinity."
        )
        notices.append(Notice("overflow", detail))
    atoms = law.atoms()
    points = np.empty(0) if atoms is None else atoms.points
    for end, near, upper in zip(law.support(), (low, high), (False, True), strict=True):
        if np.isfinite(end) and abs(near - end) <= 4 * np.spacing(abs(end)) and end not in points:
            notices += _boundary_notice(law, end, upper)
    middle = first_quartile / 2 + third_quartile / 2
    coarse = third_quartile - first_quartile < _FEWEST_DOUBLES * np.spacing(abs(middle))
    if coarse and not notices and not _near(points, middle):
        detail = (
            f"The middle half of this law covers fewer than {_FEWEST_DOUBLES:,.0f} doubles near {middle:.6g}, "
            "so values will repeat. Draw it about zero and shift afterwards."
        )
        notices.append(Notice("coarse_resolution", detail))
    return notices


def _near(points: Floats, x: float) -> bool:
    return bool((np.abs(points - x) <= _FEWEST_DOUBLES * np.spacing(abs(x))).any())


def _boundary_notice(law: ScalarLaw, end: float, upper: bool) -> list[Notice]:
    neighbour = np.array([np.nextafter(end, -np.inf if upper else np.inf)])
    mass = (law.sf if upper else law.cdf)(neighbour)[0]
    if mass < _NOTABLE_MASS:
        return []
    detail = f"A share of {mass:.3g} ({mass:.1%}) of this law lies too near {end:g} for a double, and rounds to it."
    return [Notice("mass_at_boundary", detail)]
