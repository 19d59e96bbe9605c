import math

import numpy as np

from rngcore.arrays import Floats
from rngcore.cache import cache
from rngcore.errors import MethodNotApplicable, Notice
from rngcore.expression.derivative import derivative
from rngcore.expression.log_scale import log_values
from rngcore.laws.base import Atoms, laws
from rngcore.laws.supported_formula import SupportedFormula
from rngcore.lazy import cached_property
from rngcore.numerics.typed_cdf import ROUNDING, TypedCdf

_UNLISTED_MASS = 4e-11


@laws.register
class Cdf(SupportedFormula):
    """The law whose cdf is the formula `expr` in x, between `lower` and `upper`.

    Jumps are point masses and flats are gaps. If the formula does not run from 0 to 1 between the bounds,
    the law is conditioned on them, with the warning `cdf_rescaled`.
    """

    name = "cdf"
    example = {"expr": "1 - (1 + theta + theta*x) / (1 + theta) * exp(-theta*x)", "theta": 1.5}
    example_bounds = {"lower": 0}

    @cached_property
    def _cdf(self) -> TypedCdf:
        return cache.get(("typed cdf", self.key), lambda: TypedCdf(self.formula.tree, *self.support()))

    def lower_tail(self, x: Floats) -> Floats:
        return self._cdf(x)

    def log_pdf(self, x: Floats) -> Floats:
        if (atoms := self.atoms()) is not None:
            detail = f"This cdf jumps at x = {atoms.points[0]:.15g}, so its law has no density. Use its cdf."
            raise MethodNotApplicable(detail, "distribution")
        slopes = log_values(derivative(self.formula.tree), x, self.support())
        return slopes - math.log(self._cdf.last - self._cdf.first)

    def cdf_error(self) -> float:
        atoms = self.atoms()
        return self._cdf.error + (abs(1 - math.fsum(atoms.masses)) if atoms and atoms.complete else 0)

    def landmarks(self) -> Floats:
        return self._cdf.landmarks

    def atoms(self) -> Atoms | None:
        jumps = self._cdf.jumps
        if not jumps.places.size:
            return None
        masses = (jumps.after - jumps.before) / (self._cdf.last - self._cdf.first)
        return Atoms(np.clip(jumps.places, *self.support()), masses, abs(1 - masses.sum()) < _UNLISTED_MASS)

    def notices(self) -> list[Notice]:
        first, last = self._cdf.first, self._cdf.last
        if abs(first) <= ROUNDING and abs(last - 1) <= ROUNDING:
            return []
        detail = (
            f"The cdf runs from {first:.15g} to {last:.15g} on the support, not from 0 to 1, so the law is "
            "conditioned on the support. For a point mass at an end, write the jump, as in if(x < 0, 0, ...)."
        )
        return [Notice("cdf_rescaled", detail)]
