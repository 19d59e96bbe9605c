import numpy as np

from rngcore.plugin import Method, Outcome, TrialSampler
from rngcore_example.law import Rayleigh


class PolarSampler(TrialSampler):
    uniforms_per_trial = 2
    expected_trials = 4 / np.pi

    def __init__(self, scale: float) -> None:
        self.scale = scale

    def attempt(self, u: np.ndarray) -> Outcome:
        square = u[:, 0] ** 2 + u[:, 1] ** 2
        radius = np.sqrt(np.abs(2 * np.log(square)))
        return Outcome(self.scale * radius, accepted=square < 1)


class Polar(Method):
    """The radius of Marsaglia's polar method: the squared length of a point in the unit disc is uniform."""

    name = "polar"
    for_laws = Rayleigh

    def prepare(self, law: Rayleigh) -> PolarSampler:
        return PolarSampler(law.scale)
