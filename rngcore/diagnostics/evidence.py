"""Every kind of sample, reduced to the same few things that tests and pictures can use."""

import dataclasses
from dataclasses import dataclass

from rngcore.arrays import Floats, Numbers
from rngcore.diagnostics.reference import Reference
from rngcore.diagnostics.transform import Uniforms, spare_uniforms, to_uniforms
from rngcore.errors import LimitExceeded, RngcoreError
from rngcore.laws.base import Law, ScalarLaw
from rngcore.methods.base import Block, Sampler


@dataclass(frozen=True)
class Evidence:
    values: Numbers
    """Numbers that follow `reference` if the sample is right."""
    reference: Reference | None = None
    uniforms: Uniforms | None = None
    """Independent and uniform if the sample is right."""
    cells: tuple[Numbers, Floats] | None = None
    """Counts, and the probability of each."""
    obstacle: str = ""
    """Why there are no uniforms."""
    remark: str = ""
    """What was looked at, where that is not simply the whole sample."""


def gather_evidence(law: Law, sampler: Sampler, sample: Block, place: tuple[int, ...]) -> Evidence:
    if isinstance(law, ScalarLaw):
        return _of_scalars(law, sampler, sample.values, place)
    return Evidence(sample.values, obstacle=f"No test is known for '{law.name}'.")


def _of_scalars(law: ScalarLaw, sampler: Sampler, values: Numbers, place: tuple[int, ...]) -> Evidence:
    evidence = _beside(law, sampler, values)
    if (reference := evidence.reference) is None:
        return evidence
    if reference.is_constant:
        return dataclasses.replace(evidence, obstacle="The law is a single point, so nothing is random.")
    if any(notice.code == "coarse_resolution" for notice in sampler.notices) and not law.standardized().loc:
        return dataclasses.replace(evidence, obstacle="The law covers too few doubles to be tested.")
    tested = values[: reference.most_tested]
    uniforms = to_uniforms(law, tested, spare_uniforms(place, tested.size))
    return dataclasses.replace(evidence, uniforms=uniforms, remark=_part(tested.size, values.size))


def _beside(law: ScalarLaw, sampler: Sampler, values: Numbers) -> Evidence:
    """The values with their law, and their cells if it is discrete."""
    try:
        reference = Reference(law, sampler)
    except LimitExceeded:
        raise  # it may come from the clock, on which no answer may depend
    except RngcoreError as refusal:
        return Evidence(values, obstacle=f"The law has no cdf to test against. {refusal.detail}")
    countable = reference.is_discrete and not reference.is_constant
    return Evidence(values, reference, cells=reference.cells(values) if countable else None)


def _part(tested: int, size: int) -> str:
    if tested >= size:
        return ""
    return f"ks, anderson_darling, ljung_box and acf use only the first {tested:,} values."
