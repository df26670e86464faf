"""`reference.loss`, compiled, in single precision.

Parameter sets go through in blocks that fit the processor's nearest cache. Every inner loop runs
over the sets of a block, which lie side by side, so one instruction advances several of them. No
number depends on its neighbours, and so none depends on the number of threads.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numpy.typing import NDArray

from epilib.models.emde.reference import NAMES, NOBODY, Outbreak, travel
from epilib.optimize import Objective
from epilib.optimize.jit import THREADS, claim, compiled, intrinsic
from epilib.series import Array

Single = NDArray[np.float32]
Options = tuple[bool, bool, int, np.float32]  # put_back, per_region, exponent, R's weight
Work = tuple[Single, Single, Single]  # the regions' rows, those after travel, and a day's errors
single = np.float32
SETS = 32  # in a block
# Where each quantity starts in a region's row. Fixed offsets let the compiler see that no two
# overlap, without which it does not vectorise.
BETA, BETA_E, SIGMA, GAMMA, S_AT, E_AT, I_AT, R_AT, ROW = range(0, 9 * SETS, SETS)
MOVED = 4 * SETS  # the length of a row of S, E, I and R after travel
TO, LANES = 6, 16  # destinations and sets whose arrivals fit in the registers at once
ZERO = single(0)
# Counting references to each slice would take longer than the arithmetic on it.
inner = compiled(_nrt=False)


@intrinsic
def _tile(_typing: Any, shares: Any, before: Any, after: Any, regions: Any) -> Any:
    """after[i, :LANES] = sum over j of shares[j, i] * before[j, :LANES], for the first TO of i.

    Written for LLVM directly, which is the only way to keep all these sums in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        share, source, target = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], args, strict=False)
        )
        vector = ir.VectorType(ir.FloatType(), LANES)
        kind, name = ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f32"
        multiply_add = cgutils.get_or_insert_function(builder.module, kind, name)
        number, everywhere = args[3].type, ir.VectorType(cgutils.int32_t, LANES)(None)

        def lanes(start: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(start, [offset]), vector.as_pointer())

        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(TO)]
        with cgutils.for_range(builder, args[3]) as j:
            y = builder.load(lanes(source, builder.mul(j.index, number(ROW))), align=4)
            row = builder.gep(share, [builder.mul(j.index, number(TO))])
            for i, total in enumerate(sums):
                one = builder.load(builder.gep(row, [number(i)]))
                one = builder.insert_element(vector(None), one, cgutils.int32_t(0))
                terms = builder.shuffle_vector(one, one, everywhere), y, builder.load(total)
                builder.store(builder.call(multiply_add, terms), total)
        for i, total in enumerate(sums):
            builder.store(builder.load(total), lanes(target, number(i * MOVED)), align=4)

    return types.void(shares, before, after, types.intp), generate


@inner
def _migrate(shares: Single, before: Single, after: Single) -> None:
    """after = matrix @ before, for two compartments. On matrices this small it outruns BLAS."""
    for tile in range(len(shares)):
        for p in range(0, 2 * SETS, LANES):
            _tile(shares[tile], before[p:], after[tile * TO * MOVED + p :], shares.shape[1])


@compiled(inline="always")
def _step(
    row: Single, moved: Single, p: int, I: single, R: single, I_moved: single, R_moved: single
) -> tuple[single, single]:
    """One day of one region, under set `p`. S and E change in place; I and R are returned."""
    S, E = row[S_AT + p], row[E_AT + p]
    force = row[BETA + p] * I + row[BETA_E + p] * E
    infected = force * S / (S + E + (I + R + single(NOBODY)))
    onset, removed = row[SIGMA + p] * E, row[GAMMA + p] * I
    row[S_AT + p] = max(moved[p] - infected, ZERO)
    row[E_AT + p] = max(moved[SETS + p] + infected - onset, ZERO)
    return max(I_moved + onset - removed, ZERO), R_moved + removed


@compiled(inline="always")
def _error(dI: single, dR: single, per_region: bool, exponent: int) -> single:
    if not per_region:
        return dI
    return dI * dI + dR * dR if exponent == 2 else abs(dI) + abs(dR)


