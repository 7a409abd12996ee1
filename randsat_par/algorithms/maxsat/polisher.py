"""Local search in which MiniSat makes the moves, with each variable's phase taken from the best model.

A move asks for a model in which a false soft clause holds, so it gets past hard clauses that would stop a
walk (A. Nadel, "Polarity and variable selection heuristics for SAT-based anytime MaxSAT", JSAT 12, 2020).
Once those moves stall, and the cost is low enough for a limit on it to be written as clauses, the solver is
also asked directly for a cheaper model.

Most moves need few conflicts, and on those MiniSat is several times as fast as CaDiCaL.
"""

import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np

from randsat_par.external.adapters import PhasedMinisatAdapter
from randsat_par.formula.encode.weighted_totalizer import add_up, count_clauses

# Measured on the benchmark's timetables and seating plans, and on generated timetables.
_CONFLICTS, _DESCENT_CONFLICTS = 200, 1000
_SIDEWAYS_MOVES, _SIDEWAYS_CONFLICTS = 20, 30
_STALLED_SHARE = 0.25
"""The search has stalled once this share of its time has brought no improvement."""
# Set by hand.
_GROWTH, _MOST_REPAIRS, _MOST_GIVEN_UP = 1.3, 3, 30
_LEAST_STALLED_SECONDS = 0.05
_MOST_BOUND_CLAUSES = 200_000

_NO_MODEL = 1 << 64


