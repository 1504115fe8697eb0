"""Columns that a row determines: singletons, doubleton equations and implied-free columns."""

import cython
from cython import NULL, address, bint, cfunc, exceptval, nogil

from cython.cimports.hsd_core.presolve.columns import (
    blocking_entry,
    make_tight,
    record_price,
    record_solve,
)
from cython.cimports.hsd_core.presolve.common import (
    DOUBLETON_EQUATION,
    FREE_SINGLETON,
    LOWER,
    SLACK_COLUMN,
    STALE,
    SUBSTITUTION,
    UPPER,
    Entry,
    Fallible,
    Interval,
    is_rounding,
    p_Solution,
    p_Step,
    times,
    without,
)
from cython.cimports.hsd_core.presolve.journal import record
from cython.cimports.hsd_core.presolve.pivots import is_large, is_sparse, is_stable, largest_entry
from cython.cimports.hsd_core.presolve.rows import bound_by_row
from cython.cimports.hsd_core.presolve.workspace import (
    Workspace,
    activity_of,
    allows,
    applies,
    in_cone,
    is_curved,
    touch_column,
)
from cython.cimports.libc.math import INFINITY, fabs

# A longer row that has changed is not used again until the next sweep, which keeps work linear.
MAX_STALE_ROW = cython.declare(cython.int, 24)
# A longer column is not tested for implied bounds, as it would rarely pass the fill limits.
MAX_COLUMN = cython.declare(cython.int, 8)


@cfunc
@nogil
@exceptval(-1, check=False)
def substitute_in_row(work: Workspace, i: cython.int) -> Fallible:
    """Use a doubleton equation, or else wake the columns that the row may now determine."""
    row, limits = work.rows[i], work.limits[i]
    if row.size == 2 and limits.lower == limits.upper and allows(work, DOUBLETON_EQUATION):
        first: cython.int = _goes_first(work, row.entries[1], row.entries[0])
        if _doubleton(work, i, first) or _doubleton(work, i, 1 - first):
            return 0
    activity = address(work.activity[i])
    implies: bint = (limits.upper < INFINITY and activity.low.unbounded <= 1) or (
        limits.lower > -INFINITY and activity.high.unbounded <= 1
    )
    longest: cython.int = 3 if implies else 1
    for p in range(row.size):
        if work.columns[row.entries[p].index].size <= longest:
            touch_column(work, row.entries[p].index)


@cfunc
@nogil
@exceptval(check=False)
def _goes_first(work: Workspace, a: Entry, b: Entry) -> bint:
    """The shorter column is cheaper to move. Of two alike, the larger pivot is safer."""
    size_a, size_b = work.columns[a.index].size, work.columns[b.index].size
    return size_a < size_b or (size_a == size_b and fabs(a.value) > fabs(b.value))


@cfunc
@nogil
@exceptval(-1, check=False)
def _doubleton(work: Workspace, i: cython.int, p: cython.int) -> bint:
    """Pass the bounds of the row's column p to the other, which leaves it free to substitute."""
    gone, kept = work.rows[i].entries[p], work.rows[i].entries[1 - p]
    j, pivot = gone.index, Entry(i, p, gone.value)
    if is_curved(work, j) or not (is_sparse(work, j, i) and is_stable(work, j, pivot)):
        return False
    if not bound_by_row(work, i, kept, times(work.bounds[j], gone.value)):
        return False
    work.counts[cython.cast(cython.int, DOUBLETON_EQUATION)] += 1
    _substitute(work, j, pivot)
    return True


@cfunc
@nogil
@exceptval(-1, check=False)
def substitute_column(work: Workspace, j: cython.int) -> Fallible:
    """Remove the column by means of one of its rows, if that is safe and keeps A sparse."""
    size = work.columns[j].size
    if is_curved(work, j):
        return 0
    if size == 1:
        _singleton(work, j)
    elif 1 < size <= MAX_COLUMN and allows(work, SUBSTITUTION):
        _implied_free(work, j)


