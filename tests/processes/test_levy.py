"""Levy processes at 252 steps, where an increment is a sharp peak or mostly an atom."""

import math

import numpy as np
import pytest
from scipy import special, stats

import rngcore
from tests.processes.drawing import codes, draw, fits, owned_uniforms, refusal, start

STEPS = 252


def variance_gamma(time):
    """The difference of two gamma variables. One is integrated out, over its logarithm."""
    theta, sigma, nu = -0.14, 0.12, 0.2
    root = math.sqrt((theta * nu / 2) ** 2 + sigma**2 * nu / 2)
    up, down, shape = root + theta * nu / 2, root - theta * nu / 2, time / nu
    logs = np.arange(max(-40 / shape, -740), 5, 0.25)
    sizes, weights = np.exp(logs), 0.25 * np.exp(shape * logs - np.exp(logs) - special.gammaln(shape))
    weights[0] += 1 - weights.sum()  # all that is smaller acts as 0

    def cdf(x):
        same, other = np.where(x > 0, up, down)[:, None], np.where(x > 0, down, up)[:, None]
        beyond = 1 - special.gammainc(shape, (np.abs(x)[:, None] + other * sizes) / same) @ weights
        return np.where(x > 0, 1 - beyond, beyond)

    return cdf


def merton(time):
    jumps = np.arange(40)
    weights, sds = stats.poisson.pmf(jumps, 3 * time), np.sqrt(0.04 * time + 0.02 * jumps)
    return lambda x: stats.norm.cdf(x[:, None], 0.05 * time - 0.1 * jumps, sds) @ weights


def compound_poisson(time):
    jumps = np.arange(1, 40)
    weights = stats.poisson.pmf(jumps, 3 * time)
    return lambda x: (x >= 0) * math.exp(-3 * time) + stats.gamma.cdf(x[:, None], jumps) @ weights


def normal_inverse_gaussian(time):
    """A normal law on an inverse Gaussian clock, for alpha 5, beta -3 and delta 0.5."""
    clock, delta = np.exp(np.arange(-22, 5, 0.1)), 0.5 * time
    weights = 0.1 * clock * stats.invgauss(1 / (4 * delta), scale=delta**2).pdf(clock)
    return lambda x: stats.norm.cdf(x[:, None], -3 * clock, np.sqrt(clock)) @ weights


MODELS = {
    "variance-gamma": ("(1 + 0.14*0.2*i*t + 0.12^2*0.2*t^2/2)^(-1/0.2)", variance_gamma),
    "gamma": ("(1 - i*t/3)^-2", lambda time: stats.gamma(2 * time, scale=1 / 3).cdf),
    "cauchy with drift": ("exp(2*i*t - abs(t))", lambda time: stats.cauchy(2 * time, time).cdf),
    "stable 1/2": ("exp(-sqrt(abs(t))*(1 - i*sign(t)))", lambda time: stats.levy(0, time**2).cdf),
    "normal with drift": ("exp(5i*t - t^2/2)", lambda time: stats.norm(5 * time, math.sqrt(time)).cdf),
    "nig": ("exp(0.5*(4 - sqrt(25 - (i*t - 3)^2)))", normal_inverse_gaussian),
    "merton": ("exp(0.05*i*t - 0.02*t^2 + 3*(exp(-0.1*i*t - 0.01*t^2) - 1))", merton),
    "compound poisson": ("exp(3*(1/(1 - i*t) - 1))", compound_poisson),
    "poisson": ("exp(4*(exp(i*t) - 1))", lambda time: stats.poisson(4 * time).cdf),
}


def u_error(cdf, x, u):
    blur = 4 * np.spacing(np.abs(x))
    return np.maximum(cdf(x - blur) - u, u - cdf(x + blur)).max()


@pytest.mark.parametrize("model", MODELS)
def test_a_daily_increment_meets_its_u_error(model):
    expr, law = MODELS[model]
    result = draw("levy_process", {"expr": expr, "t_end": 1 / STEPS, "steps": 1}, n=150)
    x, u = result.samples[:, 1], owned_uniforms(150, 1)[:, 0]
    held = (np.abs(x) > 1e-300) | ("poisson" in model)  # the reference cannot look into smaller numbers
    assert u_error(law(1 / STEPS), x[held], u[held]) <= 1e-10
    assert result.diagnostics["u_error"] <= 1e-10
    assert not codes(result)


@pytest.mark.parametrize("model", MODELS)
def test_252_increments_add_up_to_the_law_at_time_1(model):
    expr, law = MODELS[model]
    ends = draw("levy_process", {"expr": expr, "steps": STEPS}, n=4000).samples[:, -1]
    points = np.quantile(ends, np.linspace(0.02, 0.98, 25), method="lower")
    shares = (ends[:, None] <= points).mean(axis=0)
    assert np.abs(shares - law(1)(points)).max() < 0.035 < np.abs(shares - law(1.3)(points)).max()


@pytest.mark.parametrize("model", ["normal with drift", "merton", "poisson"])
def test_each_irregular_step_has_its_own_law(model):
    (expr, law), times = MODELS[model], [0, 0.25, 0.251, 2, 2.25]
    steps = np.diff(draw("levy_process", {"expr": expr, "times": times}, n=200).samples)
    for x, u, gap in zip(steps.T, owned_uniforms(200, 4).T, np.diff(times), strict=True):
        assert u_error(law(gap), x, u) <= 1e-10