class Polisher:
    def __init__(self, problem: tuple[int, bytes, bytes, bytes], seed: int) -> None:
        """`problem` is as in `core_guided`.

        Each soft clause has a *wish*: a literal that, if true, makes the clause hold.
        """
        self._variables, self._chance = problem[0], np.random.default_rng(seed)
        starts, literals = np.frombuffer(problem[1], np.uint32), np.frombuffer(problem[2], np.int32)
        weights = np.frombuffer(problem[3], np.uint64)
        hard = int(np.count_nonzero(weights == 0))
        self._weights, self._literals = weights[hard:], literals[starts[hard] :]
        self._starts = (starts[hard:-1] - starts[hard]).astype(np.intp)
        self._solver = PhasedMinisatAdapter()
        self._add_clause = self._solver.add
        signed, self._fresh, wishes = literals.tolist(), itertools.count(self._variables + 1), []
        for number, (start, end) in enumerate(itertools.pairwise(starts.tolist())):
            clause = signed[start:end]
            if number >= hard:
                wishes.append(clause[0] if len(clause) == 1 else next(self._fresh))
                clause.append(-wishes[-1])
            self._add_clause(clause)
        self._wishes = np.array(wishes)
        self._units = self._wishes[np.abs(self._wishes) <= self._variables]
        self._solver.prefer(wishes)
        self._phases = np.full(self._variables, 2, np.uint8)
        self._cost, self._model, self._lower_bound = _NO_MODEL, np.zeros(self._variables, bool), 0
        self._latest = self._model
        """The last model that the solver found, which may cost more than the best."""
        self._sums: dict[int, int] = {}
        """For each cost that is still allowed, the literal that is true in a model of that cost."""
        self._next_bounding = self._cost
        self._at_once = 1.0
        """How many false soft clauses `_ask_for_several` asks for."""
        self._moves = self._search()

    def close(self) -> None:
        self._solver.close()

    def improve(self, lead: bytes | None, seconds: float) -> tuple[int, bytes | None]:
        """Search for `seconds`, from the model `lead` if that is cheaper than the best one here.

        Return a lower bound, and a better model if one was found.
        """
        if lead is not None and (cost := self._cost_of(model := np.frombuffer(lead, bool))) < self._cost:
            self._cost, self._model = cost, model
        before, enough = self._cost, time.perf_counter() + seconds
        while self._cost > self._lower_bound and time.perf_counter() < enough:
            next(self._moves)
        return self._lower_bound, self._model.tobytes() if self._cost < before else None

    def _satisfied(self, model: "np.ndarray") -> "np.ndarray":
        return np.logical_or.reduceat(model[np.abs(self._literals) - 1] == (self._literals > 0), self._starts)

    def _cost_of(self, model: "np.ndarray") -> int:
        return int(self._weights[~self._satisfied(model)].sum())

    def _solve(self, assumed: list[int], leaning: "np.ndarray", conflicts: int = _CONFLICTS) -> bool | None:
        """Solve with the phases `leaning`, and keep any model as `_latest`.

        The solver remembers phases, so it is told only those that have changed.
        """
        phases = leaning.astype(np.uint8)
        phases[np.abs(self._units) - 1] = self._units > 0
        changed, self._phases = np.flatnonzero(phases != self._phases), phases
        self._solver.prefer(np.where(phases[changed], changed + 1, ~changed).tolist())
        if outcome := self._solver.solve(assumed, conflicts):
            found = self._solver.model()
            self._latest = np.zeros(self._variables, bool)
            self._latest[: len(found)] = np.fromiter(found, np.int32, min(len(found), self._variables)) > 0
            if (cost := self._cost_of(self._latest)) <= self._cost:
                self._cost, self._model = cost, self._latest
        return outcome

    def _search(self) -> Iterator[None]:
        """Always make the kind of move that has used least time. A success halves the time counted for it."""
        while self._cost == _NO_MODEL:
            self._solve([], self._model, _DESCENT_CONFLICTS)
            yield
        spent: dict[Callable[[], Iterator[None]], float] = {self._ask_for_several: 0, self._ask_and_repair: 0}
        began = improved_at = time.process_time()
        while True:
            now = time.process_time()
            if not self._sums and now - improved_at > _LEAST_STALLED_SECONDS + _STALLED_SHARE * (now - began):
                if self._try_to_bound():
                    moves = self._descend, self._sideways_moves, self._exchange, self._ask_and_repair
                    spent = dict.fromkeys(moves, 0.0)
                else:
                    spent = dict.fromkeys([self._exchange, self._ask_for_one], min(spent.values())) | spent
            move, before = min(spent, key=spent.__getitem__), self._cost
            for total in [each for each in self._sums if each > before]:
                self._add_clause([-self._sums.pop(total)])
            spent[move] -= time.process_time()
            yield from move()
            spent[move] += time.process_time()
            if self._cost < before:
                spent[move], improved_at = spent[move] / 2, time.process_time()

    def _false_clause(self, satisfied: "np.ndarray") -> int:
        """Draw a false soft clause, with a chance in proportion to its weight."""
        weights = np.where(satisfied, 0.0, self._weights)
        return int(self._chance.choice(len(weights), p=weights / weights.sum()))

    def _ask(self, clauses: list[int], model: "np.ndarray", satisfied: "np.ndarray") -> bool | None:
        """Ask for soft clauses of one weight, near a model. Only lighter ones may become false for them."""
        kept = self._wishes[satisfied & (self._weights >= self._weights[clauses[0]])]
        return self._solve([*self._wishes[clauses].tolist(), *kept.tolist()], model)

    def _ask_for_one(self) -> Iterator[None]:
        self._solve([self._false_wish()], self._model)
        yield

    def _ask_for_several(self) -> Iterator[None]:
        """Each call of the solver assigns every variable, so ask for more at once while that succeeds."""
        before, satisfied = self._cost, self._satisfied(self._model)
        alike = np.flatnonzero(~satisfied & (self._weights == self._weights[self._false_clause(satisfied)]))
        self._ask(self._chance.permutation(alike)[: int(self._at_once)].tolist(), self._model, satisfied)
        more = min(self._at_once * _GROWTH, len(self._weights))
        self._at_once = more if self._cost < before else max(1, self._at_once / _GROWTH)
        yield

    def _ask_and_repair(self) -> Iterator[None]:
        """Ask for one soft clause. While the result is no cheaper, ask for the heaviest that was lost."""
        before, model = self._cost, self._model
        at_first = satisfied = self._satisfied(model)
        clause = self._false_clause(satisfied)
        for _ in range(1 + _MOST_REPAIRS):
            is_found = self._ask([clause], model, satisfied)
            yield
            if not is_found or self._cost < before:
                return
            model, satisfied = self._latest, self._satisfied(self._latest)
            clause = int(np.where(at_first & ~satisfied, self._weights, 0).argmax())

    def _try_to_bound(self) -> bool:
        """Encode the cost as clauses, if few suffice. A soft clause heavier than the cost becomes hard."""
        if self._cost >= self._next_bounding:
            return False
        cost, self._next_bounding = self._cost, self._cost * 9 // 10
        terms = sorted(
            zip(self._weights.tolist(), (-self._wishes).tolist(), strict=True), key=lambda each: each[0]
        )
        light = [each for each in terms if each[0] <= cost]
        if (
            count_clauses([weight for weight, _ in light], cost + 1, _MOST_BOUND_CLAUSES)
            <= _MOST_BOUND_CLAUSES
        ):
            for _, literal in terms[len(light) :]:
                self._add_clause([-literal])
            first = next(self._fresh)
            self._sums = add_up(light, cost + 1, self._fresh, self._add_clause)
            self._solver.prefer(range(-first, -next(self._fresh), -1))
        return bool(self._sums)

    def _false_wish(self) -> int:
        return int(self._wishes[self._false_clause(self._satisfied(self._model))])

    def _exchange(self) -> Iterator[None]:
        """Ask for a false soft clause to hold with all the true ones. Give up a true one from each core."""
        wish = self._false_wish()
        kept = self._chance.permutation(self._wishes[self._satisfied(self._model)]).tolist()
        for _ in range(_MOST_GIVEN_UP):
            refuted = self._solve([wish, *kept], self._model, _DESCENT_CONFLICTS) is False
            core = self._solver.core() if refuted else None
            yield
            if not (core := [each for each in core or () if each != wish]):
                break
            kept.remove(self._chance.choice(core))

    def _descend(self) -> Iterator[None]:
        """Ask directly for a cheaper model. The literals for the sums above the cost are already false."""
        cost = self._cost
        if self._solve([-self._sums[cost]], self._model, _DESCENT_CONFLICTS) is False:
            self._lower_bound = cost
        yield

    def _sideways_moves(self) -> Iterator[None]:
        """Move among equally good models. The encoded cost forbids any that is worse."""
        for _ in range(_SIDEWAYS_MOVES):
            self._solve([self._false_wish()], self._model, _SIDEWAYS_CONFLICTS)
            yield
