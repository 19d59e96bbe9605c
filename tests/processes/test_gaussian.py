"""The processes with normal steps, against their means and covariances and at the ends of their ranges."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import rngcore
from tests.processes.drawing import codes, draw, fits, has_moments, owned_uniforms, refusal, start

GRIDS = [{"t_end": 3, "steps": 6}, {"times": [0, 1e-4, 0.3, 0.31, 2, 3]}]
REVERTING = {"rate": 1.5, "mean": 4, "sigma": 0.7, "start": -1}
PROCESSES = {
    "brownian_motion": {"drift": -0.5, "sigma": 2, "start": 3},
    "brownian_bridge": {"sigma": 2, "start": 3, "end": -1},
    "geometric_brownian_motion": {"drift": 0.1, "sigma": 0.4, "start": 50},
    "ornstein_uhlenbeck": REVERTING,
}


def after_start(name, grid, **fields):
    result = draw(name, PROCESSES[name] | grid, n=40_000, **fields)
    assert (result.samples[:, 0] == PROCESSES[name]["start"]).all()
    return np.array(result.meta["times"][1:]), result.samples[:, 1:]


def reverting_moments(t):
    covariance = 0.7**2 / 3 * (np.exp(-1.5 * abs(t[:, None] - t)) - np.exp(-1.5 * (t[:, None] + t)))
    return 4 - 5 * np.exp(-1.5 * t), covariance


@pytest.mark.parametrize("grid", GRIDS)
def test_brownian_motion(grid):
    t, x = after_start("brownian_motion", grid)
    assert has_moments(x, 3 - 0.5 * t, 4 * np.minimum.outer(t, t))
    assert not has_moments(x, 3 - 0.5 * t, 4.3 * np.minimum.outer(t, t))


@pytest.mark.parametrize("grid", GRIDS)
def test_bridge(grid):
    t, x = after_start("brownian_bridge", grid)
    assert (x[:, -1] == -1).all()
    t = t[:-1]
    assert has_moments(x[:, :-1], 3 - 4 * t / 3, 4 * (np.minimum.outer(t, t) - np.outer(t, t) / 3))


@pytest.mark.parametrize("grid", GRIDS)
def test_geometric_brownian_motion(grid):
    t, x = after_start("geometric_brownian_motion", grid)
    assert has_moments(np.log(x), math.log(50) + 0.02 * t, 0.16 * np.minimum.outer(t, t))
    assert x[:, -1].mean() == pytest.approx(50 * math.exp(0.3), rel=0.02)


@pytest.mark.parametrize("grid", GRIDS)
def test_ornstein_uhlenbeck_is_exact_where_euler_is_not(grid):
    t, x = after_start("ornstein_uhlenbeck", grid)
    assert has_moments(x, *reverting_moments(t))
    assert not has_moments(after_start("ornstein_uhlenbeck", grid, method="euler")[1], *reverting_moments(t))


@pytest.mark.parametrize("rate", [5e-324, 1e-300, 1e-17, 1e-9, 0.3, 0.7, 40, 1e9, 1e300, 1.7e308])
def test_steps_follow_the_transition_law_at_any_rate(rate):
    times = [0, 1, 3, 3.001]
    x = draw("ornstein_uhlenbeck", {"rate": rate, "sigma": 2, "times": times}, n=3).samples
    z = special.ndtri(owned_uniforms(3, 3))
    for k, gap in enumerate(np.diff(times)):
        decay = mpmath.mpf(rate) * gap
        sd = float(2 * mpmath.sqrt(-mpmath.expm1(-2 * decay) / 2 / rate))
        noise = x[:, k + 1] - x[:, k] * float(mpmath.exp(-decay))
        np.testing.assert_allclose(noise / sd, z[:, k], atol=1e-8)


def test_rate_zero_is_brownian_motion_whatever_the_mean():
    still = draw("ornstein_uhlenbeck", {"rate": 0, "mean": 1e200, "start": 2}, n=5)
    np.testing.assert_allclose(still.samples, draw("brownian_motion", {"start": 2}, n=5).samples, atol=1e-13)
    assert not codes(still)


@pytest.mark.parametrize(
    ("params", "end"),
    [
        ({"rate": 1e-15, "mean": 1e15}, 1),
        ({"rate": 50, "mean": 1, "start": 1e25, "steps": 1}, 1 + 1e25 * math.exp(-50)),
        ({"rate": 1, "mean": 0.1, "start": 0.1}, 0.1),
    ],
)
def test_the_pull_keeps_its_digits(params, end):
    assert draw("ornstein_uhlenbeck", params | {"sigma": 0}).samples[0, -1] == pytest.approx(end, rel=1e-13)


def test_euler_takes_its_step_with_the_same_normals():
    result = draw("ornstein_uhlenbeck", REVERTING | {"t_end": 1, "steps": 4}, n=3, method="euler")
    x, z = result.samples, special.ndtri(owned_uniforms(3, 4))
    np.testing.assert_allclose(np.diff(x), 1.5 * (4 - x[:, :-1]) / 4 + 0.7 * 0.5 * z, atol=1e-8)
    assert codes(result) == ["approximate_method"]


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ({"t_end": 19, "steps": 10}, []),
        ({"t_end": 20, "steps": 10}, ["unstable_step"]),
        ({"times": [0, 0.1, 5, 5.1]}, ["unstable_step"]),
        ({"t_end": 1e4, "steps": 1000}, ["unstable_step", "overflow"]),
        ({"times": [*range(0, 10_000, 10), 9991, 9991.25]}, ["unstable_step", "overflow"]),
    ],
)
def test_euler_warns_of_instability_and_never_gives_nan(grid, expected):
    result = draw("ornstein_uhlenbeck", grid, n=20, method="euler")
    assert codes(result) == ["approximate_method", *expected]
    assert not np.isnan(result.samples).any()
    assert np.isinf(result.samples[:, -1]).all() == ("overflow" in expected)


@pytest.mark.parametrize(
    ("params", "warning", "end"),
    [({"drift": 1000}, "overflow", math.inf), ({"sigma": 100}, "mass_at_boundary", 0)],
)
def test_a_geometric_path_past_the_doubles_comes_with_a_warning(params, warning, end):
    result = draw("geometric_brownian_motion", params, n=20)
    assert codes(result) == [warning]
    assert (result.samples[:, -1] == end).all()
    assert not np.isnan(result.samples).any()


def test_growth_may_pass_the_doubles_where_the_value_does_not():
    result = draw("geometric_brownian_motion", {"start": 1e-300, "drift": 1000, "sigma": 0})
    assert math.log(result.samples[0, -1]) == pytest.approx(1000 + math.log(1e-300))
    assert not codes(result)


@pytest.mark.parametrize(
    "grid", [{"t_end": 0.7, "steps": 1}, {"t_end": 0.7, "steps": 70_001}, {"times": [1e-300, 1 - 2**-53, 1]}]
)
def test_the_bridge_hits_its_end_exactly(grid):
    x = draw("brownian_bridge", {"start": 1e9 / 7, "end": 0.1, "sigma": 1e3} | grid, n=2).samples
    assert np.isfinite(x).all()
    assert x[:, -1].tolist() == [0.1, 0.1]


@pytest.mark.parametrize("name", PROCESSES)
def test_what_no_double_holds_is_refused(name):
    error = refusal(rngcore.InvalidParameter, name, {"sigma": 1e308, "t_end": 1e10})
    assert error.field == "params.sigma"


def test_noise_that_rounding_hides_is_reported():
    assert codes(draw("brownian_motion", {"start": 1e15})) == ["coarse_resolution"]
    assert codes(draw("brownian_motion", {"start": 1e6})) == []


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("grid", GRIDS)
def test_hooks_pass_the_true_law_and_fail_a_near_one(name, grid):
    params = PROCESSES[name] | grid
    run = start(name, params, n=20_000)
    law, sample = run.job.law, run.collect()
    residuals = law.residuals(sample)
    assert fits(residuals, "uniform")
    assert stats.pearsonr(residuals[1:], residuals[:-1]).pvalue > 1e-5
    assert not fits(
        start(name, params | {"sigma": 1.08 * params["sigma"]}).job.law.residuals(sample), "uniform"
    )
    assert name == "brownian_bridge" or fits(law.end_values(sample), law.end_law().cdf)


@pytest.mark.parametrize("name", PROCESSES)
def test_a_path_without_noise_has_nothing_to_test(name):
    run = start(name, PROCESSES[name] | {"sigma": 0}, n=3)
    assert run.job.law.residuals(run.collect()).size == 0
    assert run.job.law.end_law() is None
