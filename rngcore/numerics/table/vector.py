"""The innermost step of sampling: eight uniforms through the table at once.

It is written in LLVM's portable vector instructions because the compiler would gather each coefficient
on its own. Loading eight whole rows and transposing them is more than twice as fast.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rngcore.arrays import SMALLEST_UNIFORM

LANES = 8
ROW = 8  # six coefficients, then the least and the greatest value: one cache line
CELL_BITS = 4
CELL_SHIFT = 52 - CELL_BITS
FIRST_CELL = (1023 - 53) << CELL_BITS  # the leading bits of 2^-53
CELLS = 52 << CELL_BITS  # on each side
BELOW_HALF = 0.5 - 2.0**-54

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_INDEX = ir.IntType(32)


class _Vectors:
    """Emits arithmetic on vectors of eight doubles."""

    def __init__(self, builder: Any) -> None:
        self.emit = builder

    def address(self, array: Any, index: Any) -> Any:
        return self.emit.bitcast(self.emit.gep(array, [index]), _DOUBLES.as_pointer())

    def load(self, array: Any, index: Any) -> Any:
        return self.emit.load(self.address(array, index), align=8)

    def shuffle(self, first: Any, second: Any, picks: list[int]) -> Any:
        return self.emit.shuffle_vector(first, second, ir.VectorType(_INDEX, LANES)(picks))

    def spread(self, scalar: Any) -> Any:
        single = self.emit.insert_element(_DOUBLES(None), scalar, _INDEX(0))
        return self.shuffle(single, single, [0] * LANES)

    def clamp(self, x: Any, least: Any, greatest: Any) -> Any:
        """NaN stays NaN."""
        x = self.emit.select(self.emit.fcmp_ordered("<", x, least), least, x)
        return self.emit.select(self.emit.fcmp_ordered(">", x, greatest), greatest, x)

    def transpose(self, rows: list[Any]) -> list[Any]:
        rows = list(rows)
        for step in (1, 2, 4):
            evens = [LANES + lane - step if lane & step else lane for lane in range(LANES)]
            odds = [pick + step for pick in evens]
            for k in (k for k in range(LANES) if not k & step):
                pair = rows[k], rows[k + step]
                rows[k], rows[k + step] = self.shuffle(*pair, evens), self.shuffle(*pair, odds)
        return rows

    def locate(self, u: Any) -> tuple[Any, Any]:
        """Where the row of each u starts in the table, and the place t in [0, 1) of u within its cell."""
        emit = self.emit
        upper = emit.fcmp_ordered(">", u, _DOUBLES(0.5))
        v = emit.select(upper, emit.fsub(_DOUBLES(1.0), u), u)
        # Written so that even a NaN from a faulty engine stays inside the table.
        v = emit.select(emit.fcmp_ordered(">", v, _DOUBLES(SMALLEST_UNIFORM)), v, _DOUBLES(SMALLEST_UNIFORM))
        v = emit.select(emit.fcmp_ordered("<", v, _DOUBLES(BELOW_HALF)), v, _DOUBLES(BELOW_HALF))
        bits = emit.bitcast(v, _WORDS)
        first = emit.select(upper, _WORDS(FIRST_CELL - CELLS), _WORDS(FIRST_CELL))
        cells = emit.sub(emit.lshr(bits, _WORDS(CELL_SHIFT)), first)
        fraction = emit.and_(emit.shl(bits, _WORDS(CELL_BITS)), _WORDS(2**52 - 1))
        one_plus_t = emit.bitcast(emit.or_(fraction, _WORDS(1023 << 52)), _DOUBLES)
        return emit.mul(cells, _WORDS(ROW)), emit.fsub(one_plus_t, _DOUBLES(1.0))


def _emit_map_eight(context: Any, emit: Any, signature: Any, arguments: Any) -> Any:
    table, uniforms, out = (
        context.make_array(signature.args[k])(context, emit, arguments[k]).data for k in range(3)
    )
    index, loc, scale = arguments[3:]
    vectors = _Vectors(emit)

    u = vectors.load(uniforms, index)
    starts, t = vectors.locate(u)
    rows = [vectors.load(table, emit.extract_element(starts, _INDEX(lane))) for lane in range(LANES)]
    *coefficients, least, greatest = vectors.transpose(rows)
    z = coefficients.pop()
    while coefficients:
        z = emit.fadd(emit.fmul(z, t), coefficients.pop())
    x = emit.fadd(emit.fmul(vectors.clamp(z, least, greatest), vectors.spread(scale)), vectors.spread(loc))

    unfinished = emit.fcmp_unordered("uno", z, z)
    emit.store(emit.select(unfinished, u, x), vectors.address(out, index), align=8)
    return emit.zext(emit.bitcast(unfinished, ir.IntType(LANES)), ir.IntType(64))


@intrinsic  # type: ignore[untyped-decorator]
def map_eight(_typing: Any, table: Any, uniforms: Any, out: Any, index: Any, loc: Any, scale: Any) -> Any:
    """Set out[k] = loc + scale * Q(uniforms[k]) for the eight k from `index`.

    A cell with finer segments has a row of NaN. Its lane gets the uniform itself, and a bit in the result.
    """
    return types.int64(table, uniforms, out, types.int64, types.float64, types.float64), _emit_map_eight