def test_a_compensated_poisson_process_drifts_between_whole_jumps():
    params = {"expr": "exp(lam*(exp(i*t) - 1 - i*t))", "lam": 4, "steps": STEPS, "start": 10}
    result = draw("levy_process", params, n=50)
    counts = draw("levy_process", {"expr": MODELS["poisson"][0], "steps": STEPS}, n=50).samples
    np.testing.assert_allclose(result.samples, 10 + counts - 4 * np.array(result.meta["times"]), atol=1e-11)


def test_a_gamma_process_never_falls():
    assert (
        np.diff(draw("levy_process", {"expr": MODELS["gamma"][0], "steps": STEPS}, n=500).samples) >= 0
    ).all()


@pytest.mark.parametrize(
    ("expr", "shape"),
    [("1/(1 - i*t)^2", 2), ("(i*t - 1)^-2", 2), ("(1/(1 - i*t))^6", 6), ("(1 - i*t)^-7.5", 7.5)],
)
def test_the_power_follows_a_cf_that_nears_or_crosses_the_negative_axis(expr, shape):
    x = draw("levy_process", {"expr": expr, "t_end": 0.02, "steps": 1}, n=200).samples[:, 1]
    assert u_error(stats.gamma(0.02 * shape).cdf, x, owned_uniforms(200, 1)[:, 0]) <= 1e-10


def test_steps_that_differ_by_rounding_share_a_table():
    times = [float(f"{k / STEPS:.15g}") for k in range(10 * STEPS)]
    assert len(set(np.diff(times))) > 5
    assert (
        len(start("levy_process", {"expr": MODELS["poisson"][0], "times": times}).job.law.increments()) == 1
    )


def test_a_path_so_long_that_rare_jumps_add_up_comes_with_a_warning():
    def warnings(steps):
        run = start("levy_process", {"expr": MODELS["merton"][0], "steps": steps})
        return [notice.code for notice in run.notices]

    assert warnings(10**6) == []
    assert warnings(8 * 10**9) == ["accuracy_reduced"]


def test_a_path_that_overflows_stays_infinite():
    result = draw("levy_process", {"expr": "exp(1e305*i*t)", "t_end": 3000, "steps": 3})
    assert result.samples[0].tolist() == [0, pytest.approx(1e308), math.inf, math.inf]
    assert codes(result) == ["overflow"]


def test_too_many_lengths_of_step_are_refused():
    params = {"expr": "exp(-t^2)", "times": np.linspace(0, 1, 1000) ** 2}
    assert refusal(rngcore.LimitExceeded, "levy_process", params).field == "params.times"


@pytest.mark.parametrize("steps", [1, STEPS])
@pytest.mark.parametrize(
    "expr",
    [
        "sin(t)/t",
        "cos(t)",
        "max(1 - abs(t), 0)",
        "(1 - t^2)*exp(-t^2/2)",
        "(0.7 + 0.3*exp(i*t))^252",
        "(0.999 + 0.001*exp(i*t))^5000",
        "0.5*exp(-t^2/2) + 0.5*exp(-2*t^2)",
        "0.99*exp(-t^2/2) + 0.01*exp(-8*t^2)",
        "0.7*exp(-t^2/2) + 0.3*exp(3*i*t - t^2/2)",
        "0.7 + 0.3*exp(-t^2/2)",
        "exp(3*(exp(i*t) - 1))*(0.9 + 0.1*exp(i*t))",
    ],
)
def test_what_is_not_infinitely_divisible_is_refused_at_any_step(expr, steps):
    error = refusal(rngcore.InvalidCf, "levy_process", {"expr": expr, "steps": steps})
    assert "not infinitely divisible" in error.detail
    assert error.field == "params.expr"


@pytest.mark.parametrize(
    "expr",
    [
        "1",
        "1/(2*exp(-i*t) - 1)",
        "0.5 + 0.5/(1 - i*t)",
        "0.5/(1 - i*t) + 0.5/(1 - 3*i*t)",
        "pi*t/sinh(pi*t)",
        "gamma(1 - i*t)",
        "(1 + abs(t))*exp(-abs(t))",
        "exp(2*(sin(t)/t - 1))",
        "exp(gamma(-1.5)*((5 - i*t)^1.5 - 5^1.5 + (7 + i*t)^1.5 - 7^1.5))",
        "sqrt(sqrt(2*i*t)/sin(sqrt(2*i*t)))",
        "exp(1e6*i*t - (1e-3*t)^2)",
    ],
)
def test_what_is_divisible_in_disguise_is_accepted(expr):
    assert draw("levy_process", {"expr": expr, "steps": 3}).diagnostics["u_error"] <= 1e-10


def test_a_formula_that_is_no_cf_is_refused_as_such():
    assert "is 1 at t = 0" in refusal(rngcore.InvalidCf, "levy_process", {"expr": "2*exp(-t^2)"}).detail


@pytest.mark.parametrize("model", ["variance-gamma", "compound poisson"])
def test_hooks_see_through_peaks_and_atoms(model):
    params = {"expr": f"exp(0.3*i*t)*{MODELS[model][0]}", "steps": STEPS, "start": 5}
    run = start("levy_process", params, n=40)
    law, sample = run.job.law, run.collect()
    assert fits(law.residuals(sample), "uniform")
    assert not fits(start("levy_process", params | {"t_end": 1.01}).job.law.residuals(sample), "uniform")
    x = np.array([-0.2, 0.1, 2])
    np.testing.assert_allclose(law.end_law().cdf(x + 5.3), MODELS[model][1](1)(x), atol=1e-10)
