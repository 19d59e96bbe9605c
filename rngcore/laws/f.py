import math

import numpy as np
from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.fields import Real
from rngcore.laws.base import Moments, ScalarLaw, laws


@laws.register
class FisherF(ScalarLaw):
    """The law of (U / df1) / (V / df2), for independent chi-square U and V with df1 and df2 degrees of freedom."""

    name = "f"
    aliases = ("fisher_f", "snedecor", "fisher_snedecor")
    synonyms = {"dfn": "df1", "dfnum": "df1", "d1": "df1", "dfd": "df2", "dfden": "df2", "d2": "df2"}
    example = {"df1": 5, "df2": 12}

    df1: Real = Field(1, ge=1e-12, le=1e15, description="Degrees of freedom of the numerator")
    df2: Real = Field(1, ge=1e-12, le=1e15, description="Degrees of freedom of the denominator")

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def lower_tail(self, x: Floats) -> Floats:
        return special.fdtr(self.df1, self.df2, x)

    def upper_tail(self, x: Floats) -> Floats:
        return special.fdtrc(self.df1, self.df2, x)

    def log_pdf(self, x: Floats) -> Floats:
        a, b = self.df1 / 2, self.df2 / 2
        return (
            special.xlogy(a - 1, x)
            + a * math.log(a / b)
            - (a + b) * np.log1p(x * a / b)
            - special.betaln(a, b)
        )

    def landmarks(self) -> Floats:
        return 2.0 ** np.arange(-40, 40)

    def moments(self) -> Moments:
        m, n = self.df1, self.df2
        both = m + n - 2
        mean = n / (n - 2) if n > 2 else None
        variance = 2 * n * n * both / (m * (n - 2) ** 2 * (n - 4)) if n > 4 else None
        skewness = (m + both) * math.sqrt(8 * (n - 4) / (m * both)) / (n - 6) if n > 6 else None
        spread = 5 * n - 22 + (n - 4) * (n - 2) ** 2 / (m * both)
        return Moments(mean, variance, skewness, 3 + 12 * spread / ((n - 6) * (n - 8)) if n > 8 else None)
