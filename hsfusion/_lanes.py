"""A number type for kernels that holds ``LANES`` floats, and does arithmetic on all at once.

Formulas on lanes read as scalar ones, and LLVM turns them into whatever vector instructions the
processor has. A loop over the lanes would do the same only until its body grew, and then run ten
times slower with no sign. In plain Python, lanes are NumPy arrays.

In memory a value is the last axis of a contiguous array, and a named tuple of them the last two.
"""

import math
import operator
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ._compile import Floats, inlined

LANES = 16
Lanes = Any  #: so many floats, or one float that stands for all
REALS = ir.VectorType(ir.DoubleType(), LANES)
WHOLES = ir.VectorType(ir.IntType(64), LANES)
#: Added to a small whole number, this puts it in the last bits with the bias of an exponent.
BIAS = 2.0**52 + 1023


class _Lanes(types.Type):
    pass


_lanes = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, REALS)


@cache
def _type_of(kind: Any) -> Any:
    """numba's type for lanes, or for a named tuple of lanes and of such tuples."""
    if kind is Lanes:
        return _lanes
    return types.BaseTuple.from_types([*map(_type_of, get_type_hints(kind).values())], kind)


@cache
def _width(numba_type: Any) -> int:
    return sum(map(_width, numba_type)) if isinstance(numba_type, types.BaseTuple) else 1


def zeros(kind: Any, *shape: int) -> Floats:
    """Room for so many values of a kind."""
    return np.zeros((*shape, _width(_type_of(kind)), LANES))


def read(array: Floats, index: int, kind: Any = Lanes) -> Any:
    """Value number ``index`` of an array from :func:`zeros`, counted through all its axes."""

    def build(kind: Any) -> Any:
        return next(rows) if kind is Lanes else kind(*map(build, get_type_hints(kind).values()))

    rows = iter(array.reshape(-1, _width(_type_of(kind)), LANES)[index].copy())
    return build(kind)


def write(array: Floats, index: int, value: Any) -> None:
    """The reverse of :func:`read`."""
    rows = _flat(value)
    array.reshape(-1, len(rows), LANES)[index] = rows


def _flat(value: Any) -> list[Floats]:
    if isinstance(value, tuple):
        return [row for part in value for row in _flat(part)]
    return [np.broadcast_to(value, LANES)]


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(REALS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


def _pointers(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """To each of the lanes of the value that an array and an index name."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.mul(index, index.type(_width(kind)))
    first = builder.gep(builder.bitcast(data, REALS.as_pointer()), [start])
    return (builder.gep(first, [index.type(k)]) for k in range(_width(kind)))


def _emit_read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def build(own: Any) -> Any:
        if own == _lanes:
            return builder.load(next(pointers), align=8)
        return context.make_tuple(builder, own, [build(part) for part in own])

    pointers = _pointers(context, builder, signature, arguments, signature.return_type)
    return build(signature.return_type)


def _emit_write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def store(own: Any, kind: Any) -> None:
        if isinstance(kind, types.BaseTuple):
            for k, part in enumerate(kind):
                store(builder.extract_value(own, k), part)
        else:
            builder.store(_spread(context, builder, own, kind), next(pointers), align=8)

    pointers = _pointers(context, builder, signature, arguments, signature.args[2])
    store(arguments[2], signature.args[2])
    return context.get_dummy_value()


# numba's low-level interface emits these in place. An overload would compile a function for each
# combination of types, which takes seconds in all.
type_callable(read)(
    lambda _: lambda array, index, kind=None: _type_of(getattr(kind, "instance_class", Lanes))
)
type_callable(write)(lambda _: lambda array, index, value: types.none)
lower_builtin(read, types.VarArg(types.Any))(_emit_read)
lower_builtin(write, types.VarArg(types.Any))(_emit_write)


def _define(function: Callable, emit: Callable, arity: int) -> None:
    """Let a function take lanes. ``emit`` gets LLVM's builder and the arguments as vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    type_callable(function)(lambda _: lambda a, b=None: _lanes if _lanes in (a, b) else None)
    for kinds in product([_Lanes, types.Number, types.Boolean], repeat=arity):
        if _Lanes in kinds:
            lower_builtin(function, *kinds)(generate)


def _instruction(name: str) -> Callable:
    return lambda builder, *x: getattr(builder, name)(*x, flags=["contract"])


def _library(name: str) -> Callable:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(REALS, [REALS])
        found = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(found, [x])

    return emit


def _power(whole: Lanes) -> Lanes:
    """Two to the power of a whole number."""
    return 2.0**whole


def _emit_power(builder: Any, whole: Any) -> Any:
    bits = builder.bitcast(builder.fadd(whole, REALS([BIAS] * LANES)), WHOLES)
    return builder.bitcast(builder.shl(bits, WHOLES([52] * LANES)), REALS)


def _exponent(x: Lanes) -> Lanes:
    """The whole part of the logarithm to base two."""
    return np.floor(np.log2(x))


def _emit_exponent(builder: Any, x: Any) -> Any:
    bits = builder.lshr(builder.bitcast(x, WHOLES), WHOLES([52] * LANES))
    bits = builder.or_(bits, builder.bitcast(REALS([2.0**52] * LANES), WHOLES))
    return builder.fsub(builder.bitcast(bits, REALS), REALS([BIAS] * LANES))


def sqrt(x: Lanes) -> Lanes:
    """The square root."""
    return np.sqrt(x)


def _floor(x: Lanes) -> Lanes:
    return np.floor(x)


def at_least(a: Lanes, b: Lanes) -> Lanes:
    """The larger of two, in each lane."""
    return np.maximum(a, b)


_define(operator.add, _instruction("fadd"), 2)
_define(operator.sub, _instruction("fsub"), 2)
_define(operator.mul, _instruction("fmul"), 2)
_define(operator.truediv, _instruction("fdiv"), 2)
_define(operator.neg, _instruction("fneg"), 1)
_define(sqrt, _library("sqrt"), 1)
_define(_floor, _library("floor"), 1)
_define(_power, _emit_power, 1)
_define(_exponent, _emit_exponent, 1)
_define(at_least, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), 2)


@inlined
def at_most(a: Lanes, b: Lanes) -> Lanes:
    """The smaller of two, in each lane."""
    return -at_least(-a, -b)


@inlined
def log(x: Lanes) -> Lanes:
    """To nine digits, by the series of artanh."""
    whole = _exponent(x * math.sqrt(2))
    rest = x * _power(-whole)
    s = (rest - 1) / (rest + 1)
    q = s * s
    return whole * math.log(2) + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9)))))


@inlined
def exp(x: Lanes) -> Lanes:
    """To eight digits, by Taylor's series. It stops falling at -200, so no weight becomes 0."""
    x = at_least(x, -200.0)
    whole = _floor(x * (1 / math.log(2)) + 0.5)
    r = x - whole * math.log(2)
    high = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))
    return _power(whole) * (1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * high))))
