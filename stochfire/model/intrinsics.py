"""The few operations that numba cannot express, written as LLVM instructions."""

from __future__ import annotations

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
"""How many draws `draws_at_most` makes at once."""
WORDS = 16
"""How many 64-bit words `words_at_least`, `raise_words` and `fill_words` take at once."""

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I32, LANES)
_WORDS = ir.VectorType(_I64, WORDS)


def _spread_over_lanes(builder: Any, value: Any, vector: Any = _VECTOR) -> Any:
    first_lane = builder.insert_element(vector(ir.Undefined), value, _I32(0))
    zeros = ir.VectorType(_I32, vector.count)([0] * vector.count)
    return builder.shuffle_vector(first_lane, first_lane, zeros)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), pointee.as_pointer())


def _scramble(builder: Any, key: Any, word: Any) -> Any:
    """A permutation of 32-bit words that the key selects, applied to one word or a vector.

    The shifts and multipliers are those of Wellons's `triple32`.
    """

    def like_word(value: Any) -> Any:
        return value if word.type == _I32 else _spread_over_lanes(builder, value)

    def fold(value: Any, shift: int) -> Any:
        return builder.xor(value, builder.lshr(value, like_word(_I32(shift))))

    low, high = (builder.trunc(half, _I32) for half in (key, builder.lshr(key, _I64(32))))
    mixed = builder.add(word, like_word(low))
    mixed = builder.mul(fold(mixed, 17), like_word(_I32(0xED5AD4BB)))
    mixed = builder.add(mixed, like_word(high))
    mixed = builder.mul(fold(mixed, 11), like_word(_I32(0xAC4C1B51)))
    mixed = builder.mul(fold(mixed, 15), like_word(_I32(0x31848BAB)))
    return fold(mixed, 14)


@intrinsic  # type: ignore[untyped-decorator]
def draw(typing_context: Any, key: Any, counter: Any) -> Any:
    """Draw number `counter` of the stream `key`: uniform on 0 to 2**32 - 1."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        key, counter = arguments
        return builder.zext(_scramble(builder, key, builder.trunc(counter, _I32)), _I64)

    return types.int64(types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def draws_at_most(typing_context: Any, key: Any, counter: Any, limits: Any, offset: Any) -> Any:
    """A word whose bit i says `draw(key, counter + i) <= limits[offset + i]`, for i < LANES."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        key, counter, limits, offset = arguments
        first = _spread_over_lanes(builder, builder.trunc(counter, _I32))
        draws = _scramble(builder, key, builder.add(first, _VECTOR(list(range(LANES)))))
        address = _address(context, builder, signature.args[2], limits, offset, _VECTOR)
        passed = builder.icmp_unsigned("<=", draws, builder.load(address, align=4))
        return builder.zext(builder.bitcast(passed, ir.IntType(LANES)), _I64)

    return types.int64(types.int64, types.int64, limits, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def words_at_least(typing_context: Any, words: Any, offset: Any, bar: Any) -> Any:
    """A word whose bit i says `words[offset + i] >= bar`, for i < WORDS."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, offset, bar = arguments
        address = _address(context, builder, signature.args[0], words, offset, _WORDS)
        bars = _spread_over_lanes(builder, bar, _WORDS)
        passed = builder.icmp_signed(">=", builder.load(address, align=8), bars)
        return builder.zext(builder.bitcast(passed, ir.IntType(WORDS)), _I64)

    return types.int64(words, types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def raise_words(typing_context: Any, words: Any, target: Any, source: Any) -> Any:
    """Raise `words[target + i]` to at least `words[source + i]`, for i < WORDS."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = (
            _address(context, builder, signature.args[0], arguments[0], offset, _WORDS)
            for offset in arguments[1:]
        )
        old, new = builder.load(target, align=8), builder.load(source, align=8)
        builder.store(builder.select(builder.icmp_signed(">", new, old), new, old), target, align=8)

    return types.none(words, types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def fill_words(typing_context: Any, words: Any, offset: Any, first: Any) -> Any:
    """Set `words[offset + i]` to `first + i`, for i < WORDS."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, offset, first = arguments
        address = _address(context, builder, signature.args[0], words, offset, _WORDS)
        firsts = _spread_over_lanes(builder, first, _WORDS)
        builder.store(builder.add(firsts, _WORDS(list(range(WORDS)))), address, align=8)

    return types.none(words, types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def count_bits(typing_context: Any, word: Any) -> Any:
    """The number of set bits in a word."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def wide(typing_context: Any, value: Any) -> Any:
    """Any integer as a plain int64.

    Numba's `int` keeps the narrow type, which mixes badly and compiles each callee once more.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return arguments[0]

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def highest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the highest set bit of a word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(_I64(63), builder.ctlz(arguments[0], ir.IntType(1)(1)))

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to load `array[index]` into the cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index = arguments
        address = _address(context, builder, signature.args[0], array, index, cgutils.int8_t)
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # To read, keep close, as data.
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(flag.type for flag in flags)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *flags])
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def nanoseconds(typing_context: Any) -> Any:
    """`time.perf_counter_ns`, read without the GIL."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def declare(name: str, result: Any, *parameters: Any) -> Any:
            kind = ir.FunctionType(result, parameters)
            return cgutils.get_or_insert_function(builder.module, kind, name)

        if sys.version_info >= (3, 13):
            reading = cgutils.alloca_once(builder, _I64)
            builder.call(declare("PyTime_PerfCounterRaw", _I32, reading.type), [reading])
            return builder.load(reading)
        return builder.call(declare("_PyTime_GetPerfCounter", _I64), [])

    return types.int64(), emit