@cfunc
@nogil
@exceptval(-1, check=False)
def _singleton(work: Workspace, j: cython.int) -> Fallible:
    entry, cost = work.columns[j].entries[0], work.cost[j]
    i = entry.index
    if in_cone(work, i) or not _is_fresh(work, i):
        return 0
    if cost == 0 or work.limits[i].lower == work.limits[i].upper:
        if (cost == 0 or is_stable(work, j, entry)) and applies(work, SLACK_COLUMN):
            _absorb_slack(work, j, work.bounds[j])
        return 0
    # If the row stops the column before its own bound does, the row is tight.
    side: cython.int = LOWER if cost > 0 else UPPER
    if (
        blocking_entry(work, j, side) == 0
        and _is_implied(work, j, side, False)
        and is_stable(work, j, entry)
        and _is_implied(work, j, side, True)
        and applies(work, FREE_SINGLETON)
    ):
        make_tight(work, entry, side)
        bounds = work.bounds[j]
        if side == LOWER:
            bounds.lower = -INFINITY
        else:
            bounds.upper = INFINITY
        _absorb_slack(work, j, bounds)


@cfunc
@nogil
@exceptval(-1, check=False)
def _absorb_slack(work: Workspace, j: cython.int, bounds: Interval) -> Fallible:
    """Widen the row of a singleton by the column's range. With a cost, the row is an equation."""
    entry = work.columns[j].entries[0]
    i = entry.index
    record_solve(work, j, entry)
    record_price(work, j)
    if work.cost[j] != 0:
        step = record(work.journal, NULL, _shift_multiplier, NULL)
        step.row = i
        step.cost = work.cost[j] / entry.value
        _move_cost(work, j, entry)
    work.remove_column(j)
    work.shift_limits(i, times(bounds, entry.value))
    work.set_limits(i, work.limits[i])  # the row may have stopped blocking its columns


@cfunc
@nogil
@exceptval(check=False)
def _shift_multiplier(step: p_Step, solution: p_Solution) -> cython.void:
    if not solution.homogeneous:
        solution.y[step.row] += step.cost


@cfunc
@nogil
@exceptval(-1, check=False)
def _implied_free(work: Workspace, j: cython.int) -> Fallible:
    """Substitute a column that its rows keep within its bounds."""
    column = work.columns[j]
    p = _shortest_equation(work, j)
    side: cython.int = 0
    if p < 0 and work.cost[j] >= 0:
        p, side = blocking_entry(work, j, LOWER), LOWER
    if p < 0 and work.cost[j] <= 0:
        p, side = blocking_entry(work, j, UPPER), UPPER
    if p < 0 or in_cone(work, column.entries[p].index):
        return 0
    pivot = column.entries[p]
    if (
        _is_implied(work, j, LOWER, False)
        and _is_implied(work, j, UPPER, False)
        and _is_fresh(work, pivot.index)
        and is_sparse(work, j, pivot.index)
        and is_stable(work, j, pivot)
        and _is_implied(work, j, LOWER, True)
        and _is_implied(work, j, UPPER, True)
        and applies(work, SUBSTITUTION)
    ):
        if side:
            make_tight(work, pivot, side)
        _substitute(work, j, pivot)


@cfunc
@nogil
@exceptval(check=False)
def _shortest_equation(work: Workspace, j: cython.int) -> cython.int:
    """Its position in column j, among those with a large enough pivot, or -1."""
    column = work.columns[j]
    best: cython.int = -1
    for p in range(column.size):
        i = column.entries[p].index
        if (
            work.limits[i].lower == work.limits[i].upper
            and not in_cone(work, i)
            and (best < 0 or work.rows[i].size < work.rows[column.entries[best].index].size)
            and is_large(column.entries[p].value, work.activity[i].largest)
        ):
            best = p
    return best


