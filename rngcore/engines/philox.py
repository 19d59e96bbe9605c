"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and the layout of stream version 1."""

from dataclasses import dataclass

import numpy as np

from rngcore.arrays import SMALLEST_UNIFORM, Floats, Integers
from rngcore.engines.base import CounterSource, Engine, engines
from rngcore.kernels import inlined, kernel

# A 32-bit word lives in the low half of a 64-bit integer, with rubbish above it, so that loops vectorise.
Word = np.uint64

_LOW, _HALF = Word(0xFFFFFFFF), Word(32)
_MULTIPLIER_0, _MULTIPLIER_1 = Word(0xD2511F53), Word(0xCD9E8D57)
_KEY_STEP_0, _KEY_STEP_1 = Word(0x9E3779B9), Word(0xBB67AE85)
_BITS_OF_ONE = Word(1023 << 52)


@inlined
def philox(c0: Word, c1: Word, c2: Word, c3: Word, key: Word) -> tuple[Word, Word, Word, Word]:
    k0, k1 = key, key >> _HALF
    for _ in range(10):
        first, second = (c0 & _LOW) * _MULTIPLIER_0, (c2 & _LOW) * _MULTIPLIER_1
        c0, c1, c2, c3 = (second >> _HALF) ^ c1 ^ k0, second, (first >> _HALF) ^ c3 ^ k1, first
        k0, k1 = k0 + _KEY_STEP_0, k1 + _KEY_STEP_1
    return c0, c1, c2, c3


@inlined
def _uniform(high: Word, low: Word) -> float:
    """(m + 0.5) / 2^52 for the top 52 bits m, exactly, and with no conversion that AVX2 lacks."""
    mantissa = ((high << _HALF) | (low & _LOW)) >> Word(12)
    return np.uint64(mantissa | _BITS_OF_ONE).view(np.float64) - (1 - SMALLEST_UNIFORM)


@inlined
def _pair(seed: Word, stream: Word, index: int, block: int) -> tuple[float, float]:
    w0, w1, w2, w3 = philox(Word(index), Word(index) >> _HALF, stream, Word(block), seed)
    return _uniform(w0, w1), _uniform(w2, w3)


@kernel("void(u8, u8, i8, f8[::1])")
def fill_sequence(seed: Word, stream: Word, start: int, out: Floats) -> None:
    lead = min(start & 1, out.size)
    if lead:
        out[0] = _pair(seed, stream, start >> 1, 0)[1]
    body, first = out[lead:], (start + 1) >> 1
    for j in range(body.size >> 1):
        body[2 * j], body[2 * j + 1] = _pair(seed, stream, first + j, 0)
    if body.size & 1:
        body[-1] = _pair(seed, stream, first + (body.size >> 1), 0)[0]


@kernel("void(u8, u8, i8[::1], i8, f8[:, ::1])")
def _fill_along_rows(seed: Word, stream: Word, samples: Integers, first: int, out: Floats) -> None:
    """`first` and the width of `out` are even, here and below."""
    for row in range(samples.size):
        values, sample = out[row], samples[row]
        for j in range(values.size >> 1):
            values[2 * j], values[2 * j + 1] = _pair(seed, stream, sample, (first >> 1) + j + 1)


@kernel("void(u8, u8, i8[::1], i8, f8[:, ::1])")
def _fill_across_rows(seed: Word, stream: Word, samples: Integers, first: int, out: Floats) -> None:
    tile = np.empty(512)
    for top in range(0, samples.size, tile.size >> 1):
        some = samples[top : top + (tile.size >> 1)]
        for j in range(out.shape[1] >> 1):
            for row in range(some.size):
                tile[2 * row], tile[2 * row + 1] = _pair(seed, stream, some[row], (first >> 1) + j + 1)
            for row in range(some.size):
                out[top + row, 2 * j], out[top + row, 2 * j + 1] = tile[2 * row], tile[2 * row + 1]


@dataclass(frozen=True)
class PhiloxSource(CounterSource):
    seed: Word
    stream: Word

    def fill(self, start: int, out: Floats) -> None:
        fill_sequence(self.seed, self.stream, start, out)

    def fill_owned(self, samples: Integers, first: int, out: Floats) -> None:
        rows, width = out.shape
        lead = first & 1
        padded = out if not lead and not width & 1 else np.empty((rows, (lead + width + 1) & ~1))
        # Either loop gives the same numbers; the longer one vectorises.
        fill = _fill_along_rows if width >= 64 else _fill_across_rows
        fill(self.seed, self.stream, np.ascontiguousarray(samples), first - lead, padded)
        if padded is not out:
            out[:] = padded[:, lead : lead + width]


@engines.register
class Philox(Engine):
    """Philox4x32-10, a counter-based generator: any offset costs the same, and streams are independent."""

    name = "philox"
    aliases = ("philox4x32", "default")

    def open(self, seed: int, stream: int) -> PhiloxSource:
        return PhiloxSource(Word(seed), Word(stream))
