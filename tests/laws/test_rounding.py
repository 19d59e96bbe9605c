"""The warnings for laws that doubles cannot hold, and the shares that they state."""

import re

import numpy as np
import pytest

import rngcore

N = 200_000


def drawn(name, params, **fields):
    result = rngcore.sample(name, params=params, n=N, seed=5, diagnostics="none", **fields)
    return result.samples, result.diagnostics["warnings"]


@pytest.mark.parametrize(
    ("name", "params", "code", "affected"),
    [
        ("gamma", {"shape": 0.001}, "mass_at_boundary", lambda x: x <= 5e-324),
        ("gamma", {"shape": 0.001, "scale": 1e200}, "mass_at_boundary", lambda x: x <= 5e-324),
        ("beta", {"a": 2, "b": 0.01}, "mass_at_boundary", lambda x: x == 1),
        ("t", {"df": 0.002}, "overflow", np.isinf),
        ("pareto", {"shape": 0.001, "scale": 1e-300}, "overflow", np.isinf),
        ("normal", {"mean": 1e308, "sd": 1e308}, "overflow", np.isinf),
        ("gamma", {"shape": 1e8, "scale": 1e300}, None, None),
    ],
)
def test_the_stated_share_is_the_share_drawn(name, params, code, affected):
    samples, warnings = drawn(name, params)
    assert [warning["code"] for warning in warnings] == ([code] if code else [])
    if code:
        stated = float(re.search(r"share of (\S+)", warnings[0]["detail"])[1])
        assert affected(samples).mean() == pytest.approx(stated, abs=0.005)
    else:
        assert np.isfinite(samples).all()


@pytest.mark.parametrize(
    ("name", "params", "fields"),
    [
        ("normal", {"mean": 1e15}, {}),
        ("normal", {"sd": 1e-320}, {}),
        ("uniform", {"low": 1e12, "high": 1e12 + 1}, {}),
        ("normal", {}, {"lower": 1, "upper": 1 + 1e-12}),
    ],
)
def test_a_law_on_few_doubles_says_that_values_repeat(name, params, fields):
    samples, warnings = drawn(name, params, **fields)
    assert "coarse_resolution" in [warning["code"] for warning in warnings]
    assert np.unique(samples).size < N / 10


@pytest.mark.parametrize(
    ("name", "params", "fields"),
    [
        ("beta", {"a": 0.5, "b": 0.5}, {}),
        ("gamma", {"shape": 0.1}, {}),
        ("normal", {"mean": 1e6}, {}),
        ("normal", {}, {"lower": 1000}),
        ("cauchy", {}, {}),
        ("poisson", {"mean": 1e-9}, {}),
    ],
)
def test_ordinary_laws_get_no_warning(name, params, fields):
    assert drawn(name, params, **fields)[1] == []
