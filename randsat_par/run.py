"""One formula's way from its source to a verified result."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from randsat_par import plan
from randsat_par.algorithms.base import ProvenWalk, Settings
from randsat_par.engine.crew import Crew
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.search import search
from randsat_par.engine.signals import deferred_signals
from randsat_par.forecast import Forecast
from randsat_par.formula.check import false_clauses
from randsat_par.formula.clauses import Clauses, cnf_from_clauses
from randsat_par.formula.cnf import encode, signed_literals
from randsat_par.formula.dimacs import read_until
from randsat_par.formula.formula import Formula
from randsat_par.formula.simplify.reduction import Reduction, Refutation, contradictory, simplify
from randsat_par.jit.compiler import Array
from randsat_par.jit.stop import Stop, Stopped
from randsat_par.machine import require_memory
from randsat_par.options import Options
from randsat_par.result import Result, Stats, Status
from randsat_par.theory.bounds import miss_probability

if TYPE_CHECKING:
    from randsat_par.engine.checkpoint import Checkpoint

Source: TypeAlias = str | os.PathLike[str] | Formula | Clauses
_T = TypeVar("_T")

_QUICK_SIZE = 200_000
"""Literals and variables up to which set-up ends so soon that nothing need watch the clock."""


def read_source(source: Source, stop: Stop, *, relaxed: bool = False) -> Formula:
    if isinstance(source, str | os.PathLike):
        return read_until(stop, source, relaxed)
    return source if isinstance(source, Formula) else Formula._of(cnf_from_clauses(source, stop=stop))


class Run:
    def __init__(self, options: Options, stop: Stop, *, relaxed: bool = False) -> None:
        self._options, self._stop, self._relaxed = options, stop, relaxed
        self._began = time.monotonic()
        self._seed = int.from_bytes(os.urandom(4)) if options.seed is None else options.seed
        self._assumptions = encode(np.array(options.assumptions, np.int32))
        self._initial = encode(np.array(options.initial or (), np.int32))
        self._checkpoint: Checkpoint | None = None
        self._ledger: Ledger | None = None
        self._budget: int | None = None
        self._most_workers = 0
        self._formula: Formula | None = None

    def solve(self, source: Source, crew: Crew) -> Result:
        self._crew = crew
        try:
            self._formula = formula = read_source(source, self._stop, relaxed=self._relaxed)
            plan.check_formula(formula, self._options)
            if self._options.checkpoint is not None:
                self._open_checkpoint(formula, self._options.checkpoint)
            crew.wait_until_ready(self._stop)
            if len(self._initial) == formula.num_variables and self._is_model(start := self._given_values()):
                return self._conclude(start, self._options.algorithm)
            reduction = self._supervised(lambda: self._simplify(formula))
            if isinstance(reduction, Refutation):
                return self._refute(reduction, self._options.algorithm)
            if not reduction.problem.clauses:
                nothing = np.zeros(reduction.problem.variables, np.uint8)
                return self._conclude(reduction.lift(nothing), self._options.algorithm, claimed=True)
            return self._judge(self._search(reduction), reduction)
        except Stopped:
            if self._formula is None:
                return self._result(Status.UNKNOWN, self._options.algorithm, reason=self._why_unknown())
            return self._conclude(self._given_values(), self._options.algorithm)

    def _supervised(self, work: Callable[[], _T]) -> _T:
        assert self._formula is not None
        cnf = self._formula._cnf
        return work() if cnf.variables + len(cnf.literals) <= _QUICK_SIZE else self._stop.supervise(work)

    def _simplify(self, formula: Formula) -> Reduction | Refutation:
        """The formula remembers its last reduction for each effort, and with it the search tables."""
        effort, assumed = plan.effort(self._options), self._assumptions.tobytes()
        remembered = formula._set_up.get(effort)
        if remembered is None or remembered[0] != assumed:
            require_memory(
                12 * len(formula._cnf.literals) + 70 * formula.num_variables, "simplifying the formula"
            )
            remembered = formula._set_up[effort] = (
                assumed,
                simplify(formula._cnf, self._assumptions, effort, self._stop),
            )
        reduction: Reduction | Refutation = remembered[1]
        return reduction

    def _open_checkpoint(self, formula: Formula, path: str | os.PathLike[str]) -> None:
        from randsat_par.engine.checkpoint import Checkpoint, fingerprint

        options = self._options
        identity = {
            "formula": fingerprint(formula._cnf, self._stop),
            "set_of_assumptions": _digest(self._assumptions),
            "initial_assignment": _digest(self._initial),
            **{
                name: getattr(options, name)
                for name in ("algorithm", "seed", "flips_per_restart", "noise", "cb")
            },
        }
        self._checkpoint = Checkpoint(path, identity)
        self._seed = self._checkpoint.settle_seed(self._seed)

    def _search(self, reduction: Reduction) -> Ledger:
        options, checkpoint = self._options, self._checkpoint
        initial = reduction.project(self._initial) if len(self._initial) else None
        settings = Settings(self._seed, None, options.flips_per_restart, options.noise, options.cb, initial)
        skipped = checkpoint.skipped_tries if checkpoint else lambda _: 0
        job, self._budget = self._supervised(
            lambda: plan.plan(reduction.problem, options, settings, skipped, self._stop)
        )
        self._ledger = ledger = Ledger(job, deterministic=options.deterministic)
        ticks = [self._report_progress]
        if isinstance(walk := job.strands[0].algorithm, ProvenWalk) and options.error_probability is not None:
            ticks.append(
                Forecast(walk, options.error_probability, self._crew.leader.workers, self._stats).tick
            )
        with contextlib.ExitStack() as afterwards:
            if checkpoint is not None:
                self._supervised(lambda: checkpoint.restore(ledger, self._stop))
                afterwards.enter_context(deferred_signals(self._stop))
                afterwards.callback(checkpoint.save, ledger)
                ticks.append(functools.partial(checkpoint.save_if_due, ledger))
            search(job, ledger, self._crew, self._stop, ticks)
        return ledger

    def _report_progress(self) -> None:
        self._most_workers = max(self._most_workers, self._crew.leader.workers)
        if self._options.on_progress is not None:
            self._options.on_progress(self._stats())

    def _stats(self) -> Stats:
        executor, ledger = self._crew.leader, self._ledger
        work = ledger.work if ledger else None
        return Stats(
            restarts=work.tries if work else 0,
            flips=work.flips if work else 0,
            seconds=time.monotonic() - self._began,
            workers=executor.workers,
            nodes=max(1, len(ledger.nodes - {""})) if ledger else 1,
            backend=executor.name,
            unsatisfied=ledger.best.unsatisfied if ledger and ledger.best else None,
            budget=self._budget,
        )

    def _judge(self, ledger: Ledger, reduction: Reduction) -> Result:
        if answer := ledger.answer or ledger.any_find():
            return self._conclude(reduction.lift(answer.values), answer.algorithm, claimed=True)
        if name := ledger.refuted_by:
            if ledger.contradiction is None:
                return self._refute(Refutation(f"{name} has ruled out every assignment"), name)
            return self._refute(contradictory(reduction.original_variable(ledger.contradiction)), name)
        values = reduction.lift(ledger.best.values) if ledger.best else self._given_values()
        first, *others = ledger.accounts
        algorithm, miss = first.strand.algorithm, None
        if isinstance(algorithm, ProvenWalk):
            tries = max(0, first.prefix.work.tries - algorithm.unproven_tries)
            miss = miss_probability(algorithm.log_success(), tries) if tries else 1.0
        return self._conclude(values, self._options.algorithm if others else algorithm.name, miss=miss)

    def _given_values(self) -> Array:
        """Return the assignment that the options give: the assumptions, then `initial`, then false."""
        assert self._formula is not None
        values = np.zeros(self._formula.num_variables, np.uint8)
        for literals in self._initial, self._assumptions:
            values[literals >> 1] = ~literals & 1
        return values

    def _assumptions_hold(self, values: Array) -> bool:
        return bool((values[self._assumptions >> 1] != self._assumptions & 1).all())

    def _is_model(self, values: Array) -> bool:
        assert self._formula is not None
        return self._assumptions_hold(values) and not len(false_clauses(self._formula._cnf, values))

    def _conclude(
        self, values: Array, algorithm: str, *, claimed: bool = False, miss: float | None = None
    ) -> Result:
        """Recount an assignment against the original clauses. Only here does anything become SAT."""
        assert self._formula is not None
        false, best = len(false_clauses(self._formula._cnf, values)), signed_literals(values)
        if not false and self._assumptions_hold(values):
            return self._result(Status.SAT, algorithm, model=best, best=best, unsatisfied=0)
        if claimed:
            raise RuntimeError(f"the model from {algorithm} (seed {self._seed}) is wrong: this is a bug")
        reason = self._why_unknown(miss)
        return self._result(
            Status.UNKNOWN, algorithm, best=best, unsatisfied=false, miss_probability=miss, reason=reason
        )

    def _refute(self, refutation: Refutation, algorithm: str) -> Result:
        variable = None if refutation.variable is None else refutation.variable + 1
        return self._result(Status.UNSAT, algorithm, reason=refutation.reason, conflict_variable=variable)

    def _why_unknown(self, miss: float | None = None) -> str:
        if miss is not None and miss <= (self._options.error_probability or 0):
            return "the error probability was reached"
        if self._ledger is not None and self._ledger.closed:
            return "every try failed"
        return "the search was interrupted" if self._stop.requested else "the time limit was reached"

    def _result(self, status: Status, algorithm: str, **fields: Any) -> Result:
        stats = self._stats()
        workers = max(stats.workers, self._most_workers)
        stats = dataclasses.replace(stats, workers=workers, unsatisfied=fields.get("unsatisfied"))
        return Result(status=status, algorithm=algorithm, seed=self._seed, stats=stats, **fields)


def _digest(literals: Array) -> str:
    return hashlib.sha256(np.unique(literals).astype("<u4").tobytes()).hexdigest()
