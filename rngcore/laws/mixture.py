import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from rngcore.arrays import Floats
from rngcore.deadline import checkpoint
from rngcore.errors import InvalidParameter, MethodNotApplicable, Notice
from rngcore.expression.algebra import apply, total
from rngcore.expression.tree import Node
from rngcore.fields import Real
from rngcore.laws.base import Atoms, Moments, ScalarLaw, laws
from rngcore.laws.spec import NestedLaw
from rngcore.lazy import cached_property
from rngcore.numerics.table.inverse import TailInverse

_TAILS = np.ldexp(1.0, -np.arange(1, 58, 2))
_MOST_LANDMARKS = 4000
_MOST_LISTED_INTEGERS = 2**18


class WeightedLaw(NestedLaw):
    """A component of a mixture."""

    synonyms = {**NestedLaw.synonyms, "w": "weight", "p": "weight", "prob": "weight", "probability": "weight"}

    weight: Real | None = Field(None, ge=0, description="Its share, in any unit; give it for all or for none")


@laws.register
class Mixture(ScalarLaw):
    """One of the `components`, each with a probability in proportion to its `weight`.

    Without weights all are equally likely. Components may be discrete, continuous, restricted by their own
    `lower` and `upper`, or mixtures themselves. The samples are integers if those of every component are.
    """

    name = "mixture"
    example = {
        "components": [
            {"distribution": "normal", "params": {"mean": -2, "sd": 0.5}, "weight": 0.3},
            {"distribution": "gamma", "params": {"shape": 3}, "weight": 0.7},
        ]
    }

    components: list[WeightedLaw] = Field(min_length=1, description="The laws, each with its weight")

    @cached_property
    def parts(self) -> list[tuple[float, ScalarLaw]]:
        """The probability and the law of each component that can occur."""
        weights = [1.0 if part.weight is None else part.weight for part in self.components]
        scaled = np.ldexp(weights, -math.frexp(max(weights))[1])
        shares = (scaled / math.fsum(scaled)).tolist()
        return [
            (share, part.scalar_law()) for share, part in zip(shares, self.components, strict=True) if share
        ]

    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def _support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support() for _, law in self.parts), strict=True)
        return min(lows), max(highs)

    def lower_tail(self, x: Floats) -> Floats:
        return self._weighted(lambda law: law.cdf(x))

    def upper_tail(self, x: Floats) -> Floats:
        return self._weighted(lambda law: law.sf(x))

    def log_pdf(self, x: Floats) -> Floats:
        if not self.has_density():
            detail = (
                "This mixture has no density: a component has none, or it joins point masses with a density."
            )
            raise MethodNotApplicable(detail, "distribution")
        logs = np.full(x.shape, -np.inf)
        for share, law in self.parts:
            checkpoint()
            logs = np.logaddexp(logs, math.log(share) + law.log_density(x))
        return logs

    def has_density(self) -> bool:
        return len({law.is_integer() for _, law in self.parts}) == 1 and all(
            law.has_density() for _, law in self.parts
        )

    def is_integer(self) -> bool:
        return all(law.is_integer() for _, law in self.parts)

    def has_exact_tails(self) -> bool:
        return all(law.has_exact_tails() for _, law in self.parts)

    def cdf_error(self) -> float:
        return float(self._weighted(lambda law: law.cdf_error())) + 1e-16 * len(self.parts)

    def landmarks(self) -> Floats:
        most = _MOST_LANDMARKS // len(self.parts)
        marks = [_marks(law) for _, law in self.parts]
        ends = [end for _, law in self.parts for end in law.support()]
        return np.concatenate([ends, *(points[:: 1 + len(points) // most] for points in marks)])

    def segment_budget(self) -> int:
        return min(law.segment_budget() for _, law in self.parts)

    def atoms(self) -> Atoms | None:
        return None if self.is_integer() else self._atoms

    @cached_property
    def _atoms(self) -> Atoms | None:
        most = _MOST_LISTED_INTEGERS // len(self.parts)
        listed = [(share, atoms) for share, law in self.parts if (atoms := _atoms_of(law, most)) is not None]
        complete = len(listed) == len(self.parts) and all(atoms.complete for _, atoms in listed)
        if not listed:
            return None
        points, places = np.unique(np.concatenate([atoms.points for _, atoms in listed]), return_inverse=True)
        masses = np.bincount(places, np.concatenate([share * atoms.masses for share, atoms in listed]))
        return Atoms(points, masses, complete)

    def cf(self) -> Node | None:
        terms = [apply("*", share, cf) for share, law in self.parts if (cf := law.cf()) is not None]
        return total(*terms) if len(terms) == len(self.parts) else None

    def moments(self) -> Moments:
        shares = np.array([share for share, _ in self.parts])
        means, variances, skewnesses, kurtoses = np.array([law.moments() for _, law in self.parts], float).T
        with np.errstate(all="ignore"):
            thirds = np.where(variances == 0, 0, skewnesses * variances**1.5)
            fourths = np.where(variances == 0, 0, kurtoses * variances**2)
            mean = (shares * means).sum()
            d = means - mean
            variance = (shares * (variances + d**2)).sum()
            third = (shares * (thirds + 3 * d * variances + d**3)).sum()
            fourth = (shares * (fourths + 4 * d * thirds + 6 * d**2 * variances + d**4)).sum()
            values = mean, variance, third / variance**1.5, fourth / variance**2
        return Moments(*(float(value) if np.isfinite(value) else None for value in values))

    def notices(self) -> list[Notice]:
        return list(dict.fromkeys(notice for _, law in self.parts for notice in law.notices()))

    def _weighted(self, value_of: Callable[[ScalarLaw], Any]) -> Any:
        result = 0.0
        for share, law in self.parts:
            checkpoint()
            result = result + share * value_of(law)
        return result

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        weights = [part.weight for part in self.components]
        if None in weights and any(weight is not None for weight in weights):
            index = weights.index(None)
            detail = f"Component {index} has no 'weight', but others have. Give a weight to all, or to none."
            raise InvalidParameter(detail, f"components.{index}.weight")
        if all(weight == 0 for weight in weights):
            raise InvalidParameter("Every weight is 0. At least one must be positive.", "components")
        return self


def _marks(law: ScalarLaw) -> Floats:
    with np.errstate(all="ignore"):
        guesses = (law.tail_inverse(_TAILS, upper) for upper in (False, True))
        points = np.concatenate([law.landmarks(), *(guess for guess in guesses if guess is not None)])
    return np.unique(points[np.isfinite(points)])


def _atoms_of(law: ScalarLaw, most: int) -> Atoms | None:
    """Those of an integer law are listed too, where they are not too many."""
    if not law.is_integer():
        return law.atoms()
    edge, ends = np.array([1e-18]), []
    for upper, tail in ((False, law.cdf), (True, law.sf)):
        inverse = TailInverse(tail, law.support(), upper, _marks(law))
        ends.append(np.floor(inverse.sign * inverse.solve(edge, edge / 2)[0][0]))
    if not ends[1] - ends[0] < most:
        return None
    edges = np.arange(ends[0] - 1, ends[1] + 1)
    masses = np.diff(law.cdf(edges))
    masses = np.where(law.cdf(edges[1:]) < 0.5, masses, -np.diff(law.sf(edges)))
    return Atoms(edges[1:][masses > 0], masses[masses > 0], True)