@compiled(_nrt=False, forceinline=True)
def _advance(reports: Single, options: Options, work: Work) -> None:
    """One day of every region. Each region's error is added to its set's."""
    (put_back, per_region, exponent, of_R), (rows, all_moved, errors) = options, work
    for k in range(len(reports)):
        row, moved, report = rows[k * ROW :], all_moved[k * MOVED :], reports[k]
        I0, R0, I_moved, R_moved = report[0], report[1], report[2], report[3]
        I_true, R_true = report[4], report[5]
        if put_back:
            for p in range(SETS):
                I, R = _step(row, moved, p, I0, R0, I_moved, R_moved)
                errors[p] += _error(I - I_true, of_R * (R - R_true), per_region, exponent)
        else:
            for p in range(SETS):
                I, R = row[I_AT + p], row[R_AT + p]
                I, R = _step(row, moved, p, I, R, moved[2 * SETS + p], moved[3 * SETS + p])
                row[I_AT + p], row[R_AT + p] = I, R
                errors[p] += _error(I - I_true, of_R * (R - R_true), per_region, exponent)


@inner
def _block(
    theta: Array, reports: Single, shares: Single, options: Options, work: Work, losses: Array
) -> None:
    (put_back, per_region, exponent, of_R), (rows, moved, errors) = options, work
    steps, regions, _ = reports.shape
    for p in range(len(theta)):
        for n in range(6):
            column, values = rows[n * SETS + p :], theta[p, n * regions :]
            for k in range(regions):
                column[k * ROW] = values[k]
    for k in range(regions if steps and not put_back else 0):
        rows[k * ROW + I_AT : k * ROW + R_AT] = reports[0, k, 0]
        rows[k * ROW + R_AT : k * ROW + ROW] = reports[0, k, 1]

    for day in range(steps):
        if day < steps - 1:  # the last day's S and E are not scored
            _migrate(shares[day], rows[S_AT:], moved)
        if not put_back:
            _migrate(shares[day], rows[I_AT:], moved[2 * SETS :])
        errors[:] = 0
        if per_region:
            _advance(reports[day], options, work)
        else:  # with a constant here, the compiler drops all that this loss does not need
            _advance(reports[day], (put_back, False, exponent, of_R), work)
        for p in range(len(losses)):
            error = np.float64(errors[p])
            losses[p] += error * error if exponent == 2 and not per_region else abs(error)


@compiled()
def _work_through(
    theta: Array,
    reports: Single,
    shares: Single,
    options: Options,
    taken: NDArray[np.intp],
    losses: Array,
) -> None:
    """Score blocks until none is left. Those that other threads have `taken` are skipped."""
    padded = reports.shape[1] + TO
    work = np.zeros(padded * ROW, single), np.zeros(padded * MOVED, single), np.empty(SETS, single)
    while True:
        first = SETS * claim(taken)
        if first >= len(theta):
            return
        last = first + SETS
        _block(theta[first:last], reports, shares, options, work, losses[first:last])


@compiled(parallel=True)
def _losses(
    theta: Array,
    reports: Single,
    shares: Single,
    put_back: bool,
    per_region: bool,
    exponent: int,
    of_R: single,
    threads: int,
    taken: NDArray[np.intp],
    losses: Array,
) -> None:
    for _ in prange(threads):
        _work_through(theta, reports, shares, (put_back, per_region, exponent, of_R), taken, losses)


def objective(
    data: Outbreak,
    put_back: bool = True,
    per_region: bool = False,
    exponent: int = 2,
    score_removed: bool = True,
) -> Objective:
    """The loss as a function of the parameter sets alone."""
    days, regions = data.I.shape
    counts = np.stack([data.I, data.R], axis=-1)
    reports = np.empty((days - 1, regions, 6), single)  # I and R: today, after travel, tomorrow
    shares = np.empty((days - 1, -(-regions // TO), regions, TO), single)  # tiles of destinations
    for day in range(days - 1):
        matrix = travel(data.flows[day], data.population).T + np.eye(regions)
        shares[day] = (
            np.pad(matrix, [(0, -regions % TO), (0, 0)]).reshape(-1, TO, regions).swapaxes(1, 2)
        )
        reports[day] = np.hstack([counts[day], matrix @ counts[day], counts[day + 1]])

    def loss(theta: Array) -> Array:
        # Also a guard: compiled code would read past the end of a shorter row.
        sets = np.ascontiguousarray(theta, float).reshape(len(theta), len(NAMES) * regions)
        sets.flags.writeable = False  # one array type, so one compilation
        losses = np.zeros(len(sets))
        options = put_back, per_region, exponent, single(score_removed)
        _losses(sets, reports, shares, *options, THREADS, np.zeros(1, np.intp), losses)
        return losses

    return loss