@cfunc
@nogil
@exceptval(check=False)
def _is_fresh(work: Workspace, i: cython.int) -> bint:
    """Bring the row's activity up to date if that is cheap, and say whether it is."""
    if work.row_agenda.state[i] & STALE:
        if work.rows[i].size > MAX_STALE_ROW:
            return False
        work.refresh(i)
    return True


@cfunc
@nogil
@exceptval(check=False)
def _is_implied(work: Workspace, j: cython.int, side: cython.int, exact: bint) -> bint:
    """Whether one row keeps the column within this bound.

    The stored activities give a quick guess. They include the column's own term, which may
    swamp the others, so the exact test adds up the row again without it.
    """
    column, bounds = work.columns[j], work.bounds[j]
    bound = bounds.lower if side == LOWER else bounds.upper
    if fabs(bound) == INFINITY:
        return True
    for p in range(column.size):
        i, value = column.entries[p].index, column.entries[p].value
        from_below: bint = (value > 0) == (side == LOWER)
        limit = work.limits[i].lower if from_below else work.limits[i].upper
        if fabs(limit) == INFINITY or in_cone(work, i) or not _is_fresh(work, i):
            continue
        sign = 1.0 if from_below else -1.0
        reach = work.activity[i].high if from_below else work.activity[i].low
        own = value * (bounds.upper if side == LOWER else bounds.lower)
        rest = without(reach, own, sign * INFINITY)
        if not is_rounding(sign * (value * bound + rest - limit), reach.terms + fabs(limit)):
            continue
        # The row's error would reach the column's other rows divided by this entry.
        if not is_large(value, largest_entry(work, j)):
            continue
        if not exact or work.matrix.work > work.budget:
            return not exact
        others = activity_of(address(work.rows[i]), work.bounds, j)
        work.matrix.work += work.rows[i].size
        reach = others.high if from_below else others.low
        excess = sign * (value * bound + reach.total - limit)
        if reach.unbounded == 0 and is_rounding(excess, reach.terms + fabs(limit)):
            return True
    return False


@cfunc
@nogil
@exceptval(-1, check=False)
def _substitute(work: Workspace, j: cython.int, pivot: Entry) -> Fallible:
    """Solve the pivot's equation for column j, whose bounds are implied, and remove both."""
    i, limit = pivot.index, work.limits[pivot.index].lower
    record_solve(work, j, pivot)
    step = record(work.journal, NULL, _solve_column, address(work.columns[j]))
    step.row = i
    step.value = pivot.value
    step.cost = work.cost[j]
    _move_cost(work, j, pivot)
    for p in range(step.size):
        target, factor = step.entries[p].index, step.entries[p].value / pivot.value
        if target != i:
            work.matrix.eliminate(target, j, i, -factor)
            inherited = fabs(factor) * work.limit_terms[i]
            work.limit_terms[target] = max(work.limit_terms[target], inherited)
            work.shift_limits(target, Interval(factor * limit, factor * limit))
    work.remove_row(i)
    work.remove_column(j)


@cfunc
@nogil
@exceptval(check=False)
def _solve_column(step: p_Step, solution: p_Solution) -> cython.void:
    """The row's multiplier, zero so far, makes the column's reduced cost zero."""
    total = 0.0 if solution.homogeneous else step.cost
    for p in range(step.size):
        total -= step.entries[p].value * solution.y[step.entries[p].index]
    solution.y[step.row] = total / step.value


@cfunc
@nogil
@exceptval(check=False)
def _move_cost(work: Workspace, j: cython.int, pivot: Entry) -> cython.void:
    """Subtract from the objective the multiple of the pivot's equation that cancels cost j."""
    row, price = work.rows[pivot.index], work.cost[j] / pivot.value
    if price != 0:
        work.offset += price * work.limits[pivot.index].lower
        inherited = work.cost_terms[j] / fabs(pivot.value)
        for p in range(row.size):
            k, value = row.entries[p].index, row.entries[p].value
            work.cost_terms[k] = max(work.cost_terms[k], inherited * fabs(value))
            work.shift_cost(k, price * value)
