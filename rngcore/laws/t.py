import math

import numpy as np
from pydantic import Field
from scipy import special

from rngcore.arrays import Floats
from rngcore.fields import Real
from rngcore.laws.base import Moments, ScalarLaw, laws


@laws.register
class StudentT(ScalarLaw):
    """Student's t law, with density proportional to (1 + x^2 / df)^(-(df + 1) / 2). `df` need not be whole."""

    name = "t"
    aliases = ("student_t", "student", "students_t", "studentt", "standard_t")
    synonyms = {"dof": "df", "nu": "df", "degrees_of_freedom": "df"}
    example = {"df": 5}

    df: Real = Field(1, ge=1e-12, le=1e15, description="Degrees of freedom")

    def lower_tail(self, x: Floats) -> Floats:
        return special.stdtr(self.df, x)

    def upper_tail(self, x: Floats) -> Floats:
        return self.lower_tail(-x)

    def log_pdf(self, x: Floats) -> Floats:
        df = self.df
        return -(df + 1) / 2 * np.log1p(x * x / df) - math.log(df) / 2 - special.betaln(df / 2, 0.5)

    def tail_inverse(self, v: Floats, upper: bool) -> Floats:
        return (-1 if upper else 1) * special.stdtrit(self.df, v)

    def moments(self) -> Moments:
        df = self.df
        return Moments(
            0.0 if df > 1 else None,
            df / (df - 2) if df > 2 else None,
            0.0 if df > 3 else None,
            3 + 6 / (df - 4) if df > 4 else None,
        )
