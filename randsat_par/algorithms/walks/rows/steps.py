"""The kernels of the walk: its start, and its steps."""

import numpy as np

from randsat_par.algorithms.walks.record import set_record
from randsat_par.algorithms.walks.rows.gains import (
    BAR,
    DUE_PRESSURE,
    FALSE,
    FEW,
    FEWEST,
    LENGTH,
    LOWEST,
    NOTED,
    NOW,
    PAID,
    PATIENCE,
    PRESSED_AT,
    PRESSURE,
    RAISES,
    ROW_KIND,
    SLACK,
    STEPS,
    WEIGHT,
    RowWalkState,
    add_pressure,
    add_to,
    add_weight,
    count_gains,
    flip,
)
from randsat_par.algorithms.walks.rows.moves import best_variable, mend_a_row, save_a_cost
from randsat_par.algorithms.walks.rows.parts import Parts, take_cheaper_parts
from randsat_par.algorithms.walks.rows.styles import RowStyle
from randsat_par.algorithms.walks.rows.table import BOUND, CLAUSE, INCREMENT, KIND, MEAN_PRICE, ONE, RowTable
from randsat_par.algorithms.walks.true_literals import randomise
from randsat_par.formula.cnf import is_true
from randsat_par.jit.compiler import Array, Int, inline, kernel
from randsat_par.jit.memory import poll, short_range, span
from randsat_par.jit.random_streams import below, draw

