"""A formula in the distance d from a point, so that it can be evaluated nearer than doubles are spaced.

Each subtree is split into its value at the point and its change. Where values cancel, as in 1 - x^2 at 1
or 1 - cos(x) at 0, only the changes are kept. A zero that misses the point by rounding alone, as that of
sin(pi*x) at 1, is moved onto it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rngcore.arrays import EPSILON
from rngcore.expression.algebra import ONE, ZERO, apply, product, total
from rngcore.expression.evaluation import apply_to_numbers, evaluate_real
from rngcore.expression.functions import COMPARISONS
from rngcore.expression.tree import Apply, Node, Number, Variable, fold

_ROUNDING = 1.5 * EPSILON
_NEAR = 0.25
_MOST_SLACK = 1e-6


class Alternatives(Apply):
    """An `if` whose branches are equal but for rounding, so that it has no jump."""


class Shifted(NamedTuple):
    tree: Node
    cancels: bool
    """Whether some part of the formula vanishes at the point by cancellation."""


class _Split(NamedTuple):
    whole: Node
    value: float = math.nan
    """At the point; NaN where the subtree is not split."""
    change: Node = ZERO
    linear: bool = False
    slack: float = 0.0
    """How far the value may be off because the point is."""


def shifted(tree: Node, point: float, rounded: bool = False) -> Shifted:
    """The tree of d -> formula(point + d).

    `rounded` says that the point only stands for one nearby, as 100.3 does for the root of 0.1 - (x - 100.2).
    """
    cancelled = []

    def split(node: Node, parts: list[_Split]) -> _Split:
        if isinstance(node, Variable):
            return _linear(point, node)._replace(slack=rounded * _ROUNDING * abs(point))
        if isinstance(node, Number):
            return _Split(node, math.nan if node.value.imag else node.value.real, ZERO, True)
        if node.function in COMPARISONS and all(math.isfinite(part.value) for part in parts):
            return _Split(Apply(node.function, (split(Apply("-", node.arguments), parts).whole, ZERO)))
        if node.function == "tan" and math.isfinite(parts[0].value):
            ratio = [split(Apply(name, node.arguments), parts) for name in ("sin", "cos")]
            if ratio[1].value == 0:
                return _Split(Apply("/", tuple(part.whole for part in ratio)))
        result = _split(node, parts, gather=point != 0)
        if rounded and math.isnan(result.value):
            result = _split_anyhow(node.function, result.whole, parts)
        if result.value == 0 and all(part.value != 0 for part in parts if part.change != ZERO):
            cancelled.append(node)
        return result

    return Shifted(fold(tree, split).whole, bool(cancelled))


def _number(value: float) -> Node:
    return Number(complex(value))


def _linear(value: float, change: Node) -> _Split:
    return _Split(total(_number(value), change), value, change, True)


def _split(node: Apply, parts: list[_Split], gather: bool) -> _Split:
    """`gather` adds up the constants of a linear sum before its changes."""
    name = node.function
    whole = Apply(name, tuple(part.whole for part in parts))
    if not all(math.isfinite(part.value) for part in parts) or name not in _CHANGES:
        return _Split(whole)
    exact = apply_to_numbers(name, [complex(part.value) for part in parts])
    value = exact.real
    if exact.imag or not math.isfinite(value) or (change := _CHANGES[name](value, *parts)) is None:
        return _Split(whole)
    scale = _cancelling_scale(name, parts)
    if abs(value) < 1e-300 and not scale and all(part.value for part in parts):
        return _Split(whole)  # it underflowed
    slack = _slack(name, value, parts)
    cancels = scale > 0 and abs(value) <= _ROUNDING * scale + slack
    varying = [part for part in parts if part.change != ZERO]
    scales = (name == "*" and len(varying) == 1) or (name == "/" and parts[1].change == ZERO)
    linear = all(part.linear for part in parts) and (name in ("+", "-", "neg") or scales)
    if linear and (cancels or (gather and name in ("+", "-"))):
        return _linear(0.0, change) if cancels else _linear(value, change)._replace(slack=slack)
    if not cancels:
        return _Split(whole, value, change, linear, slack)
    # Far from the point the changes may cancel instead, and the formula as it stands is better.
    near = [apply("<", apply("abs", part.change), _NEAR * scale) for part in varying]
    return _Split(Alternatives("if", (apply("and", ONE, *near), change, whole)), 0.0, change)


def _split_anyhow(name: str, whole: Node, parts: list[_Split]) -> _Split:
    """For a function without a rule. Digits may be lost, but a zero further up still lands on the point."""
    if name == "if":
        holds = evaluate_real(parts[0].whole, np.zeros(1))[0] == 1
        taken = parts[1 if holds else 2]
        if not math.isfinite(taken.value):
            return _Split(whole)
        changes = (_from(taken.value, part) for part in parts[1:])
        return _Split(whole, taken.value, apply("if", parts[0].whole, *changes), slack=taken.slack)
    if not all(math.isfinite(part.value) for part in parts):
        return _Split(whole)
    value = apply_to_numbers(name, [complex(part.value) for part in parts])
    if value.imag or not 1e-300 < abs(value) < math.inf:
        return _Split(whole)
    if name in ("min", "max"):
        change = apply(name, *(_from(value.real, part) for part in parts))
    else:
        change = _from(value.real, _Split(whole))
    return _Split(whole, value.real, change, slack=_slack(name, value.real, parts))


def _from(value: float, part: _Split) -> Node:
    """The part less the value."""
    if math.isfinite(part.value):
        return total(_number(part.value - value), part.change)
    return total(part.whole, _number(-value))


def _slack(name: str, value: float, parts: list[_Split]) -> float:
    slack = 0.0
    for moved in parts:
        if moved.slack:
            values = [complex(part.value + (part.slack if part is moved else 0)) for part in parts]
            slack += abs(apply_to_numbers(name, values) - value)
    return slack if slack < _MOST_SLACK * max(abs(value), *(abs(part.value) for part in parts)) else 0.0


def _cancelling_scale(name: str, parts: list[_Split]) -> float:
    """The size of the numbers whose rounding decides whether the result is zero."""
    return max(abs(part.value) for part in parts) if name in _MAY_CANCEL else 0.0


def _of_product(value: float, *parts: _Split) -> Node:
    so_far, change = parts[0].value, parts[0].change
    for part in parts[1:]:
        change = total(product(change, part.whole), product(_number(so_far), part.change))
        so_far *= part.value
    return change


def _minus(node: Node) -> Node:
    return ZERO if node == ZERO else apply("neg", node)


def _of_quotient(value: float, a: _Split, b: _Split) -> Node:
    return apply("/", total(a.change, product(_number(-value), b.change)), b.whole)


def _of_log(value: float, z: _Split) -> Node:
    return apply("log1p", apply("/", z.change, z.value))


def _of_power(value: float, base: _Split, exponent: _Split) -> Node | None:
    if base.value == 0:
        return apply("^", base.whole, exponent.whole) if exponent.value > 0 else None
    growth = product(exponent.whole, _of_log(0, base))
    if exponent.change != ZERO:
        if base.value < 0:
            return None
        growth = total(growth, product(exponent.change, _number(math.log(base.value))))
    return product(_number(value), apply("expm1", ZERO if base.change == exponent.change == ZERO else growth))


def _by_addition(odd: str, sign: float, slope: Callable[[float], float]) -> Callable[..., Node]:
    """f(c + h) - f(c) = f'(c) odd(h) + 2 sign f(c) odd(h / 2)^2, circular or hyperbolic."""

    def change(value: float, z: _Split) -> Node:
        first, second = slope(z.value), 2 * sign * value
        if odd == "sin":  # at a crest or a zero, the other term is only the rounding of pi
            blur = 2 * (_ROUNDING * abs(z.value) + z.slack)
            first, second = (term * (abs(term) > blur) for term in (first, second))
        bend = apply("^", apply(odd, apply("/", z.change, 2)), 2)
        return total(product(_number(first), apply(odd, z.change)), product(_number(second), bend))

    return change


