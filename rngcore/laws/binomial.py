import math

import numpy as np
from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.expression.reading import formula
from rngcore.expression.tree import Node
from rngcore.fields import Real, Whole
from rngcore.laws.base import Moments, ScalarLaw, laws


@laws.register
class Binomial(ScalarLaw):
    """The number of successes in `trials` independent trials, each of which succeeds with probability `p`."""

    name = "binomial"
    aliases = ("binom",)
    synonyms = {"n": "trials", "size": "trials", "prob": "p", "probability": "p"}
    example = {"trials": 20, "p": 0.3}

    trials: Whole = Field(1, ge=0, le=10**15, description="Number of trials")
    p: Real = Field(0.5, ge=0, le=1, description="Probability of success")

    def support(self) -> tuple[float, float]:
        return float(self.trials if self.p == 1 else 0), float(self.trials if self.p else 0)

    def is_integer(self) -> bool:
        return True

    def lower_tail(self, x: Floats) -> Floats:
        return special.betaincc(x + 1, self.trials - x, self.p)

    def upper_tail(self, x: Floats) -> Floats:
        return special.betainc(x + 1, self.trials - x, self.p)

    def log_pdf(self, x: Floats) -> Floats:
        n = self.trials
        ways = -special.betaln(x + 1, n - x + 1) - math.log(n + 1)
        return ways + special.xlogy(x, self.p) + special.xlog1py(n - x, -self.p)

    def landmarks(self) -> Floats:
        mean = self.trials * self.p
        return np.round(mean + (1 + math.sqrt(mean * (1 - self.p))) * np.arange(-12, 13))

    def cf(self) -> Node:
        return formula("(q + p*exp(i*t))^n", q=1 - self.p, p=self.p, n=self.trials)

    def moments(self) -> Moments:
        mean, q = self.trials * self.p, 1 - self.p
        if not (variance := mean * q):
            return Moments(mean, 0.0)
        return Moments(
            mean, variance, (q - self.p) / math.sqrt(variance), 3 + (1 - 6 * self.p * q) / variance
        )
