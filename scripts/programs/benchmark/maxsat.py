"""Weighted MaxSAT: the cost that each solver has reached after 10 s, and when it reached it."""

import math
import re
import statistics
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmark.anytime import Run, run_for
from benchmark.bench import Bench, heading, row
from benchmark.solvers import RANDSAT, installed_peers, one_core
from benchmark.timetables import timetable
from benchmark.weighted import KINDS
from randsat_par import solve_maxsat
from randsat_par.formula.check import cost_of, false_clauses
from randsat_par.formula.formula import system_of
from randsat_par.formula.io.wcnf import read_weighted
from randsat_par.runtime.stop import Stop

_SECONDS, _RC2_SECONDS, _SIZES = 10.0, 5.0, (1000, 10_000, 100_000)
_EARLY_SECONDS = 3.0
_SCHOOLS = (5, 11), (8, 12), (12, 13), (20, 14)
"""The classes and seeds of timetables that played no part in tuning."""
_MORE_COVERS = 11, 12
"""Seeds of further small covers. The time to the last few points of the cost varies much among them."""
_ONE, _TWO, _RC2 = "randsat, 1 core", "randsat, 2 cores", "RC2"
_LOCAL_SEARCH = "SPB-MaxSAT", "nuwls"
_COMMANDS = {
    _ONE: [*RANDSAT, "maxsat", "{file}", "--seed={seed}", "--workers=1"],
    _TWO: [*RANDSAT, "maxsat", "{file}", "--seed=1", "--workers=2"],
    "SPB-MaxSAT": ["SPB-MaxSAT", "{file}"],
    "nuwls": ["nuwls", "{file}", "1"],
    "tt-open-wbo-inc": ["tt-open-wbo-inc", "{file}"],
    "aperture": ["aperture", "{file}.2022"],
    _RC2: [sys.executable, "-m", "pysat.examples.rc2", "{file}"],
}


def _run(solver: str, file: Path, core: int | None, seed: int = 1) -> Run:
    """A model that does not cost what was said is an error."""
    command = [word.format(file=file, seed=seed) for word in _COMMANDS[solver]]
    run = run_for(_RC2_SECONDS if solver == _RC2 else _SECONDS, command, core)
    if run.costs and run.values:
        _check(solver, file, "".join(run.values), run.cost)
    return run


def _check(solver: str, file: Path, bits: str, cost: int | None) -> None:
    formula = read_weighted(Stop(), file, False)
    values = (
        np.frombuffer(bits.ljust(formula.num_variables, "0").encode(), np.uint8)[: formula.num_variables] - 48
    )
    objective = system_of(formula).objective
    recounted = objective and cost_of(objective, values)
    if len(false_clauses(system_of(formula.hard).clauses, values)) or recounted != cost:
        if solver in (_ONE, _TWO):
            raise RuntimeError(f"a wrong model of {file.name}")
        print(f"{solver} said {cost} of {file.name}, and its model does not bear that out", file=sys.stderr)


def _race(bench: Bench, file: Path, solvers: Sequence[str]) -> dict[str, list[Run]]:
    """With --jobs 2, the solvers that use one core run two at a time, each on its own."""
    waiting = iter(
        [(solver, seed) for solver in solvers for seed in (bench.seeds if solver == _ONE else [1])]
    )
    runs: dict[str, list[Run]] = {solver: [] for solver in solvers}
    _copy_in_the_form_of_2022(file)

    def work(core: int) -> None:
        for solver, seed in waiting:
            runs[solver].append(_run(solver, file, core, seed))

    with ThreadPoolExecutor() as pool:
        list(pool.map(work, range(bench.jobs)))
    return runs | {_TWO: [_run(_TWO, file, None)]}


