"""The innermost step of sampling: the polynomials of eight rows of the table at once.

It is written in LLVM's portable vector instructions because the compiler would gather each coefficient
on its own. Loading eight whole rows and transposing them is more than twice as fast.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
ROW = 8  # six coefficients, then the least and the greatest value: one cache line

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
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


def _emit_evaluate_eight(context: Any, emit: Any, signature: Any, arguments: Any) -> Any:
    table, starts, places, values = (
        context.make_array(kind)(context, emit, array).data
        for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
    )
    index, loc, scale = arguments[4:]
    vectors = _Vectors(emit)

    lanes = [emit.add(index, index.type(lane)) for lane in range(LANES)]
    rows = [vectors.load(table, emit.load(emit.gep(starts, [lane]))) for lane in lanes]
    *coefficients, least, greatest = vectors.transpose(rows)
    t, z = vectors.load(places, index), coefficients.pop()
    while coefficients:
        z = emit.fadd(emit.fmul(z, t), coefficients.pop())
    x = emit.fadd(emit.fmul(vectors.clamp(z, least, greatest), vectors.spread(scale)), vectors.spread(loc))

    emit.store(x, vectors.address(values, index), align=8)
    unfinished = emit.fcmp_unordered("uno", z, z)
    return emit.zext(emit.bitcast(unfinished, ir.IntType(LANES)), ir.IntType(64))


@intrinsic  # type: ignore[untyped-decorator]
def evaluate_eight(
    _typing: Any, table: Any, starts: Any, places: Any, values: Any, index: Any, loc: Any, scale: Any
) -> Any:
    """For eight k from `index`, values[k] = loc + scale * P(places[k]), with P the row at starts[k].

    The result has a bit for each lane whose row is NaN.
    """
    arguments = table, starts, places, values, types.int64, types.float64, types.float64
    return types.int64(*arguments), _emit_evaluate_eight
