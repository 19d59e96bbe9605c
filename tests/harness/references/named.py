"""The named laws, from scipy.stats. tests/laws/ checks extreme parameters against arbitrary precision."""

import math

import numpy as np
from scipy import stats

from tests.harness.reference import Scalar, also_run, reference

also_run(distribution="normal", lower=1, upper=4)
also_run(distribution="gamma", params={"shape": 0.5, "scale": 3}, upper=2)
also_run(distribution="poisson", params={"mean": 3}, lower=1)


@reference("uniform")
def uniform(low, high):
    return Scalar(
        stats.uniform(low, high - low).cdf, lambda x: np.clip((high - x) / (high - low), 0, 1), True
    )


@reference("normal")
def normal(mean, sd):
    return Scalar.of(stats.norm(mean, sd))


@reference("lognormal")
def lognormal(meanlog, sdlog):
    return Scalar.of(stats.lognorm(sdlog, scale=math.exp(meanlog)))


@reference("laplace")
def laplace(loc, scale):
    return Scalar.of(stats.laplace(loc, scale))


@reference("cauchy")
def cauchy(loc, scale):
    return Scalar.of(stats.cauchy(loc, scale))


@reference("exponential")
@reference("gamma")
@reference("erlang")
def gamma(shape=1, rate=None, scale=None):
    return Scalar.of(stats.gamma(shape, scale=scale or 1 / rate))


@reference("beta")
def beta(a, b):
    return Scalar.of(stats.beta(a, b))


@reference("t")
def t(df):
    return Scalar.of(stats.t(df), accuracy=1e-13)


@reference("chi2")
def chi2(df):
    return Scalar.of(stats.chi2(df))


@reference("noncentral_chi2")
def noncentral_chi2(df, noncentrality):
    return Scalar.of(stats.ncx2(df, noncentrality))


@reference("f")
def f(df1, df2):
    return Scalar.of(stats.f(df1, df2))


@reference("pareto")
def pareto(shape, scale):
    return Scalar.of(stats.pareto(shape, scale=scale))


@reference("lindley")
def lindley(theta):
    one, two = stats.gamma(1, scale=1 / theta), stats.gamma(2, scale=1 / theta)
    return Scalar(
        lambda x: (theta * one.cdf(x) + two.cdf(x)) / (1 + theta),
        lambda x: (theta * one.sf(x) + two.sf(x)) / (1 + theta),
        exact_tails=True,
    )


@reference("poisson")
def poisson(mean):
    return Scalar.of(stats.poisson(mean))


@reference("binomial")
def binomial(trials, p):
    return Scalar.of(stats.binom(trials, p))


@reference("integers")
def integers(low, high):
    return Scalar.of(stats.randint(low, high + 1))