def _median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: math.inf if run.cost is None else run.cost)[len(runs) // 2]


def _copy_in_the_form_of_2022(file: Path) -> None:
    """Aperture ignores a header, and would take the hard clauses for heavy soft ones."""
    header, _, clauses = re.sub(r"(?m)^c .*\n", "", file.read_text()).partition("\n")
    Path(f"{file}.2022").write_text(re.sub(rf"(?m)^{header.split()[4]} ", "h ", clauses))


def _scores(runs: dict[str, Run]) -> dict[str, float]:
    best = min((run.cost for run in runs.values() if run.cost is not None), default=0)
    return {
        name: 0.0 if run.cost is None else (1 + best) / (1 + run.cost)
        for name, run in runs.items()
        if name != _RC2
    }


def _table(bench: Bench, files: Iterator[Path], solvers: list[str]) -> dict[Path, dict[str, Run]]:
    """The costs after 3 s and at the end, with * if proved. Ours on one core is the median over the seeds."""
    heading("File", *solvers, _TWO)
    races, early = {}, []
    for file in files:
        race = _race(bench, file, solvers)
        races[file] = runs = {name: _median(own) for name, own in race.items()}
        early.append(
            {
                name: statistics.median_high(run.cost_after(_EARLY_SECONDS) for run in own)
                for name, own in race.items()
            }
        )
        row(
            file.stem[:32],
            *(f"{early[-1][name]}; {run.cost}{'*' * run.proved}" for name, run in runs.items()),
        )
    scores = [_scores(runs) for runs in races.values()]
    names = *solvers, _TWO
    row(
        "Mean score",
        *(
            None if name == _RC2 else f"{statistics.mean(each[name] for each in scores):.5f}"
            for name in names
        ),
    )
    lower = {name: sum(each[name] > each[_ONE] for each in scores) for name in names if name != _RC2}
    row("Files where it ends lower than ours on 1 core", *map(lower.get, names))
    row("The same after 3 s", *(sum(each[name] < each[_ONE] for each in early) for name in names))
    return races


def _solvers() -> list[str]:
    return [*installed_peers((*_LOCAL_SEARCH, "tt-open-wbo-inc", "aperture")), _ONE]


def corpus(bench: Bench) -> None:
    """The files are rewritten in the one form that every peer reads. One with no soft clause has no score."""

    def files() -> Iterator[Path]:
        for file in sorted((bench.corpus / "maxsat").glob("*.wcnf*")):
            if len((formula := read_weighted(Stop(), file, False)).soft):
                formula.write_wcnf(copy := bench.scratch / f"{file.name.partition('.wcnf')[0]}.wcnf")
                yield copy

    easy = [runs for runs in _table(bench, files(), [*_solvers(), _RC2]).values() if runs[_RC2].proved]
    heading("Files that RC2 proves in 5 s", "Proved at the same cost, 1 core", "2 cores")
    row(
        len(easy),
        *(
            sum(runs[name].proved and runs[name].cost == runs[_RC2].cost for runs in easy)
            for name in (_ONE, _TWO)
        ),
    )


def timetables(bench: Bench) -> None:
    def files() -> Iterator[Path]:
        for classes, seed in _SCHOOLS:
            timetable(classes, seed).write_wcnf(file := bench.scratch / f"{classes} classes.wcnf")
            yield file

    _table(bench, files(), _solvers())


def generated(bench: Bench) -> None:
    def files() -> Iterator[Path]:
        for kind, make in KINDS.items():
            more = [(_SIZES[0], seed) for seed in _MORE_COVERS if kind.endswith("cover")]
            for variables, seed in sorted([(size, 1) for size in _SIZES] + more):
                make(variables, seed).write_wcnf(file := bench.scratch / f"{kind}, {variables}, {seed}.wcnf")
                yield file

    races = _table(bench, files(), _solvers())
    heading(
        "Seconds to the best local-search peer's cost", "Peer", "Whole command", "Ratio", "Warm call", "Ratio"
    )
    for file, runs in races.items():
        if finals := [
            run.costs[-1][::-1] for name, run in runs.items() if name in _LOCAL_SEARCH and run.costs
        ]:
            cost, seconds = min(finals)
            whole = runs[_ONE].seconds_to(cost)
            warm = statistics.median(_seconds_to(cost, file, seed) for seed in bench.seeds)
            row(file.stem, seconds, whole, seconds / whole, warm, seconds / warm)


def _seconds_to(cost: int, file: Path, seed: int) -> float:
    solve_maxsat(file, workers=1, max_restarts=20, flips_per_restart=10)  # Loads the kernels.
    with one_core():
        result = solve_maxsat(
            file, workers=1, seed=seed, target_cost=cost, timeout=_SECONDS, backend="threads"
        )
    return result.stats.seconds if result.cost is not None and result.cost <= cost else float("inf")