def _at_zero(name: str) -> Callable[..., Node | None]:
    return lambda value, z: None if z.value else apply(name, z.whole)


def _of_tangent(value: float, z: _Split) -> Node:
    return apply("/", apply("sin", z.change), product(_number(math.cos(z.value)), apply("cos", z.whole)))


_MAY_CANCEL = {"+", "-", "log", "sin", "cos", "tan"}
_CHANGES: dict[str, Callable[..., Node | None]] = {
    "+": lambda value, *parts: total(*(part.change for part in parts)),
    "-": lambda value, a, b: total(a.change, _minus(b.change)),
    "neg": lambda value, z: _minus(z.change),
    "*": _of_product,
    "/": _of_quotient,
    "^": _of_power,
    "sqrt": lambda value, z: _of_power(value, z, _Split(_number(0.5), 0.5)),
    "exp": lambda value, z: product(_number(value), apply("expm1", z.change)),
    "log": _of_log,
    "abs": lambda value, z: _of_absolute(z),
    "sin": _by_addition("sin", -1, math.cos),
    "cos": _by_addition("sin", -1, lambda c: -math.sin(c)),
    "tan": _of_tangent,
    "sinh": lambda value, z: _by_addition("sinh", 1, lambda c: math.hypot(1, value))(value, z),
    "cosh": _by_addition("sinh", 1, math.sinh),
    **{name: _at_zero(name) for name in ("expm1", "log1p", "tanh", "asin", "atan", "asinh", "atanh", "erf")},
}


def _of_absolute(z: _Split) -> Node:
    if z.value == 0:
        return apply("abs", z.whole)
    outward = z.change if z.value > 0 else _minus(z.change)
    return apply("max", outward, total(_number(-2 * abs(z.value)), _minus(outward)))