_VARIABLES_PER_STEP = 4096
"""A new pressure changes every gain, so it waits for one step for so many variables."""
_TERMS_PER_OPTIMUM, _TERMS_PER_STEP = 32, 256
"""Halving the weights and comparing with the best model may read every term, and wait in the same way."""
_LEAST_BETWEEN_CROSSINGS = 64
_MOST_DIGITS = 20
"""A row's weight stops growing when it has so many more binary digits than its increment."""
_HIGHEST_PRESSURE = (ONE // MEAN_PRICE) << _MOST_DIGITS - 2


@kernel
def begin(table: RowTable, walk: RowWalkState, flag: Array) -> None:
    """Draw the values that are UNSET, and work out all that follows from the values."""
    randomise(walk.values, walk.stream)
    walk.counters[FALSE], walk.counters[PAID], walk.costs[NOW] = 0, 0, 0
    for row in range(len(walk.rows)):
        poll(flag)
        kind, few = table.facts[row, KIND], np.int64(0)
        for position in span(table.starts, row):
            if is_true(walk.values, table.literals[position]) == (kind == CLAUSE):
                few ^= np.int64(table.literals[position] >> 1)
        walk.rows[row, SLACK], walk.rows[row, WEIGHT] = -table.facts[row, BOUND], table.facts[row, INCREMENT]
        walk.rows[row, FEW], walk.rows[row, ROW_KIND] = few, kind
    for variable in range(len(walk.values)):
        poll(flag)
        sign = 2 * np.int64(walk.values[variable]) - 1
        if walk.values[variable] and table.costs[variable]:
            walk.costs[NOW] += table.costs[variable]
            add_to(walk.paid, walk.paid_places, walk.counters, PAID, variable)
        for position in span(table.column_starts, variable):
            walk.rows[table.column_rows[position], SLACK] += max(
                0, sign * table.column_coefficients[position]
            )
    for row in range(len(walk.rows)):
        if walk.rows[row, SLACK] < 0:
            add_to(walk.false_rows, walk.places, walk.counters, FALSE, row)
    count_gains(table, walk, flag)
    walk.counters[NOTED] = len(walk.journal) - 1
    _keep_if_best(walk)


@inline
def _prolong(walk: RowWalkState) -> None:
    """A try that has just improved gets its whole patience again, unless its length is fixed.

    Once it has a model, it must also beat the best of the earlier tries.
    """
    if walk.counters[PATIENCE] and (walk.counters[FEWEST] or walk.costs[LOWEST] < walk.costs[BAR]):
        walk.counters[LENGTH] = walk.counters[STEPS] + walk.counters[PATIENCE]


@inline
def _keep_if_best(walk: RowWalkState) -> Int:
    """Keep the values if they are this try's best. Return whether they are a model that beats the bar."""
    counters, costs = walk.counters, walk.costs
    is_cheaper = not counters[FALSE] and costs[NOW] < costs[LOWEST]
    if is_cheaper or counters[FALSE] < counters[FEWEST]:
        set_record(walk.kept, walk.values, walk.journal, counters[NOTED])
        counters[FEWEST], counters[NOTED] = counters[FALSE], 0
        if is_cheaper:
            costs[LOWEST] = costs[NOW]
        _prolong(walk)
    return is_cheaper and costs[NOW] < costs[BAR]


@inline
def _raise_weights(table: RowTable, style: RowStyle, walk: RowWalkState, flag: Array) -> None:
    """Make the false rows weigh more. If there are none, make the cost weigh more."""
    counters = walk.counters
    for index in short_range(0, counters[FALSE]):
        row = walk.false_rows[index]
        weight, increment = walk.rows[row, WEIGHT], table.facts[row, INCREMENT]
        if weight >> _MOST_DIGITS < increment:
            add_weight(table, walk, row, increment + (weight >> style.row_growth))
    if not counters[FALSE]:
        due = counters[DUE_PRESSURE]
        counters[DUE_PRESSURE] = min(
            due + style.pressure_step + due // style.pressure_growth, _HIGHEST_PRESSURE
        )
        if (counters[STEPS] - counters[PRESSED_AT]) * _VARIABLES_PER_STEP >= len(walk.values):
            counters[PRESSED_AT] = counters[STEPS]
            add_pressure(table, walk, counters[DUE_PRESSURE] - counters[PRESSURE])
    counters[RAISES] += 1
    if counters[RAISES] > style.memory + len(table.literals) // _TERMS_PER_OPTIMUM:
        counters[RAISES], counters[DUE_PRESSURE] = 0, counters[DUE_PRESSURE] * style.pressure_kept >> 4
        for each in range(len(walk.rows)):
            walk.rows[each, WEIGHT] = max(walk.rows[each, WEIGHT] // 2, table.facts[each, INCREMENT])
        count_gains(table, walk, flag)


@inline
def _next_move(table: RowTable, style: RowStyle, walk: RowWalkState, flag: Array) -> tuple[Int, Int]:
    variable = best_variable(walk)
    if variable >= 0:
        return variable, -1
    _raise_weights(table, style, walk, flag)
    if walk.counters[FALSE]:
        return mend_a_row(table, style, walk)
    if walk.counters[PAID]:
        return save_a_cost(table, style, walk)
    # Nothing is left to gain, so these values satisfy the rounded rows and have failed the exact check.
    return np.int64(below(draw(walk.stream), len(walk.values))), -1


@inline
def _return_to_best(table: RowTable, walk: RowWalkState, flag: Array) -> None:
    for variable in range(len(walk.values)):
        poll(flag)
        if walk.values[variable] != walk.kept[variable]:
            flip(table, walk, variable, 0)


@kernel
def take_steps(
    table: RowTable, style: RowStyle, walk: RowWalkState, parts: Parts, end: Int, is_rounded: Int, flag: Array
) -> Int:
    """Walk until the count of steps is `end`, or the try is over, and return False.

    On rounded rows, return True at each model that beats the bar, so that the caller can check it.
    """
    counters, size = walk.counters, len(table.literals)
    crossing, excursion = (
        _LEAST_BETWEEN_CROSSINGS + size // _TERMS_PER_STEP,
        style.excursion + size // _TERMS_PER_STEP,
    )
    while counters[STEPS] < min(end, counters[LENGTH]) and walk.costs[LOWEST]:
        poll(flag)
        counters[STEPS] += 1
        variable, partner = _next_move(table, style, walk, flag)
        while variable >= 0:
            flip(table, walk, variable, style.rest + np.int64(below(draw(walk.stream), style.extra_rest + 1)))
            variable, partner = partner, -1
        if _keep_if_best(walk) and is_rounded:
            return True
        if not is_rounded and not counters[FEWEST]:
            if counters[STEPS] % crossing == 0 and take_cheaper_parts(table, walk, parts, flag):
                _prolong(walk)
            # Leaving a poor first model may change most variables, so the first excursion is long enough.
            if counters[STEPS] % excursion == 0 and counters[STEPS] > len(walk.values):
                _return_to_best(table, walk, flag)
    return False
