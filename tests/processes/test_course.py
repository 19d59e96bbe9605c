"""The exercises in examples/ give the figures of theory."""

import math
import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "course_processes.py"


@pytest.fixture(scope="module")
def course():
    return runpy.run_path(str(SCRIPT))


def test_each_method_gives_the_mean_count(course):
    rows = course["poisson_counts"](n=20_000)
    assert len(rows) == 3
    for row in rows:
        assert row["expected_count"] == pytest.approx(7.607737, abs=5e-7)
        assert row["mean_count"] == pytest.approx(7.607737, abs=0.08)
        assert row["variance"] == pytest.approx(7.607737, abs=0.35)


def test_long_paths_settle_about_their_mean(course):
    rows = course["reverting_paths"]()
    assert len(rows) == 18
    for row in rows:
        memories = 400 * row["rate"]
        assert row["average"] == pytest.approx(row["mean"], abs=4 * row["true_sd"] * math.sqrt(2 / memories))
        assert row["sd"] == pytest.approx(
            row["sigma"] / math.sqrt(2 * row["rate"]), rel=3 / math.sqrt(memories)
        )


def test_eulers_bias_falls_with_the_step(course):
    rows = course["euler_bias"]()
    for row in rows:
        bias = 4 * (math.exp(-1) - (1 - row["step"]) ** (1 / row["step"]))
        assert row["bias_of_mean"] == pytest.approx(bias, rel=0.02)
    ratios = [row["ratio_of_sd"] for row in rows]
    assert ratios == sorted(ratios, reverse=True)
    assert ratios[-1] == pytest.approx(1, abs=0.01)


def test_the_script_prints_its_tables(capsys):
    runpy.run_path(str(SCRIPT), run_name="__main__")
    assert "7.607737" in capsys.readouterr().out
