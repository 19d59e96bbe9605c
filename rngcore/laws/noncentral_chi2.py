import math

import numpy as np
from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.expression.reading import formula
from rngcore.expression.tree import Node
from rngcore.fields import Real
from rngcore.laws.base import Moments, ScalarLaw, laws


@laws.register
class NoncentralChi2(ScalarLaw):
    """The law of a sum of `df` squared unit normals whose squared means add up to `noncentrality`.

    `df` need not be whole: the law is a Poisson(noncentrality / 2) mixture of chi-squares with df + 2j.
    """

    name = "noncentral_chi2"
    aliases = ("ncx2", "noncentral_chisquare", "noncentral_chi_square", "noncentral_chi_squared", "nchisq")
    synonyms = {"dof": "df", "k": "df", "nu": "df"} | dict.fromkeys(
        ("ncp", "nc", "nonc", "lambda"), "noncentrality"
    )
    example = {"df": 4, "noncentrality": 3}

    df: Real = Field(1, ge=1e-12, le=1e12, description="Degrees of freedom")
    noncentrality: Real = Field(0, ge=0, le=1e12, description="Sum of the squared means")

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def lower_tail(self, x: Floats) -> Floats:
        return special.chndtr(x, self.df, self.noncentrality)

    def upper_tail(self, x: Floats) -> Floats:
        from scipy.stats import ncx2

        return ncx2.sf(x, self.df, self.noncentrality)

    def log_pdf(self, x: Floats) -> Floats:
        from scipy.stats import ncx2

        return ncx2.logpdf(x, self.df, self.noncentrality)

    def landmarks(self) -> Floats:
        return (self.df + self.noncentrality) * 2.0 ** np.arange(-40, 6)

    def cf(self) -> Node:
        return formula("exp(i*c*t / (1 - 2*i*t)) * (1 - 2*i*t)^(-a)", c=self.noncentrality, a=self.df / 2)

    def moments(self) -> Moments:
        df, shift = self.df, self.noncentrality
        half = df + 2 * shift
        return Moments(
            df + shift, 2 * half, (df + 3 * shift) * (2 / half) ** 1.5, 3 + 12 * (df + 4 * shift) / half**2
        )
