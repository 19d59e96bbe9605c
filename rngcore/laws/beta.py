import math

from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.fields import Real
from rngcore.laws.base import Moments, ScalarLaw, laws


@laws.register
class Beta(ScalarLaw):
    """The beta law, with density x^(a - 1) (1 - x)^(b - 1) / B(a, b) on [0, 1]."""

    name = "beta"
    synonyms = {"alpha": "a", "beta": "b", "shape1": "a", "shape2": "b"}
    example = {"a": 2, "b": 5}

    a: Real = Field(1, ge=1e-12, le=1e15, description="Shape at 0")
    b: Real = Field(1, ge=1e-12, le=1e15, description="Shape at 1")

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def lower_tail(self, x: Floats) -> Floats:
        return special.betainc(self.a, self.b, x)

    def upper_tail(self, x: Floats) -> Floats:
        return special.betaincc(self.a, self.b, x)

    def log_pdf(self, x: Floats) -> Floats:
        return special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x) - special.betaln(self.a, self.b)

    def tail_inverse(self, v: Floats, upper: bool) -> Floats:
        return (special.betainccinv if upper else special.betaincinv)(self.a, self.b, v)

    def moments(self) -> Moments:
        a, b, n = self.a, self.b, self.a + self.b
        skewness = 2 * (b - a) * math.sqrt((n + 1) / (a * b)) / (n + 2)
        excess = 6 * ((a - b) ** 2 * (n + 1) - a * b * (n + 2)) / (a * b * (n + 2) * (n + 3))
        return Moments(a / n, a * b / (n * n * (n + 1)), skewness, 3 + excess)
