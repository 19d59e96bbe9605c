import numpy as np

from rngcore.plugin import Engine, Source


class Pcg64Source(Source):
    def __init__(self, seed: int, stream: int) -> None:
        self.entropy = np.random.SeedSequence(seed, spawn_key=[stream])

    def fill(self, start: int, out: np.ndarray) -> None:
        bits = np.random.PCG64(self.entropy).advance(start).random_raw(out.size)
        out[:] = ((bits >> 12) + 0.5) / 2**52


class Pcg64(Engine):
    """NumPy's PCG64, one output word to a uniform."""

    name = "pcg64"

    def open(self, seed: int, stream: int) -> Pcg64Source:
        return Pcg64Source(seed, stream)
