"""The beta law for any shapes, and as near to either end as a logarithm can tell."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from rngcore.arrays import Floats
from rngcore.numerics.exact import product_error, sum_error
from rngcore.numerics.saddle_point import (
    LARGE_SHAPE,
    columns,
    deviance,
    near_normal_tail,
    stirling_error,
)

_TINY = 1e-280
_LEAST_TO_MIRROR = 1e-6


class BetaPoint(NamedTuple):
    """The point x = 1 - y of the beta law with shapes a and b, all arrays being 1-d and of one length."""

    a: Floats | float
    b: Floats | float
    x: Floats
    y: Floats
    log_x: Floats
    log_y: Floats
    excess: Floats
    """(a + b) x - a."""

    @classmethod
    def at(cls, a: Floats | float, b: Floats | float, x: Floats) -> "BetaPoint":
        both = a + b
        excess = (both * x - a) + (product_error(both, x) + sum_error(a, b) * x)
        return cls(a, b, x, 1 - x, np.log(x), np.log1p(-x), excess)

    @classmethod
    def at_odds(cls, a: float, b: float, ratio: Floats, log_of_ratio: Floats) -> "BetaPoint":
        """Where x / y is `ratio` times a / b. The logarithm serves where that underflows or overflows."""
        odds, log_odds = ratio * (a / b), log_of_ratio + math.log(a / b)
        x, y = 1 / (1 + 1 / odds), 1 / (1 + odds)
        log_x, log_y = np.where(x > _TINY, np.log(x), log_odds), np.where(y > _TINY, np.log(y), -log_odds)
        return cls(a, b, x, y, log_x, log_y, np.where(y > _TINY, (ratio - 1) * y * a, b))

    def tail(self, upper: bool) -> Floats:
        values = np.empty(self.x.size)
        large, low = np.minimum(self.a, self.b) >= LARGE_SHAPE, self.x <= self.y
        if (part := np.broadcast_to(large, low.shape)).any():
            values[part] = self._select(part)._near_normal_tail(upper)
        if (part := ~large & low).any():
            values[part] = self._select(part)._tail_up_to_half(upper)
        if (part := ~large & ~low).any():
            values[part] = self._select(part)._mirrored()._tail_up_to_half(not upper)
        return values

    def log_weight(self) -> Floats:
        """Log of x^a y^b / B(a, b), the density of log(x / y)."""
        a, b = self.a, self.b
        stirling = stirling_error(a + b) - stirling_error(a) - stirling_error(b)
        return np.log(a * b / (2 * math.pi * (a + b))) / 2 + stirling - self._deviance()

    def _select(self, part: np.ndarray) -> "BetaPoint":
        return BetaPoint(*(value[part] if isinstance(value, np.ndarray) else value for value in self))  # type: ignore[arg-type]

    def _mirrored(self) -> "BetaPoint":
        return BetaPoint(self.b, self.a, self.y, self.x, self.log_y, self.log_x, -self.excess)

    def _deviance(self) -> Floats:
        return self._deviance_of_a() + self._mirrored()._deviance_of_a()

    def _deviance_of_a(self) -> Floats:
        mean = self.a / (self.a + self.b)
        logs = np.where(self.x > _TINY, np.log(self.x / mean), self.log_x - np.log(mean))
        return deviance(self.a, self.excess, logs)

    def _near_normal_tail(self, upper: bool) -> Floats:
        a, b = self.a, self.b
        alpha, beta = np.sqrt(b / (a * (a + b))), np.sqrt(a / (b * (a + b)))
        return near_normal_tail(self._deviance(), self.excess, alpha, beta, upper)

    def _tail_up_to_half(self, upper: bool) -> Floats:
        x = np.maximum(self.x, _TINY)
        # For two whole shapes SciPy raises the rounded 1 - x to the power b, which magnifies the error.
        b = np.where((self.b > 50) & (self.b % 1 == 0), np.nextafter(self.b, 0), self.b)
        values = _upper_tail(self.a, b, x) if upper else special.betainc(self.a, b, x)
        if (self.x < _TINY).any():
            drop = self.a * np.minimum(self.log_x - math.log(_TINY), 0)  # down here the cdf is a power of x
            return values - (1 - values) * np.expm1(drop) if upper else values * np.exp(drop)
        return values


def likely_log_odds(a: float, b: float) -> Floats:
    """Values of log(x / y) - log(a / b) across the law: normal in the middle, exponential beyond."""
    spread, w = math.sqrt(1 / a + 1 / b), np.arange(1, 73) / 8
    return np.concatenate(
        [-np.hypot(spread * w, w * w / (2 * a)), [0], np.hypot(spread * w, w * w / (2 * b))]
    )


def _upper_tail(a: Floats | float, b: Floats, x: Floats) -> Floats:
    """SciPy's betaincc is ten times slower than betainc, and for the arcsine law it is wrong near 0."""
    large = (x * (a + b) <= a) & (a >= 0.1) & (b >= 0.1)
    mirrored = ~large & (x >= _LEAST_TO_MIRROR) & (b * _LEAST_TO_MIRROR <= 1)
    rest, y, values = ~large & ~mirrored, 1 - x, np.empty(x.size)
    density = np.exp((a - 1) * np.log(x) + (b - 1) * np.log(y) - special.betaln(a, b))
    a, b = columns(a, b, x)[:2]
    values[large] = 1 - special.betainc(a[large], b[large], x[large])
    # The second term makes up for the rounding of 1 - x.
    values[mirrored] = (
        special.betainc(b[mirrored], a[mirrored], y[mirrored]) + (density * (1 - y - x))[mirrored]
    )
    values[rest] = special.betaincc(a[rest], b[rest], x[rest])
    return values
