"""What another package needs to add a law, a method or an engine. See docs/extending.md."""

from rngcore.deadline import checkpoint
from rngcore.engines.base import CounterSource, Engine, Source
from rngcore.errors import Notice
from rngcore.expression.reading import formula
from rngcore.fields import Positive, Real, Whole
from rngcore.laws.base import Moments, ScalarLaw, Standardized
from rngcore.methods.base import Method, Sampler
from rngcore.methods.trials import Outcome, TrialSampler

__all__ = [
    "CounterSource",
    "Engine",
    "Method",
    "Moments",
    "Notice",
    "Outcome",
    "Positive",
    "Real",
    "Sampler",
    "ScalarLaw",
    "Source",
    "Standardized",
    "TrialSampler",
    "Whole",
    "checkpoint",
    "formula",
]
