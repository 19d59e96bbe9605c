"""Grids, limits, and paths that are longer than a block."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import special

import rngcore
from rngcore.processes import paths
from tests.processes.drawing import codes, draw, owned_uniforms, refusal, start

NAMES = ["brownian_motion", "brownian_bridge", "geometric_brownian_motion", "ornstein_uhlenbeck"]


def test_the_record_shows_the_default_grid():
    result = draw("brownian_motion", {})
    assert result.meta["request"]["params"] == {"t_end": 1, "steps": 100, "start": 0, "drift": 0, "sigma": 1}
    assert result.meta["times"] == [k / 100 for k in range(101)]
    assert result.samples.shape == (1, 101)


@pytest.mark.parametrize("t_end", [0.1, 0.7, 1e-200, 1.7e308])
def test_a_regular_grid_ends_exactly(t_end):
    times = draw("ornstein_uhlenbeck", {"t_end": t_end, "steps": 3}).meta["times"]
    assert times[::3] == [0, t_end]
    assert times[1:3] == pytest.approx([t_end / 3, t_end / 1.5], rel=1e-15, abs=0)


def test_time_zero_is_added_with_a_warning_and_the_record_replays():
    result = draw("brownian_motion", {"times": np.array([2, 5])}, n=3)
    assert result.meta["times"] == [0, 2, 5]
    assert codes(result) == ["time_zero_added"]
    assert np.array_equal(result.samples, draw("brownian_motion", {"times": [0, 2, 5]}, n=3).samples)
    assert np.array_equal(result.samples, rngcore.sample(**result.meta["request"]).samples)


@pytest.mark.parametrize(
    ("params", "field", "words"),
    [
        ({"times": [0, 2, 1]}, "times", "entry 2"),
        ({"times": [0, 1, 1]}, "times", "strictly"),
        ({"times": [-1, 1]}, "times", "starts at time 0"),
        ({"times": [0]}, "times", "after 0"),
        ({"times": []}, "times", "must not be empty"),
        ({"times": [0, "inf"]}, "times.1", "finite"),
        ({"times": [0, 1], "steps": 4}, "times", "not both"),
        ({"steps": 0}, "steps", "1"),
        ({"steps": 2.5}, "steps", "whole"),
        ({"t_end": 0}, "t_end", "greater"),
        ({"t_end": 1e-320}, "t_end", "Rescale"),
        ({"sigma": -1}, "sigma", "0"),
    ],
)
def test_a_bad_parameter_is_named(params, field, words):
    error = refusal(rngcore.InvalidParameter, "brownian_motion", params)
    assert error.field == f"params.{field}"
    assert words in error.detail


@pytest.mark.parametrize(
    ("name", "typed", "plain"),
    [
        (
            "wiener",
            {"mu": 1, "volatility": 2, "x0": 3, "T": "4"},
            {"drift": 1, "sigma": 2, "start": 3, "t_end": 4},
        ),
        ("GBM", {"S0": 9, "n_steps": 5.0}, {"start": 9, "steps": 5}),
        ("Ornstein-Uhlenbeck", {"theta": 2, "mu": 3}, {"rate": 2, "mean": 3}),
    ],
)
def test_usual_names_are_understood(name, typed, plain):
    assert draw(name, typed).meta["request"] == draw(name, plain).meta["request"]


@pytest.mark.parametrize(
    ("steps", "n", "words"),
    [(10**6, 10**4, "MAX_STREAM_VALUES"), (10**30, 0, "MAX_STREAM_VALUES"), (2**33 - 1, 1, "uniforms")],
)
def test_limits_count_every_value(steps, n, words):
    assert words in refusal(rngcore.LimitExceeded, "brownian_motion", {"steps": steps}, n=n).detail


@pytest.mark.parametrize("steps", [7, 70_001])
def test_step_k_uses_uniform_k_of_its_path(steps):
    result = draw("brownian_motion", {"t_end": steps, "steps": steps}, n=2)
    errors = special.ndtr(np.diff(result.samples)) - owned_uniforms(2, steps)
    assert np.abs(errors).max() <= 1e-10
    assert np.abs(errors).max() <= 2 * result.diagnostics["u_error"]  # it was measured at other points


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("grid", [{"steps": 100}, {"times": np.linspace(0, 1, 101) ** 2}])
def test_tiles_and_blocks_leave_no_seams(name, grid, monkeypatch):
    whole = draw(name, grid, n=3).samples
    monkeypatch.setattr(paths, "_TILE", 7)
    monkeypatch.setattr(paths, "BLOCK_VALUES", 25)
    blocks = [block.values for block in start(name, grid, n=3).blocks()]
    assert len(blocks) == 12
    assert np.array_equal(np.concatenate(blocks), whole.ravel())
    assert np.array_equal(draw(name, grid, n=2, offset=1).samples, whole[1:])


@pytest.mark.parametrize(
    ("name", "params", "method"),
    [(name, {"steps": 10**9}, "auto") for name in NAMES]
    + [("poisson_process", {"rate": 1e9}, method) for method in ("gaps", "thinning")],
)
def test_a_path_of_a_billion_values_streams_in_flat_memory(name, params, method):
    next(start(name, params, method=method).blocks())
    tracemalloc.start()
    try:
        blocks = itertools.islice(start(name, params, method=method).blocks(), 50)
        drawn = sum(block.values.nbytes for block in blocks)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert drawn > 12e6
    assert peak < 5e6


@pytest.mark.parametrize("steps", [3, 40_000])
def test_a_sequential_engine_gives_path_after_path_from_its_sequence(steps):
    u = draw("uniform", {}, n=3 * steps, engine="r").samples.reshape(3, steps)
    x = draw("brownian_motion", {"t_end": steps, "steps": steps}, n=2, offset=1, engine="r").samples
    np.testing.assert_allclose(special.ndtr(np.diff(x)), u[1:], atol=1e-10)
