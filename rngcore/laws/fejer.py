import numpy as np
from scipy import special

from rngcore.arrays import Floats
from rngcore.expression.reading import formula
from rngcore.expression.tree import Node
from rngcore.laws.base import ScalarLaw, laws


@laws.register
class Fejer(ScalarLaw):
    """The Fejer (de la Vallee Poussin) law, with density (1 - cos x) / (pi x^2) and cf max(0, 1 - |t|)."""

    name = "fejer"
    aliases = ("fejér", "fejer_de_la_vallee_poussin")

    def lower_tail(self, x: Floats) -> Floats:
        return 0.5 + (special.sici(x)[0] - np.sin(x / 2) * _sinc(x / 2)) / np.pi

    def log_pdf(self, x: Floats) -> Floats:
        return 2 * np.log(np.abs(_sinc(x / 2))) - np.log(2 * np.pi)

    def tail_inverse(self, v: Floats, upper: bool) -> Floats:
        return (1 if upper else -1) / np.tan(np.pi * v)

    def cdf_error(self) -> float:
        return 1e-15

    def cf(self) -> Node:
        return formula("max(0, 1 - abs(t))")


def _sinc(x: Floats) -> Floats:
    return np.where(x == 0, 1, np.sin(x) / x)
