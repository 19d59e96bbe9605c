"""An upper bound of a formula on an interval, by branch and bound."""

import numpy as np

from rngcore.deadline import checkpoint
from rngcore.expression.intervals import enclose
from rngcore.expression.log_scale import evaluate_wide
from rngcore.expression.shifting import shifted
from rngcore.expression.tree import Node
from rngcore.numerics.integral.panels import cut, doubles_between, ladder

_SLACK = 1e-3
_PIECES = 8
_CUTS_PER_ROUND = 1024
_ROUNDS = 40


def supremum(tree: Node, lower: float, upper: float) -> float:
    """Never below the formula, single points aside, and as a rule within 0.1% of its largest value.

    It is at least 0. It is infinite at a pole, and may be where the formula reads 0/0 away from zero.
    """
    tree = shifted(tree, 0.0).tree
    lows, highs = ladder(lower, upper)
    seen = bound = 0.0
    for rounds_left in range(_ROUNDS, -1, -1):
        checkpoint()
        values = evaluate_wide(tree, lows / 2 + highs / 2).value
        seen = np.fmax.reduce(values, initial=seen)
        tops = np.fmax(enclose(tree, lows, highs).high.value, 0.0)
        rows = np.flatnonzero(
            (tops > seen * (1 + _SLACK)) & (doubles_between(lows, highs) > 1) & (rounds_left > 0)
        )
        rows = rows[np.argsort(-tops[rows], kind="stable")][: 16 * _CUTS_PER_ROUND]
        bound = np.delete(tops, rows).max(initial=bound)
        if not rows.size or bound == np.inf:
            break
        now, later = rows[:_CUTS_PER_ROUND], rows[_CUTS_PER_ROUND:]
        pieces = cut(lows[now], highs[now], np.full(len(now), _PIECES))
        lows, highs = np.append(pieces[0], lows[later]), np.append(pieces[1], highs[later])
    return float(bound)
