import math

from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.fields import Positive, Real
from rngcore.laws.base import Moments, ScalarLaw, Standardized, laws


@laws.register
class Normal(ScalarLaw):
    """The normal law, with density exp(-(x - mean)^2 / (2 sd^2)) / (sd sqrt(2 pi))."""

    name = "normal"
    aliases = ("gaussian", "gauss", "norm")
    synonyms = {"mu": "mean", "loc": "mean", "sigma": "sd", "std": "sd", "stddev": "sd", "scale": "sd"}
    example = {"mean": 2, "sd": 3}

    mean: Real = Field(0, description="Mean")
    sd: Positive = Field(1, description="Standard deviation")

    def lower_tail(self, x: Floats) -> Floats:
        return special.ndtr((x - self.mean) / self.sd)

    def upper_tail(self, x: Floats) -> Floats:
        return special.ndtr((self.mean - x) / self.sd)

    def log_pdf(self, x: Floats) -> Floats:
        return -(((x - self.mean) / self.sd) ** 2) / 2 - math.log(self.sd) - math.log(2 * math.pi) / 2

    def tail_inverse(self, v: Floats, upper: bool) -> Floats:
        return self.mean + (-self.sd if upper else self.sd) * special.ndtri(v)

    def standardized(self) -> Standardized:
        return Standardized(Normal(), self.mean, self.sd)

    def moments(self) -> Moments:
        return Moments(self.mean, self.sd * self.sd, 0.0, 3.0)
