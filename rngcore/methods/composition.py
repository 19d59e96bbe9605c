"""Mixtures, drawn by picking a part and then drawing from it."""

import numpy as np

from rngcore.arrays import Floats
from rngcore.laws.lindley import Lindley
from rngcore.methods.base import methods
from rngcore.methods.recipes import RecipeMethod, Trial


def lindley(law: Lindley, trial: Trial) -> Floats:
    single = trial.uniform() <= law.theta / (1 + law.theta)
    return (trial.exponential() + np.where(single, 0.0, trial.exponential())) / law.theta


@methods.register
class Composition(RecipeMethod):
    """The first uniform picks a part of a mixture, and those that follow draw from it.

    Lindley's law mixes one exponential and the sum of two. A component of `mixture` is drawn by inversion.
    """

    name = "composition"
    recipes = {Lindley: lindley}
    for_laws = tuple(recipes)
