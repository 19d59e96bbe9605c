"""Samples in memory, with their metadata and diagnostics."""

import hashlib
import itertools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from rngcore.arrays import Numbers
from rngcore.diagnostics.full import examine
from rngcore.diagnostics.summary import summarize
from rngcore.lazy import cached_property
from rngcore.methods.base import Block, Layout
from rngcore.pipeline import Run
from rngcore.version import STREAM_VERSION, VERSION

_HASH_SECONDS_PER_VALUE = 5e-9


class Result:
    """What `sample` returns.

    `samples` is an array of shape (n,) for a scalar law and (n, width) for paths and rows, a list of arrays
    for lists of events, and a list of rows for items that are not numbers. `meta` and `diagnostics` are the
    dictionaries of the service's JSON answer.
    """

    def __init__(self, run: Run, threads: int | None = None, defer_hash: bool = False) -> None:
        began = time.perf_counter()
        drawn = run.collect(threads)
        self._draw_seconds = time.perf_counter() - began
        self._run = run
        self.samples: Any = _shaped(drawn, run.layout, run.job.request.n)
        numbers = _numbers(drawn.values, run.layout)

        self.diagnostics: dict[str, Any] = run.figures(drawn.tallies)
        level = run.job.request.diagnostics
        if level != "none":
            self.diagnostics["summary"] = None if numbers is None else summarize(numbers)
        if level == "full":
            self.diagnostics |= examine(run.job.law, run.sampler, drawn)

        # Hashing costs more than fast drawing does, so it waits until `meta` is read. The caller may have
        # changed the samples by then, so it draws them again.
        fast = self._draw_seconds < 4 * _HASH_SECONDS_PER_VALUE * drawn.values.size
        self._hash_later = defer_hash and fast and run.job.engine.replayable and run.layout.labels is None
        self._sha256 = None if self._hash_later or numbers is None else sha256_of([numbers])

    @cached_property
    def meta(self) -> dict[str, Any]:
        run = self._run
        meta = {
            "request": run.job.record(),
            "version": VERSION,
            "stream_version": STREAM_VERSION,
            "replayable": run.job.engine.replayable,
            "sha256": sha256_of(block.values for block in run.blocks()) if self._hash_later else self._sha256,
            "setup_ms": round(run.setup_seconds * 1e3, 3),
            "draw_ms": round(self._draw_seconds * 1e3, 3),
        }
        if run.layout.times is not None:
            meta["times"] = np.asarray(run.layout.times[:]).tolist()
        return meta

    def __getstate__(self) -> dict[str, Any]:
        return {"samples": self.samples, "meta": self.meta, "diagnostics": self.diagnostics}

    def __repr__(self) -> str:
        return f"Result(samples={self.samples!r}, diagnostics={self.diagnostics!r})"


def sha256_of(parts: Iterable[Numbers]) -> str:
    """The hash of the values as little-endian doubles."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").data)
    return digest.hexdigest()


def _numbers(values: Numbers, layout: Layout) -> Numbers | None:
    """The samples as flat numbers, or None where they are other items."""
    if layout.labels is None:
        return values
    return layout.labels[values] if isinstance(layout.labels, np.ndarray) else None


def _shaped(drawn: Block, layout: Layout, n: int) -> Any:
    if drawn.ends is not None:
        return [drawn.values[start:end] for start, end in itertools.pairwise([0, *drawn.ends.tolist()])]
    values = drawn.values if layout.width is None else drawn.values.reshape(n, layout.width)
    if layout.labels is None:
        return values
    if isinstance(layout.labels, np.ndarray):
        return layout.labels[values]
    return np.fromiter(layout.labels, object, len(layout.labels))[values].tolist()
