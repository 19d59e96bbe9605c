import math

import numpy as np
from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.expression.reading import formula
from rngcore.expression.tree import Node
from rngcore.fields import Real
from rngcore.laws.base import Moments, ScalarLaw, laws
from rngcore.numerics.incomplete_gamma import gamma_tail


@laws.register
class Poisson(ScalarLaw):
    """The Poisson law: P(X = k) = exp(-mean) mean^k / k! for k = 0, 1, 2, ..."""

    name = "poisson"
    aliases = ("pois",)
    synonyms = {"lambda": "mean", "lam": "mean", "mu": "mean", "rate": "mean"}
    example = {"mean": 30}

    mean: Real = Field(1, ge=0, le=1e15, description="Mean")

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if self.mean else 0.0

    def is_integer(self) -> bool:
        return True

    def lower_tail(self, x: Floats) -> Floats:
        return gamma_tail(x + 1, self.mean, upper=True)

    def upper_tail(self, x: Floats) -> Floats:
        return gamma_tail(x + 1, self.mean, upper=False)

    def log_pdf(self, x: Floats) -> Floats:
        return special.xlogy(x, self.mean) - self.mean - special.gammaln(x + 1)

    def landmarks(self) -> Floats:
        return np.round(self.mean + (1 + math.sqrt(self.mean)) * np.arange(-12, 13))

    def cf(self) -> Node:
        return formula("exp(m * expm1(i*t))", m=self.mean)

    def moments(self) -> Moments:
        if not self.mean:
            return Moments(0.0, 0.0)
        return Moments(self.mean, self.mean, 1 / math.sqrt(self.mean), 3 + 1 / self.mean)
