"""The compiled parts of a generation: who learns from whom, and the move itself."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numpy.typing import NDArray

from epilib.optimize.jit import claim, compiled, intrinsic
from epilib.optimize.search import Array

Index = NDArray[np.intp]
RANDOM = -1.0  # as an inertia: a new random number for each particle and unknown
CHUNK = 16  # particles that a thread takes at a time


@compiled(inline="always")
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of SplitMix64. With no state to pass on, any thread can draw it."""
    z = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled(inline="always")
def _uniforms(key: np.uint64, counter: int) -> tuple[float, float]:
    bits = random_bits(key, counter)
    return (bits >> np.uint64(32)) * 0.5**32, (bits & np.uint64(2**32 - 1)) * 0.5**32


@compiled(inline="always")
def _two_below(count: int, u: float, w: float) -> tuple[int, int]:
    """Two different whole numbers below `count`, the smaller first."""
    one, other = int(u * count), int(w * (count - 1))
    other += other >= one
    return min(one, other), max(one, other)


@compiled()
def exemplars(particles: int, levels: int, key: np.uint64) -> tuple[Index, Index]:
    """The ranks of both exemplars, the better first, for each rank below the top level."""
    size = particles // levels
    first, second = np.empty(particles - size, np.intp), np.empty(particles - size, np.intp)
    for rank in range(size, particles):
        better_levels = min(rank // size, levels - 1)  # the worst level takes the remainder
        u, w = _uniforms(key, 2 * rank)
        if better_levels == 1:
            one, other = _two_below(size, u, w)
        else:
            upper, lower = _two_below(better_levels, u, w)
            u, w = _uniforms(key, 2 * rank + 1)
            one, other = upper * size + int(u * size), lower * size + int(w * size)
        first[rank - size], second[rank - size] = one, other
    return first, second


@compiled()
def lessons(ranked: Index, rows: Index, levels: int, key: np.uint64) -> tuple[Index, Index, Index]:
    """All particles, the top level last, and the rows of both exemplars of each of the others."""
    first, second = exemplars(len(ranked), levels, key)
    order, top = np.empty_like(ranked), len(ranked) - len(first)
    for k in range(len(ranked)):
        order[k - top] = ranked[k]
    for k in range(len(first)):
        first[k], second[k] = rows[ranked[first[k]]], rows[ranked[second[k]]]
    return order, first, second


@compiled(_nrt=False)
def _move_one(
    x: Array,
    v: Array,
    a: Array,
    b: Array,
    weights: tuple[float, float, float],
    low: Array,
    high: Array,
    random: NDArray[np.uint16],
    out: Array,
) -> None:
    size, unit = len(x), 0.5**16
    inertia, pull_a, pull_b = weights[0], weights[1] * unit, weights[2] * unit
    fixed, scale = (0.0, unit) if inertia == RANDOM else (inertia, 0.0)
    r1, r2, r3 = random[:size], random[size : 2 * size], random[2 * size :]
    for d in range(size):
        kept = (fixed + scale * r1[d]) * v[d]
        v[d] = kept + pull_a * r2[d] * (a[d] - x[d]) + pull_b * r3[d] * (b[d] - x[d])
    for d in range(size):
        out[d] = min(max(x[d] + v[d], low[d]), high[d])


@intrinsic
def _prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Ask the processor for array[index] now, so that it is there when it is needed."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data

    return types.void(array, index), generate


@compiled(_nrt=False)
def _draw(bits: NDArray[np.uint64], key: np.uint64, k: int, rows: tuple[Array, ...]) -> None:
    """Particle k's random numbers. Meanwhile its rows arrive, often from another core's cache."""
    for word in range(len(bits)):
        bits[word] = random_bits(key, k * len(bits) + word)
        if word % 4 == 0 and 2 * word < len(rows[0]):  # a cache line holds eight numbers
            for row in rows:
                _prefetch(row, 2 * word)


@compiled(parallel=True)
def move(
    x: Array,
    rows_x: Index,
    v: Array,
    movers: Index,
    a: Array,
    rows_a: Index,
    b: Array,
    rows_b: Index,
    weights: tuple[float, float, float],
    low: Array,
    high: Array,
    key: np.uint64,
    out: Array,
    threads: int,
) -> None:
    """Pull particle `movers[k]` toward `a[rows_a[k]]` and `b[rows_b[k]]`, to land in `out[k]`.

    Particle n is at `x[rows_x[n]]`. `weights` are its inertia and the two pulls. Velocities change
    in place, but `x` does not, so every exemplar is read before it moves.
    """
    taken = np.zeros(1, np.intp)
    for _ in prange(threads):
        # Each draw is cut into four numbers of 16 bits, which is fine enough for a weight.
        bits = np.empty((3 * len(low) + 3) // 4, np.uint64)
        random = bits.view(np.uint16)
        while True:
            start = CHUNK * claim(taken)
            if start >= len(movers):
                break
            for k in range(start, min(start + CHUNK, len(movers))):
                own, speed = x[rows_x[movers[k]]], v[movers[k]]
                first, second = a[rows_a[k]], b[rows_b[k]]
                _draw(bits, key, k, (own, speed, first, second))
                _move_one(own, speed, first, second, weights, low, high, random, out[k])


@compiled(_nrt=False)
def settle(x: Array, rows: Index, order: Index, moved: int, out: Array) -> None:
    """Copy the particles that stayed behind those that `moved`, and note everyone's new row."""
    for k, particle in enumerate(order):
        if k >= moved:
            old, new = x[rows[particle]], out[k]
            for d in range(len(old)):
                new[d] = old[d]
        rows[particle] = k
