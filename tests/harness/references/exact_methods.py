"""The example requests of the methods devroye and polya."""

import numpy as np
from scipy import special, stats

from tests.harness.reference import Scalar, reference


@reference("cf", expr="(1 - i*t/2)^(-2)", method="devroye")
def gamma_by_devroye(**_):
    return Scalar.of(stats.gamma(2, scale=0.5), exact_tails=False)


@reference("cf", expr="1/(1 + |t|)", method="polya")
def linnik(**_):
    return Scalar(linnik_cdf)


def linnik_cdf(x):
    size = np.clip(np.abs(x), 1e-300, 1e300)
    sine, cosine = special.sici(size)
    beyond = (cosine * np.sin(size) + (np.pi / 2 - sine) * np.cos(size)) / np.pi
    return np.where(x < 0, beyond, 1 - beyond)
