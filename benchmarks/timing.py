"""What every benchmark shares. A module of this package gives `def run() -> Iterator[Row]`."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """Two times in seconds for the same work. `target` is the least ratio wanted of the peer's to ours."""

    work: str
    peer: str
    our_seconds: float
    peer_seconds: float
    target: float | None = None

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.our_seconds

    @property
    def holds(self) -> bool:
        return self.target is None or self.ratio >= self.target


def best_times(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The least time of each, after one untimed call. They take turns, so that all meet the same load."""
    best = [math.inf] * len(works)
    for repeat in range(repeats + 1):
        for index, work in enumerate(works):
            began = time.perf_counter()
            work()
            if repeat:
                best[index] = min(best[index], time.perf_counter() - began)
    return best


def compare(
    work: str,
    peer: str,
    ours: Callable[[], object],
    theirs: Callable[[], object],
    target: float | None = None,
    repeats: int = 7,
) -> Row:
    our_seconds, peer_seconds = best_times(ours, theirs, repeats=repeats)
    return Row(work, peer, our_seconds, peer_seconds, target)
