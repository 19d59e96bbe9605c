"""An entry of `diagnostics.tests`."""

from typing import Any

Outcome = dict[str, Any]


def outcome(statistic: float, p_value: float, n: int, **details: int) -> Outcome:
    """`n` is how many values the test used."""
    return {"statistic": float(statistic), "p_value": min(max(float(p_value), 0.0), 1.0), "n": n, **details}


def skipped(reason: str) -> Outcome:
    return {"statistic": None, "p_value": None, "reason": reason}


def too_few(needed: int, n: int) -> Outcome:
    return skipped(f"This test needs {needed} or more values, and there {'is' if n == 1 else 'are'} {n}.")
