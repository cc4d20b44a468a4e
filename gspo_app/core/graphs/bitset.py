"""Sets of variables as rows of 64-bit words, with no ceiling on their size."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gspo_app.core.jit import Array, Bitset, Scratch, Stream, helper

SPARE_ROWS = 16


def words(size: int) -> int:
    return (size + 63) // 64


def pack(flags: Array) -> Array:
    """Turn the last axis of a boolean array into bitsets."""
    size = flags.shape[-1]
    packed = np.zeros((*flags.shape[:-1], 8 * words(size)), dtype=np.uint8)
    packed[..., : (size + 7) // 8] = np.packbits(flags, axis=-1, bitorder="little")
    return packed.view(np.int64)


def unpack(sets: Array, size: int) -> Array:
    return np.unpackbits(sets.view(np.uint8), axis=-1, count=size, bitorder="little").view(bool)


def new_spare(size: int) -> Scratch:
    """Working memory for kernels on `size` variables.

    A function uses the first few rows and passes the rest on, so calls never collide.
    `tests/test_structure.py` checks both the counts and that the rows suffice.
    """
    return np.empty((SPARE_ROWS, 2 * size + 2), dtype=np.int64)


def members(bits: Bitset) -> Iterator[int]:
    """The members of a set, in rising order. Compiled code gets the native loop below."""
    return iter(np.flatnonzero(unpack(bits, 64 * len(bits))).tolist())


class _Members(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("bitset_members", types.int64)


@register_model(_Members)
class _MembersModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        cell = types.EphemeralPointer(types.int64)
        fields = [("data", types.CPointer(types.int64)), ("words", types.int64)]
        super().__init__(manager, kind, [*fields, ("index", cell), ("word", cell)])


@type_callable(members)
def _type_members(context: Any) -> Any:
    return lambda bits: _Members() if bits.layout == "C" else None


@lower_builtin(members, types.Array)
def _start_members(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    state = context.make_helper(builder, signature.return_type)
    state.data = array.data
    state.words = array.nitems
    state.index = cgutils.alloca_once_value(builder, array.nitems.type(0))
    state.word = cgutils.alloca_once_value(builder, builder.load(array.data))
    return state._getvalue()


@lower_builtin("iternext", _Members)
@iternext_impl(RefType.UNTRACKED)
def _next_member(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    state = context.make_helper(builder, signature.args[0], args[0])
    number = state.words.type
    look, advance, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(look)
    builder.position_at_end(look)
    word = builder.load(state.word)
    index = builder.load(state.index)
    following = builder.add(index, number(1))
    used_up = builder.icmp_signed("==", word, number(0))
    more = builder.icmp_signed("<", following, state.words)
    builder.cbranch(builder.and_(used_up, more), advance, done)
    builder.position_at_end(advance)
    builder.store(following, state.index)
    builder.store(builder.load(builder.gep(state.data, [following])), state.word)
    builder.branch(look)
    builder.position_at_end(done)
    result.set_valid(builder.not_(used_up))
    result.yield_(builder.add(builder.shl(index, number(6)), builder.cttz(word, cgutils.false_bit)))
    builder.store(builder.and_(word, builder.sub(word, number(1))), state.word)


@intrinsic
def ones(typing: Any, word: Any) -> Any:
    """The number of set bits of a word."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def lowest(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@helper
def has(bits: Bitset, v: int) -> bool:
    return (bits[v >> 6] >> (v & 63)) & 1 != 0


@helper
def add(bits: Bitset, v: int) -> None:
    bits[v >> 6] |= 1 << (v & 63)


@helper
def drop(bits: Bitset, v: int) -> None:
    bits[v >> 6] &= ~(1 << (v & 63))


@helper
def clear(bits: Bitset) -> None:
    for w in range(len(bits)):
        bits[w] = 0


@helper
def assign(bits: Bitset, other: Bitset) -> None:
    for w in range(len(bits)):
        bits[w] = other[w]


@helper
def unite(bits: Bitset, other: Bitset) -> None:
    for w in range(len(bits)):
        bits[w] |= other[w]


@helper
def meets(bits: Bitset, other: Bitset) -> bool:
    common = 0
    for w in range(len(bits)):
        common |= bits[w] & other[w]
    return common != 0


@helper
def size_of(bits: Bitset) -> int:
    total = 0
    for w in range(len(bits)):
        total += ones(bits[w])
    return total


@intrinsic
def _wrapping_add(typing: Any, a: Any, b: Any) -> Any:
    """numba's own + and × promise the compiler not to overflow, and it then drops code."""
    signature = types.int64(types.int64, types.int64)
    return signature, lambda context, builder, _, args: builder.add(*args)


@intrinsic
def _wrapping_multiply(typing: Any, a: Any, b: Any) -> Any:
    signature = types.int64(types.int64, types.int64)
    return signature, lambda context, builder, _, args: builder.mul(*args)


@helper
def scramble(value: int) -> int:
    """Spread the bits of a number over the whole word (the SplitMix64 finaliser)."""
    value = _wrapping_multiply(value ^ ((value >> 30) & 0x3FFFFFFFF), -0x40A7B892E31B1A47)
    value = _wrapping_multiply(value ^ ((value >> 27) & 0x1FFFFFFFFF), -0x6B2FB644ECCEEE15)
    return value ^ ((value >> 31) & 0x1FFFFFFFF)


@helper
def key_of(bits: Bitset, tag: int) -> int:
    """A non-zero 64-bit cache key for a set and a number."""
    key = scramble(tag + 0x1234567)
    for w in range(len(bits)):
        key = _wrapping_add(scramble(key ^ bits[w]), 1)
    return key if key != 0 else 1


@helper
def draw(stream: Stream, below: int) -> int:
    """A random whole number under `below`; `stream[0]` holds the generator's state."""
    stream[0] = _wrapping_add(stream[0], -0x61C8864680B583EB)
    return (scramble(stream[0]) & 0x7FFFFFFFFFFFFFFF) % below


@helper
def shuffle(items: Array, stream: Stream) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = draw(stream, i + 1)
        items[i], items[j] = items[j], items[i]
