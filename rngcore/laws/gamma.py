from pydantic import Field

from rngcore.fields import Real
from rngcore.laws.base import laws
from rngcore.laws.gamma_family import RateOrScale


@laws.register
class Gamma(RateOrScale):
    """The gamma law, with density rate^shape x^(shape - 1) exp(-rate x) / Gamma(shape) for x > 0."""

    name = "gamma"
    synonyms = {"a": "shape", "alpha": "shape", "k": "shape", "lambda": "rate", "theta": "scale"}
    example = {"shape": 2.5, "rate": 2}

    shape: Real = Field(1, ge=1e-12, le=1e15, description="Shape")

    @property
    def gamma_shape(self) -> float:
        return self.shape
