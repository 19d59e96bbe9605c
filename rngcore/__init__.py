"""Reproducible random variates from any law you can write down.

The names here and those in `rngcore.plugin` and `rngcore.dask` are public. Every other module is private.
"""

from rngcore.api import cdf, density, quantile, sample
from rngcore.errors import (
    AccuracyNotReached,
    EnvelopeViolated,
    InvalidCf,
    InvalidDensity,
    InvalidExpression,
    InvalidParameter,
    InvalidRequest,
    LimitExceeded,
    MethodNotApplicable,
    RngcoreError,
    RngcoreWarning,
    UnknownDistribution,
)
from rngcore.replay import replay
from rngcore.result import Result
from rngcore.studies.api import study
from rngcore.studies.result import StudyResult
from rngcore.version import VERSION

__version__ = VERSION

__all__ = [
    "AccuracyNotReached",
    "EnvelopeViolated",
    "InvalidCf",
    "InvalidDensity",
    "InvalidExpression",
    "InvalidParameter",
    "InvalidRequest",
    "LimitExceeded",
    "MethodNotApplicable",
    "Result",
    "RngcoreError",
    "RngcoreWarning",
    "StudyResult",
    "UnknownDistribution",
    "cdf",
    "density",
    "quantile",
    "replay",
    "sample",
    "study",
]
