"""Local search whose moves CaDiCaL makes.

A move asks for a model in which one false soft clause holds, with every variable leaning to where it was.
So it crosses the hard clauses that stop a walk. See A. Nadel, "On optimizing a generic function in SAT",
FMCAD 2020.
"""

import itertools
import random
import time
from collections.abc import Iterator

import numpy as np
import pysolvers

from randsat_par.algorithms.python_sat.extension import new_cadical, solve_within

OPTIONS = {"lucky": 0, "elim": 0, "walk": 0, "rephase": 0}
"""Each of these would make CaDiCaL stray from the phases that it is given."""
_CONFLICTS = 1000


class Polisher:
    def __init__(self, problem: tuple[int, bytes, bytes, bytes], seed: int) -> None:
        """`problem` is as in `core_guided`. A soft clause of several literals gets one that stands for it."""
        self._variables, self._chance = problem[0], random.Random(seed)
        starts, literals = np.frombuffer(problem[1], np.uint32), np.frombuffer(problem[2], np.int32)
        weights = np.frombuffer(problem[3], np.uint64)
        hard = int(np.count_nonzero(weights == 0))
        self._weights, self._literals = weights[hard:], literals[starts[hard] :]
        self._starts = (starts[hard:-1] - starts[hard]).astype(np.intp)
        self._solver = new_cadical(OPTIONS | {"seed": seed})
        signed, fresh, wishes = literals.tolist(), itertools.count(self._variables + 1), []
        for number, (start, end) in enumerate(itertools.pairwise(starts.tolist())):
            clause = signed[start:end]
            if number >= hard:
                wishes.append(clause[0] if len(clause) == 1 else next(fresh))
                clause.append(-wishes[-1])
            pysolvers.cadical300_add_cl(self._solver, clause)
        self._wishes = np.array(wishes)
        self._numbers = np.arange(1, self._variables + 1)
        self._cost, self._model = 1 << 64, np.zeros(self._variables, bool)
        self._moves = self._search()

    def close(self) -> None:
        pysolvers.cadical300_del(self._solver, None)

    def improve(self, lead: bytes | None, seconds: float) -> tuple[int, bytes | None]:
        """Go on for a while, from `lead` if that is better. Return a bound of 0, and any better model."""
        if lead is not None:
            self._consider(np.frombuffer(lead, bool))
        before, enough = self._cost, time.perf_counter() + seconds
        while self._cost and time.perf_counter() < enough:
            next(self._moves)
        return 0, self._model.tobytes() if self._cost < before else None

    def _satisfied(self, model: "np.ndarray") -> "np.ndarray":
        return np.logical_or.reduceat(model[np.abs(self._literals) - 1] == (self._literals > 0), self._starts)

    def _consider(self, model: "np.ndarray") -> int:
        cost = int(self._weights[~self._satisfied(model)].sum())
        if cost <= self._cost:
            self._cost, self._model = cost, model
        return cost

    def _solve(self, assumed: list[int], leaning: "np.ndarray | None") -> "np.ndarray | None":
        if leaning is not None:
            phases = np.where(leaning, self._numbers, -self._numbers).tolist() + self._wishes.tolist()
            pysolvers.cadical300_setphases(self._solver, phases)
        if not solve_within(self._solver, assumed, _CONFLICTS):
            return None
        model = np.zeros(self._variables, bool)
        found = np.array(pysolvers.cadical300_model(self._solver)[: self._variables]) > 0
        model[: len(found)] = found
        self._consider(model)
        return model

    def _heavy_first(self, blur: float) -> list[int]:
        noise = np.random.default_rng(self._chance.getrandbits(32)).random(len(self._weights))
        order: list[int] = np.argsort(-(np.log(self._weights) + blur * noise)).tolist()
        return order

    def _search(self) -> Iterator[None]:
        for turn in itertools.count():
            yield from self._single_moves()
            yield from self._greedy_pass(self._heavy_first(0.01 + turn % 4))

    def _single_moves(self) -> Iterator[None]:
        """Try each false clause, until a whole round brings nothing."""
        before = None
        while before != self._cost:
            before, satisfied = self._cost, self._satisfied(self._model)
            for clause in self._heavy_first(1.0):
                if not satisfied[clause]:
                    self._solve([int(self._wishes[clause])], self._model)
                    satisfied = self._satisfied(self._model)
                    yield
            yield

    def _greedy_pass(self, order: list[int]) -> Iterator[None]:
        """Take the clauses in order, and keep each that can hold with those kept before."""
        model, kept = self._model, []
        satisfied = self._satisfied(model)
        for clause in order:
            kept.append(int(self._wishes[clause]))
            if not satisfied[clause]:
                if (found := self._solve(kept, model)) is None:
                    kept.pop()
                else:
                    model, satisfied = found, self._satisfied(found)
                yield
