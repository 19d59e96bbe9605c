"""Statistics and p-values against SciPy, published points and simulation."""

import numpy as np
import pytest
from scipy import stats

import rngcore
from rngcore.diagnostics.fit import anderson_darling_tail, chi_square


def full(distribution, **fields):
    return rngcore.sample(distribution, diagnostics="full", **{"seed": 1} | fields)


@pytest.mark.parametrize("n", [1, 7, 500, 20_000])
def test_ks_agrees_with_scipy(n):
    result = full("gamma", params={"shape": 2.5, "rate": 2}, n=n)
    expected = stats.kstest(result.samples, stats.gamma(2.5, scale=0.5).cdf, method="exact")
    ks = result.diagnostics["tests"]["ks"]
    assert ks["statistic"] == pytest.approx(expected.statistic, abs=1e-12)
    assert ks["p_value"] == pytest.approx(expected.pvalue, abs=1e-5)


def test_anderson_darling_statistic_follows_its_definition():
    result = full("normal", n=5000)
    x, weights = np.sort(result.samples), np.arange(1, 10_000, 2)
    expected = -5000 - (weights * (stats.norm.logcdf(x) + stats.norm.logsf(x[::-1]))).mean()
    assert result.diagnostics["tests"]["anderson_darling"]["statistic"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("point", "tail"), [(1.932958, 0.1), (2.492367, 0.05), (3.878125, 0.01)])
def test_anderson_darling_limit_has_its_published_points(point, tail):
    assert anderson_darling_tail(point, 10**9) == pytest.approx(tail, abs=2e-5)


def test_anderson_darling_tail_fits_a_simulation_of_small_samples():
    u = np.sort(np.random.default_rng(1).random((400_000, 5)))
    simulated = -5 - (np.arange(1, 10, 2) * np.log(u * (1 - u[:, ::-1]))).mean(axis=1)
    for point in (0.2, 0.5, 1, 2, 4, 6.5):
        share = (simulated > point).mean()
        assert anderson_darling_tail(point, 5) == pytest.approx(share, abs=4 * (share / 400_000) ** 0.5)


def test_anderson_darling_tail_has_no_floor():
    tails = [anderson_darling_tail(point, 10) for point in np.geomspace(0.2, 500, 400)]
    assert (np.diff(tails) < 0).all() and 0 < tails[-1] < 1e-200


def test_autocorrelation_of_a_normal_sample_is_that_of_its_values():
    result = full("normal", params={"mean": 2, "sd": 3}, n=1000)
    centred = result.samples - result.samples.mean()
    expected = np.correlate(centred, centred, "full")[1000:1040] / (centred**2).sum()
    assert result.diagnostics["acf"]["values"] == pytest.approx(expected, abs=1e-10)
    statistic = 1000 * 1002 * (expected[:20] ** 2 / (1000 - np.arange(1, 21))).sum()
    assert result.diagnostics["tests"]["ljung_box"]["statistic"] == pytest.approx(statistic)


def test_chi_square_pools_cells_that_expect_too_few():
    outcome = chi_square(np.array([1, 0, 9, 48, 39, 3]), np.array([0.02, 0, 0.08, 0.5, 0.38, 0.02]))
    expected = stats.chisquare([10, 48, 42], [10, 50, 40])
    assert (outcome["statistic"], outcome["p_value"], outcome["df"]) == pytest.approx((*expected, 2))


@pytest.mark.parametrize(
    ("distribution", "fields", "expected"),
    [
        ("gamma", {"params": {"shape": 4}}, stats.gamma(4).stats("mvsk")),
        ("normal", {"lower": 1, "upper": 3}, stats.truncnorm(1, 3).stats("mvsk")),
        ("pareto", {"params": {"shape": 3, "scale": 1}, "lower": 2}, (3, 3, None, None)),
        ("poisson", {"params": {"mean": 2}, "upper": 1}, stats.bernoulli(2 / 3).stats("mvsk")),
        ("t", {"params": {"df": 2}}, (0, None, None, None)),
        ("t", {"params": {"df": 0.01}}, (None,) * 4),
        ("cauchy", {"lower": 0}, (None,) * 4),
        ("cf", {"params": {"expr": "(1 - i*t)^(-4)"}}, stats.gamma(4).stats("mvsk")),
        ("cf", {"params": {"expr": "exp(-abs(t))"}}, (None,) * 4),
        ("pdf", {"params": {"expr": "x^3*exp(-x)"}, "lower": 0}, stats.gamma(4).stats("mvsk")),
        ("quantile", {"params": {"expr": "1e-6*u + 1000*(u > 0.9999)"}}, (0.1, 99.99, 99.985, 9995.0)),
        ("choice", {"params": {"population": [1, 2, 3, 4, 5, 6]}}, stats.randint(1, 7).stats("mvsk")),
    ],
)
def test_moments_of_the_law(distribution, fields, expected):
    wanted = np.array(expected, float) + np.array([0, 0, 0, 3])
    found = [pair["law"] for pair in full(distribution, n=3, **fields).diagnostics["moments"].values()]
    assert np.array(found, float) == pytest.approx(wanted, rel=1e-4, abs=1e-9, nan_ok=True)


def test_histogram_and_qq_points_describe_the_sample():
    result = full("laplace", n=3000)
    histogram, qq = result.diagnostics["histogram"], result.diagnostics["qq"]
    assert histogram["counts"] == np.histogram(result.samples, histogram["edges"])[0].tolist()
    assert sum(histogram["counts"]) == 3000
    assert histogram["expected"] == pytest.approx(3000 * np.diff(stats.laplace.cdf(histogram["edges"])))
    assert qq["law"] == pytest.approx(stats.laplace.ppf(qq["p"]), abs=1e-5)
    assert qq["sample"] == np.quantile(result.samples, qq["p"], method="inverted_cdf").tolist()


@pytest.mark.parametrize(
    ("distribution", "params", "scale"),
    [("cauchy", {}, "asinh"), ("gamma", {"shape": 0.1}, "log"), ("pareto", {"shape": 0.5}, "log")],
)
def test_heavy_tails_and_poles_spread_over_many_bins(distribution, params, scale):
    histogram = full(distribution, params=params, n=10_000).diagnostics["histogram"]
    assert histogram["scale"] == scale and max(histogram["counts"]) < 2500
