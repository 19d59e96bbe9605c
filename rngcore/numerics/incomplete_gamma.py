"""The tails of the standard gamma law."""

from scipy import special

from rngcore.arrays import Floats


def gamma_tail(shape: float | Floats, z: Floats | float, upper: bool) -> Floats:
    return (special.gammaincc if upper else special.gammainc)(shape, z)
