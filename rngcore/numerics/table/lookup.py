"""The finished table, and the kernel that maps uniforms through it with + and * alone."""

from dataclasses import dataclass

import numpy as np

from rngcore.arrays import SMALLEST_UNIFORM, Floats, Integers, Numbers
from rngcore.kernels import inlined, kernel
from rngcore.numerics.doubles import bits_of, from_bits
from rngcore.numerics.quantile_function import QuantileFunction
from rngcore.numerics.table.fitting import DEGREE
from rngcore.numerics.table.vector import LANES, ROW, evaluate_eight

CELL_BITS = 4
CELL_SHIFT = 52 - CELL_BITS
FIRST_CELL = (1023 - 53) << CELL_BITS  # the leading bits of 2^-53
CELLS = 52 << CELL_BITS  # on each side

_BELOW_HALF = 0.5 - 2.0**-54
_BATCH = 256
_MANTISSA, _BITS_OF_ONE = 2**52 - 1, 1023 << 52


@dataclass(frozen=True)
class QuantileTable(QuantileFunction):
    """loc + scale * Q(u). A cell is named by the side of 1/2 and the leading bits of v = min(u, 1 - u)."""

    cells: Floats
    """A row for each cell, flat; NaN where the cell has finer segments."""
    fine: Floats
    """Those segments in order: a row as above, then the start and the width in v."""
    fine_index: Integers
    """The first fine segment of each cell, and one more entry for the end."""
    u_error: float = 0.0
    tail_error: float = 0.0
    loc: float = 0.0
    scale: float = 1.0

    def apply(self, u: Floats, out: Numbers) -> None:
        map_uniforms(self.cells, self.fine, self.fine_index, self.loc, self.scale, u, out)


@inlined
def _locate(u: float) -> tuple[int, int]:
    """The bits of v and the cell. Even a NaN from a faulty engine stays inside the table."""
    v = 1 - u if u > 0.5 else u
    v = v if v > SMALLEST_UNIFORM else SMALLEST_UNIFORM
    bits = bits_of(v if v < _BELOW_HALF else _BELOW_HALF)
    return bits, (bits >> CELL_SHIFT) - (FIRST_CELL - CELLS if u > 0.5 else FIRST_CELL)


@inlined
def _finish(
    fine: Floats, fine_index: Integers, loc: float, scale: float, work: Numbers, u: Floats, x: Floats
) -> None:
    """Map u to x at the places work[:, 0], through the fine segments.

    All bisect in step and without a branch, since a search that waits on each comparison is far slower.
    """
    most = 1
    for k in range(len(work)):
        bits, cell = _locate(u[work[k, 0]])
        work[k, 1], work[k, 2], work[k, 3] = bits, fine_index[cell], fine_index[cell + 1] - 1
        most = max(most, fine_index[cell + 1] - fine_index[cell])
    while most > 1:
        half = np.uint64(most >> 1)
        for k in range(len(work)):
            segment = work[k, 2]
            probe = min(segment + half, work[k, 3])
            work[k, 2] = segment + (probe - segment) * np.uint64(fine[probe, ROW] <= from_bits(work[k, 1]))
        most -= most >> 1
    for k in range(len(work)):
        segment = work[k, 2]
        t = (from_bits(work[k, 1]) - fine[segment, ROW]) / fine[segment, ROW + 1]
        z = fine[segment, DEGREE]
        for power in range(DEGREE - 1, -1, -1):
            z = z * t + fine[segment, power]
        x[work[k, 0]] = min(max(z, fine[segment, ROW - 2]), fine[segment, ROW - 1]) * scale + loc


@kernel("void(f8[::1], f8[:, ::1], i8[::1], f8, f8, f8[::1], f8[::1])")
def map_uniforms(
    cells: Floats, fine: Floats, fine_index: Integers, loc: float, scale: float, u: Floats, out: Floats
) -> None:
    """Each pass over a batch is a short loop that the processor can run far ahead in."""
    starts, places, values = np.zeros(_BATCH, np.int64), np.zeros(_BATCH), np.zeros(_BATCH)
    work = np.empty((_BATCH + 1, 4), np.uint64)
    for first in range(0, u.size, _BATCH):
        uniforms, results, waiting = u[first : first + _BATCH], out[first : first + _BATCH], 0
        for k in range(uniforms.size):
            bits, cell = _locate(uniforms[k])
            starts[k], places[k] = cell * ROW, from_bits((bits << CELL_BITS) & _MANTISSA | _BITS_OF_ONE) - 1
        for k in range(0, uniforms.size, LANES):
            unfinished = evaluate_eight(cells, starts, places, values, k, loc, scale)
            if unfinished != 0:
                for lane in range(min(LANES, uniforms.size - k)):
                    work[waiting, 0] = k + lane
                    waiting += unfinished >> lane & 1
        if waiting:
            _finish(fine, fine_index, loc, scale, work[:waiting], uniforms, values)
        for k in range(results.size):
            results[k] = values[k]
