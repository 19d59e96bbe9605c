"""What `diagnostics: "full"` adds."""

from typing import Any

from rngcore.errors import InvalidRequest
from rngcore.laws.base import Law
from rngcore.methods.base import Block, Sampler


def examine(law: Law, sampler: Sampler, sample: Block) -> dict[str, Any]:
    raise InvalidRequest("Full diagnostics are not available yet; use 'summary'.", "diagnostics")
