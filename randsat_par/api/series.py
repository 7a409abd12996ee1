"""Many formulas over one set of workers."""

import os
from collections.abc import Iterable, Iterator

from randsat_par.api.keywords import refuse_files, takes_options
from randsat_par.api.solve import open_pool
from randsat_par.formula.formula import Formula
from randsat_par.runtime.stop import Stop
from randsat_par.search.instance import Source
from randsat_par.search.options import Options
from randsat_par.search.result import Result
from randsat_par.search.streams.formulas import FormulaStream


@takes_options(Options)
def solve_many(formulas: Iterable[Source], options: Options) -> Iterator[Result | Exception]:
    """Solve formulas side by side, yielding a result for each, in order.

    The keywords are those of `solve_parallel`, and apply to each formula afresh. A formula that cannot
    be read or solved yields its exception, and the stream goes on. The stream is read some way ahead,
    unless `workers` is 1.

    >>> for outcome in solve_many([[[1], [-1]], [[0]], [[1, 2], [-1]]]):
    ...     print(outcome if isinstance(outcome, Exception) else outcome.status)
    UNSAT
    clause 1: 0 is not a literal, as variables count from 1
    SAT
    """
    if isinstance(formulas, str | bytes | os.PathLike | Formula) or not isinstance(formulas, Iterable):
        raise TypeError(f"formulas must be an iterable of formulas, not one {type(formulas).__name__}")
    refuse_files(options)
    return solve_each(formulas, options, Stop())


def solve_each(
    formulas: Iterable[Source], options: Options, stop: Stop, *, relaxed: bool = False
) -> Iterator[Result | Exception]:
    with open_pool(options) as pool:
        yield from FormulaStream(formulas, options, pool, stop, relaxed).outcomes()
