import numpy as np
from pydantic import Field

from rngcore.plugin import Positive, ScalarLaw, Standardized


class Rayleigh(ScalarLaw):
    """The length of a pair of independent normals with mean 0 and standard deviation `scale`."""

    name = "rayleigh"
    example = {"scale": 2}

    scale: Positive = Field(1, description="Standard deviation of each normal")

    def support(self) -> tuple[float, float]:
        return 0, np.inf

    def lower_tail(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-((x / self.scale) ** 2) / 2)

    def upper_tail(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-((x / self.scale) ** 2) / 2)

    def log_pdf(self, x: np.ndarray) -> np.ndarray:
        return np.log(x / self.scale**2) - (x / self.scale) ** 2 / 2

    def standardized(self) -> Standardized:
        return Standardized(Rayleigh(), scale=self.scale)
