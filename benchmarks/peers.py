"""Peers that several benchmarks use."""

import math
from typing import Any

import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial


class _Gamma2:
    def pdf(self, x: float) -> float:
        return x * math.exp(-x)


def scipy_inversion() -> Any:
    """Set up SciPy's NumericalInversePolynomial for gamma(2), at our default u-error, from a fast density."""
    return NumericalInversePolynomial(
        _Gamma2(), center=1.0, domain=(0, math.inf), u_resolution=1e-10, random_state=np.random.default_rng(1)
    )
