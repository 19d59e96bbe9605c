"""Splits a formula into terms exp(iat) r(t) in which r does not oscillate, so that few panels cover it.

Near t = 0 such terms may be huge and cancel, as in sin(t)/t. So t is cut into stages, and each stage keeps
together the waves that have not drifted apart by its start.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rngcore import deadline
from rngcore.arrays import EPSILON
from rngcore.expression.algebra import ONE, ZERO, apply
from rngcore.expression.tree import Apply, Node, Number, bottom_up
from rngcore.numerics.fourier.careful import Evaluator
from rngcore.numerics.fourier.lattice import Periodic, comb, periodic
from rngcore.numerics.fourier.phases import (
    HALF,
    MINUS_ONE,
    T,
    added,
    minus,
    multiple_of_t,
    multiplied,
    part,
    plus,
    reciprocal,
    times,
    wave,
)

FEW_WAVES = 4096
_APART, _FAR_APART = 2.0, 16.0  # phases between two waves: at which they may be split, and must be
_MOST_PAIRS = 60_000
_MOST_TERMS = 1200
_MOST_SHAPES = 300
_LARGEST_EXPANDED_POWER = 64
_SMALL_RIPPLE = 1 / 16
_SERIES_ERROR = 1e-14


class Term(NamedTuple):
    """weight * exp(i frequency t) * shape."""

    frequency: Number
    weight: Number
    shape: Node


class Stage(NamedTuple):
    start: float
    end: float
    terms: list[Term]
    period: float
    """If not 0, the shapes may have narrow peaks this far apart."""
    error: float


class _TooManyTerms(Exception):
    pass


class Structure:
    """What the form of a tree with exposed waves says of each of its subtrees."""

    def __init__(self, tree: Node) -> None:
        self.tree = tree
        self.periodic: dict[Node, Periodic | None] = {}
        self.slowest: dict[Node, float] = {}
        """The least frequency in each subtree; infinite if it has no wave."""
        self.learn(tree)
        splitter = _Splitter(self, 0.0)
        self.first_stage = Stage(0.0, 0.0, [splitter.joined(tree)], 0.0, 0.0)._replace(
            end=splitter.end, period=splitter.period
        )

    def learn(self, tree: Node) -> Node:
        for node in bottom_up(tree):
            arguments = node.arguments if isinstance(node, Apply) else ()
            self.periodic[node] = periodic(node, [self.periodic[argument] for argument in arguments])
            self.slowest[node] = min([_own_frequency(node), *(self.slowest[part] for part in arguments)])
        return tree

    def whole(self, node: Node) -> Term:
        return _Splitter(self, 0.0).joined(node)

    def atoms(self) -> Stage | None:
        """The tree as a sum of bare waves, if it is one."""
        if self.tree == T:
            return None
        for node in self.periodic:
            if isinstance(node, Apply) and node.function != "wave" and T in node.arguments:
                return None
        stage = self._stage(math.inf)
        return stage if stage and all(term.shape == ONE for term in stage.terms) else None

    def stages(self) -> Iterator[Stage]:
        stage: Stage | None = self.first_stage
        while stage is not None:
            following = self._stage(stage.end) if stage.end < 2.0**900 else None
            if following and (
                len(following.terms) > _MOST_TERMS
                or len({term.shape for term in following.terms}) > _MOST_SHAPES
            ):
                following = None
            yield stage if following else stage._replace(end=math.inf)
            stage = following

    def _stage(self, start: float) -> Stage | None:
        splitter = _Splitter(self, start)
        try:
            terms = splitter.terms(self.tree)
        except _TooManyTerms:
            return None
        return Stage(start, splitter.end, terms, splitter.period, splitter.error)


def _own_frequency(node: Node) -> float:
    if isinstance(node, Apply) and node.function in ("wave", "besselj", "besseli"):
        rate = node.arguments[0] if node.function == "wave" else multiple_of_t(node.arguments[1])
        if isinstance(rate, Number) and isinstance(node.arguments[0], Number):
            steady = rate.value.real if node.function == "besseli" else rate.value.imag
            return math.inf if steady else abs(rate.value)
    return math.inf


def _scaled(terms: list[Term], factor: Number, shape: Node = ONE) -> list[Term]:
    return [Term(a, times(weight, factor), multiplied(own, shape)) for a, weight, own in terms]


def _node(term: Term, about: Number = ZERO) -> Node:
    return multiplied(term.weight, wave(minus(term.frequency, about)), term.shape)


def _heaviest(terms: list[Term]) -> Term:
    return max(terms, key=lambda term: (abs(term.weight.value), -abs(term.frequency.value)))


def _joined(terms: list[Term]) -> Term:
    if len(terms) < 2:
        return terms[0] if terms else Term(ZERO, ONE, ZERO)
    about = _heaviest(terms).frequency
    return Term(about, ONE, added(*(_node(term, about) for term in terms)))


class _Splitter:
    """Splits for t >= start, and notes in `end` where a finer split falls due."""

    def __init__(self, structure: Structure, start: float) -> None:
        self.structure, self.start = structure, start
        self.end, self.period, self.error = math.inf, 0.0, 0.0
        self._known: dict[Node, list[Term]] = {}

    def joined(self, node: Node) -> Term:
        return _joined(self.terms(node))

    def terms(self, node: Node) -> list[Term]:
        if not isinstance(node, Apply) or self.structure.slowest[node] == math.inf:
            return [
                Term(ZERO, node, ONE) if isinstance(node, Number) and node.value else Term(ZERO, ONE, node)
            ]
        if node not in self._known:
            deadline.checkpoint()
            self._known[node] = self._of_lattice(node) or self._of_function(node)
        return self._known[node]

    def _due(self, t: float) -> None:
        self.end = min(self.end, t)

    def _may_peak(self, node: Node) -> None:
        self.period = max(self.period, 2 * math.pi / self.structure.slowest[node])

    def _of_lattice(self, node: Apply) -> list[Term] | None:
        form = self.structure.periodic[node]
        if form is None or form.waves <= FEW_WAVES:
            return None
        if self.start < math.pi / form.span:
            self._due(math.pi / form.span)
            self.period = max(self.period, 2 * math.pi / form.span)
            if self.start:
                return [self.structure.whole(node)]
            end, terms = self.end, self._of_function(node)
            self.end = end
            return terms
        whole = self.structure.whole(node)
        if (found := comb(multiplied(whole.weight, whole.shape), form.span, 2**16)) is None:
            raise _TooManyTerms
        self.error += found.error
        frequencies = whole.frequency.value + form.span * found.places
        return [
            Term(Number(a), Number(complex(w)), ONE)
            for a, w in zip(frequencies.tolist(), found.weights, strict=True)
        ]

    def _of_function(self, node: Apply) -> list[Term]:
        name, first, last = node.function, node.arguments[0], node.arguments[-1]
        if name == "wave" and isinstance(first, Number):
            return [Term(first, ONE, ONE)]
        if name in ("+", "-", "neg"):
            parts = [self.terms(argument) for argument in node.arguments]
            parts[-1] = parts[-1] if name == "+" else _scaled(parts[-1], MINUS_ONE)
            return self._merged([term for terms in parts for term in terms])
        if name == "*":
            return functools.reduce(self._product, map(self.terms, self._factors(node)))
        if name == "/":
            return self._product(self.terms(first), self._power(last, MINUS_ONE))
        if name == "^" and isinstance(last, Number) and not last.value.imag:
            return self._power(first, last)
        if name == "exp":
            return self._exp(first)
        if name in ("conj", "re", "im"):
            return self._conjugated(name, self.terms(first))
        if name in ("besselj", "besseli") and _own_frequency(node) < math.inf:
            return self._bessel(node)
        if name == "if" and (branch := self._settled_branch(node)) is not None:
            return self.terms(branch)
        if name == "abs":
            whole = self.structure.whole(first)
            node = Apply("abs", (_node(whole, whole.frequency),))
        self._may_peak(first if self.structure.slowest[first] < math.inf else self.structure.learn(node))
        return [Term(ZERO, ONE, node)]

    def _factors(self, node: Apply) -> list[Node]:
        """With the periodic ones as one factor, since only together may they be bounded."""
        rippling = [part for part in node.arguments if self.structure.slowest[part] < math.inf]
        if len(rippling) > 12:
            self._may_peak(node)
        cyclic = [part for part in node.arguments if self.structure.periodic[part] is not None]
        if not 1 < len(cyclic) < len(node.arguments):
            return list(node.arguments)
        others = [part for part in node.arguments if self.structure.periodic[part] is None]
        return [self.structure.learn(Apply("*", tuple(cyclic))), *others]

    def _merged(self, terms: list[Term]) -> list[Term]:
        groups: list[list[Term]] = []
        for term in sorted(terms, key=lambda term: term.frequency.value.real):
            a = term.frequency.value.real
            gap = a - groups[-1][0].frequency.value.real if groups else math.inf
            if gap <= 4 * EPSILON * abs(a):
                term = term._replace(frequency=groups[-1][0].frequency) if not gap or self.start else term
            elif not groups or gap * self.start >= _APART:
                groups.append([])
            else:
                self._due(_FAR_APART / gap)
            group = groups[-1]
            if group and (group[-1].frequency, group[-1].shape) == (term.frequency, term.shape):
                term = term._replace(weight=plus(group.pop().weight, term.weight))
            group.append(term)
        return [term for term in map(_joined, groups) if term.weight.value]

    def _product(self, left: list[Term], right: list[Term]) -> list[Term]:
        deadline.checkpoint()
        if len(left) * len(right) > _MOST_PAIRS:
            raise _TooManyTerms
        terms = [Term(plus(a, b), times(v, w), multiplied(r, s)) for a, v, r in left for b, w, s in right]
        if min(len(left), len(right)) == 1:
            return terms
        least = 1e-20 * abs(_heaviest(terms).weight.value) if terms else 0
        return self._merged([term for term in terms if term.shape != ONE or abs(term.weight.value) > least])

    def _power(self, base: Node, exponent: Number) -> list[Term]:
        terms, p = self.terms(base), exponent.value.real
        if len(terms) > 1 and p in range(1, _LARGEST_EXPANDED_POWER + 1):
            return functools.reduce(self._product, [terms] * int(p))
        if len(terms) > 1 and (series := self._binomial_series(terms, exponent)) is not None:
            return series
        if abs(p) > 4 or len(terms) > 1:
            self._may_peak(base)
        return [_raised(terms[0] if len(terms) == 1 else self.structure.whole(base), exponent)]

    def _binomial_series(self, terms: list[Term], exponent: Number) -> list[Term] | None:
        """(A + B)^p, where B dies away beside A."""
        t = np.array([min(self.start, 2.0**800) * 2.0**40])
        main = max(
            terms,
            key=lambda term: np.nan_to_num(
                Evaluator(_node(term, term.frequency)).logarithms(t)[0].real, nan=-np.inf
            ),
        )
        ripple = self._product([term for term in terms if term is not main], [_raised(main, MINUS_ONE)])
        p = exponent.value.real
        series = self._series(ripple, [(p - k) / (k + 1) for k in range(16)], max(1.0, abs(p)))
        return None if series is None else self._product(series, [_raised(main, exponent)])

    def _exp(self, argument: Node) -> list[Term]:
        terms = self.terms(argument)
        ripple = [term for term in terms if term.frequency.value]
        if len(ripple) > 1 and all(term.shape == ONE for term in terms) and self.start:
            # Jumps on no common lattice: a product of Poisson laws, each on its own.
            level = functools.reduce(plus, (term.weight for term in terms))
            poissons = [Apply("exp", (Apply("-", (_node(term), term.weight)),)) for term in ripple]
            parts = [self.terms(self.structure.learn(node)) for node in [apply("exp", level), *poissons]]
            return functools.reduce(self._product, parts)
        if ripple and self.start and (series := self._series(ripple, [1 / (k + 1) for k in range(16)], 1.0)):
            steady = added(*(_node(term) for term in terms if not term.frequency.value))
            return _scaled(series, ONE, apply("exp", steady))
        if ripple or not self.start:
            self._may_peak(argument)
            self._due(_FAR_APART / self.structure.slowest[argument] if not self.start else math.inf)
            return [Term(ZERO, ONE, Apply("exp", (argument,)))]
        self._may_peak(argument)
        return [Term(ZERO, ONE, Apply("exp", (added(*map(_node, terms)),)))]

    def _series(self, ripple: list[Term], ratios: list[float], gain: float) -> list[Term] | None:
        """1 + r1 B (1 + r2 B (...)) if the ripple B is small from here on. If not, notes where it will be."""
        if self.start == math.inf:
            return None
        t = np.ldexp(self.start, np.arange(48))
        sizes = sum(np.abs(Evaluator(_node(term, term.frequency))(t)) for term in ripple)
        sizes = gain * np.maximum.accumulate(np.nan_to_num(sizes, nan=np.inf)[::-1])[::-1]
        # A ripple that is about to vanish is cheaper to wait for than to expand.
        limit = (
            _SERIES_ERROR
            if (sizes[:6] <= _SERIES_ERROR).any()
            or sizes[np.argmax(sizes <= _SMALL_RIPPLE) :][:3].min() <= _SERIES_ERROR
            else _SMALL_RIPPLE
        )
        if sizes[0] > limit:
            self._due(float(np.append(t[sizes <= limit], np.inf)[0]))
            return None
        order = 0
        while (
            remainder := math.prod(abs(ratio) * sizes[0] / gain for ratio in ratios[: order + 1])
        ) > _SERIES_ERROR:
            order += 1
        self.error += remainder
        total = [one := Term(ZERO, ONE, ONE)]
        for ratio in reversed(ratios[:order]):
            total = self._merged([one, *self._product(_scaled(ripple, Number(complex(ratio))), total)])
        return total

    def _conjugated(self, name: str, terms: list[Term]) -> list[Term]:
        mirrored = [Term(minus(ZERO, a), part("conj", w), apply("conj", shape)) for a, w, shape in terms]
        if name == "conj":
            return mirrored
        half = HALF if name == "re" else Number(-0.5j)
        return self._merged(_scaled(terms, half) + _scaled(mirrored, part("conj", half)))

    def _bessel(self, node: Apply) -> list[Term]:
        """J is the mean of the two Hankel functions, each of which is one wave."""
        order, rate = node.arguments[0], multiple_of_t(node.arguments[1])
        assert isinstance(order, Number) and rate is not None
        size = Number(complex(abs(rate.value)), Apply("abs", (rate,)))
        if self.start < (due := (_FAR_APART + 2 * abs(order.value)) / abs(rate.value)):
            self._due(due)
            return [Term(ZERO, ONE, node)]
        hankel = Apply("hankel", (order, multiplied(size, T)))
        weight = Number((rate.value / size.value + 0j) ** order.value / 2)
        return [Term(minus(ZERO, size), weight, Apply("conj", (hankel,))), Term(size, weight, hankel)]

    def _settled_branch(self, node: Apply) -> Node | None:
        """The branch that holds at every t > 0, as where `if(t == 0, 1, ...)` mends a 0/0."""
        holds = Evaluator(node.arguments[0])(np.ldexp(1.1, np.arange(-1000, 1000))) == 1
        if holds.all() or not holds.any():
            return node.arguments[1 if holds[0] else 2]
        due = np.ldexp(1.1, int(np.flatnonzero(holds != holds[-1])[-1]) - 999)
        if self.start >= due:
            return node.arguments[1 if holds[-1] else 2]
        self._due(float(due))
        return None


def _raised(term: Term, exponent: Number) -> Term:
    frequency = times(term.frequency, exponent)
    if exponent == MINUS_ONE and term.weight.value:
        return Term(frequency, reciprocal(term.weight), apply("/", ONE, term.shape))
    return Term(frequency, ONE, apply("^", _node(term, term.frequency), exponent))
