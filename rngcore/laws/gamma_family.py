import math
from abc import abstractmethod
from typing import Self

from pydantic import Field, model_validator
from scipy import special

from rngcore.arrays import Floats
from rngcore.errors import InvalidParameter
from rngcore.expression.reading import formula
from rngcore.expression.tree import Node
from rngcore.fields import Real
from rngcore.laws.base import Moments, ScalarLaw
from rngcore.numerics.incomplete_gamma import gamma_tail


class GammaFamily(ScalarLaw):
    """A gamma law under any of its names."""

    @property
    @abstractmethod
    def gamma_shape(self) -> float: ...

    @property
    @abstractmethod
    def gamma_scale(self) -> float: ...

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def lower_tail(self, x: Floats) -> Floats:
        return gamma_tail(self.gamma_shape, x / self.gamma_scale, upper=False)

    def upper_tail(self, x: Floats) -> Floats:
        return gamma_tail(self.gamma_shape, x / self.gamma_scale, upper=True)

    def log_pdf(self, x: Floats) -> Floats:
        shape, z = self.gamma_shape, x / self.gamma_scale
        return special.xlogy(shape - 1, z) - z - special.gammaln(shape) - math.log(self.gamma_scale)

    def tail_inverse(self, v: Floats, upper: bool) -> Floats:
        return self.gamma_scale * (special.gammainccinv if upper else special.gammaincinv)(
            self.gamma_shape, v
        )

    def cf(self) -> Node:
        return formula("(1 - i*s*t)^(-a)", s=self.gamma_scale, a=self.gamma_shape)

    def moments(self) -> Moments:
        shape, scale = self.gamma_shape, self.gamma_scale
        return Moments(shape * scale, shape * scale * scale, 2 / math.sqrt(shape), 3 + 6 / shape)


class RateOrScale(GammaFamily):
    """A gamma law that takes `rate` or `scale`, and records only the one that it was given."""

    rate: Real | None = Field(None, ge=1e-300, le=1e300, description="1 / scale; 1 where neither is given")
    scale: Real | None = Field(None, ge=1e-300, le=1e300, description="1 / rate; give one or the other")

    @property
    def gamma_scale(self) -> float:
        return self.scale or 1 / (self.rate or 1)

    @model_validator(mode="after")
    def _keep_one(self) -> Self:
        if self.rate is not None and self.scale is not None:
            raise InvalidParameter("Give 'rate' or 'scale' (which is 1 / rate), not both.", "scale")
        if self.rate is None and self.scale is None:
            self.__dict__["rate"] = 1.0  # the model is frozen, and this default depends on another field
        return self
