import math
from typing import Any

import numpy as np

from rngcore.arrays import Floats
from rngcore.errors import InvalidParameter
from rngcore.laws.base import ScalarLaw
from rngcore.lazy import cached_property


class Truncated(ScalarLaw):
    """`base`, given that it falls in [lower, upper]."""

    name = "truncated"

    base: ScalarLaw
    lower: float
    upper: float

    def identity(self) -> tuple[Any, ...]:
        return self.name, self.base.key, self.lower, self.upper

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def is_integer(self) -> bool:
        return self.base.is_integer()

    def has_density(self) -> bool:
        return self.base.has_density()

    @cached_property
    def log_mass(self) -> float:
        return float(np.log(self._between(self._before, np.array([self.upper]))[0]))

    @property
    def _before(self) -> Floats:
        return np.array([np.nextafter(self.lower, -np.inf)])

    def _between(self, a: Floats, b: Floats) -> Floats:
        above = self.base.sf(a)
        return np.where(above < 0.5, above - self.base.sf(b), self.base.cdf(b) - self.base.cdf(a))

    def lower_tail(self, x: Floats) -> Floats:
        return self._between(self._before, x) / math.exp(self.log_mass)

    def upper_tail(self, x: Floats) -> Floats:
        return self._between(x, np.array([self.upper])) / math.exp(self.log_mass)

    def has_exact_tails(self) -> bool:
        return False

    def log_pdf(self, x: Floats) -> Floats:
        return self.base.log_pdf(x) - self.log_mass


def truncate(law: ScalarLaw, lower: float, upper: float) -> ScalarLaw:
    lowest, highest = law.support()
    if law.is_integer():
        lower, upper = float(np.ceil(lower)), float(np.floor(upper))
    if lower <= lowest and upper >= highest:
        return law
    if max(lower, lowest) > min(upper, highest):
        raise InvalidParameter("The interval holds no mass.", "lower")
    return Truncated(base=law, lower=max(lower, lowest), upper=min(upper, highest))
