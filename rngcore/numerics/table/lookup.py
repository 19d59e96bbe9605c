"""The finished table, and the kernel that maps uniforms through it with + and * alone."""

from dataclasses import dataclass

import numpy as np

from rngcore.arrays import SMALLEST_UNIFORM, Floats, Integers, Numbers
from rngcore.kernels import inlined, kernel
from rngcore.numerics.doubles import bits_of
from rngcore.numerics.quantile_function import QuantileFunction
from rngcore.numerics.table.fitting import DEGREE
from rngcore.numerics.table.vector import BELOW_HALF, CELL_SHIFT, CELLS, FIRST_CELL, LANES, ROW, map_eight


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
def _fine_quantile(fine: Floats, fine_index: Integers, u: float) -> float:
    v = min(u, 1 - u)
    v = min(v, BELOW_HALF) if v > SMALLEST_UNIFORM else SMALLEST_UNIFORM
    cell = (bits_of(v) >> CELL_SHIFT) - FIRST_CELL + (CELLS if u > 0.5 else 0)
    segment, beyond = fine_index[cell], fine_index[cell + 1]
    while beyond - segment > 1:
        middle = (segment + beyond) // 2
        segment, beyond = (middle, beyond) if fine[middle, ROW] <= v else (segment, middle)
    t = (v - fine[segment, ROW]) / fine[segment, ROW + 1]
    z = fine[segment, DEGREE]
    for power in range(DEGREE - 1, -1, -1):
        z = z * t + fine[segment, power]
    return min(max(z, fine[segment, ROW - 2]), fine[segment, ROW - 1])


@inlined
def _map_eights(
    cells: Floats, fine: Floats, fine_index: Integers, loc: float, scale: float, u: Floats, out: Floats
) -> None:
    for i in range(0, u.size, LANES):
        unfinished = map_eight(cells, u, out, i, loc, scale)
        if unfinished != 0:
            for lane in range(LANES):
                if unfinished >> lane & 1:
                    out[i + lane] = _fine_quantile(fine, fine_index, out[i + lane]) * scale + loc


@kernel("void(f8[::1], f8[:, ::1], i8[::1], f8, f8, f8[::1], f8[::1])")
def map_uniforms(
    cells: Floats, fine: Floats, fine_index: Integers, loc: float, scale: float, u: Floats, out: Floats
) -> None:
    whole = u.size - u.size % LANES
    rest = np.zeros(LANES)
    for i in range(whole, u.size):
        rest[i - whole] = u[i]
    _map_eights(cells, fine, fine_index, loc, scale, u[:whole], out)
    _map_eights(cells, fine, fine_index, loc, scale, rest, rest)
    for i in range(whole, u.size):
        out[i] = rest[i - whole]
