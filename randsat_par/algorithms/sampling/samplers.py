"""The samplers: descents in lanes, CaDiCaL with random phases, and the solution of a system of parities."""

import numpy as np

from randsat_par.algorithms.base import Cost
from randsat_par.algorithms.deduction.solutions import Solutions
from randsat_par.algorithms.findings import Drawn
from randsat_par.algorithms.model_sources import Sampler
from randsat_par.algorithms.sampling.propagation import trail_bytes
from randsat_par.algorithms.sampling.space import Landing, Openings, Space
from randsat_par.algorithms.solver_processes import BRIEF_CONFLICTS, plain_clauses, solver_bytes
from randsat_par.external.launch import launch
from randsat_par.formula.cnf import NO_CLAUSES, Cnf, frozen, renamed
from randsat_par.formula.problem import Problem
from randsat_par.jit.compiler import Array
from randsat_par.jit.lanes import LANES, WORDS
from randsat_par.runtime.stop import Stop

_DRAWS_PER_SOLVER = 64
_MOST_FAILURES = 2
_DRAWS_IN_A_BLEND = 8
"""On a feature model of Linux, so many in each unit add nearly a hundredth to the pairs covered."""


class LaneSampler(Sampler):
    name = "lanes"

    def __init__(
        self, space: Space, seed: int, models_per_unit: float, openings: Openings, witness: Array
    ) -> None:
        self._space, self._openings, self._witness = space, openings, witness
        super().__init__(space.problem, seed, models_per_unit)

    def estimate(self) -> Cost:
        return Cost(1e-4 + 5e-8 * self.problem.size, 0, 12 * self.problem.size + trail_bytes(self.problem))

    def draw(self, unit: int, stop: Stop) -> Drawn:
        landing = self.descend(unit, stop)
        return self._space.lifted(unit, landing.rows, landing.alive)

    def descend(self, unit: int, stop: Stop) -> Landing:
        seed, witness = self.settings.seed, frozen(self._witness)
        return self._space.descend(seed, self.name, unit, self._openings, witness, stop, is_trial=False)


class SolverSampler(Sampler):
    """Each unit is a new CaDiCaL with its own order of the variables. Each draw has new random phases."""

    name = "phases"

    def __init__(self, space: Space, seed: int) -> None:
        self._space = space
        super().__init__(space.problem, seed, _DRAWS_PER_SOLVER)

    def estimate(self) -> Cost:
        return Cost(1e-2 + 1e-5 * self.problem.size, 0, 0, solver_bytes(self.problem.cnf))

    def draw(self, unit: int, stop: Stop) -> Drawn:
        models = self.solve(unit, _DRAWS_PER_SOLVER, stop, in_process=False)
        assert models is not None, "a sampler is chosen only for a formula with a model"
        lanes = np.packbits(np.arange(LANES) < len(models), bitorder="little").view(np.int64)
        return self._space.lifted(unit, rows_of(models), lanes)

    def solve(self, unit: int, draws: int, stop: Stop, *, in_process: bool) -> Array | None:
        """Return a line for each model that was found quickly, or None if the problem has no model."""
        cnf, words = self.problem.cnf, -(-self.problem.variables // 64)
        stream = self.stream(unit, cnf.variables + draws * words)
        keys, phases = stream[: cnf.variables] >> np.uint64(1), stream[cnf.variables :].reshape(draws, words)
        keys[self._space.leading] |= np.uint64(1 << 63)  # CaDiCaL decides the highest variables first.
        places = keys.argsort(kind="stable").argsort()
        shuffled = Cnf(cnf.variables, cnf.starts, renamed(cnf.literals, places + 1))
        solver = None if in_process else self.idle_solver()
        solver = solver or launch(
            "external.phased.Phased", "CaDiCaL", solver_bytes(cnf), in_process=in_process
        )
        solver.call(stop, "load", plain_clauses(shuffled))
        models, verdict = list[Array](), None
        for number, bits in enumerate(stop.watch(phases, every=1)):
            values = np.unpackbits(bits.view(np.uint8))[: cnf.variables]
            if verdict := solver.call(stop, "solve", values.tobytes(), BRIEF_CONFLICTS):
                models.append(np.frombuffer(verdict, np.uint8)[places])
            elif verdict is False or number + 1 - len(models) >= _MOST_FAILURES + len(models):
                break
        if in_process:
            solver.close()
        else:
            self.keep_idle(solver)
        return None if verdict is False else np.array(models, np.uint8).reshape(len(models), cnf.variables)


class BlendedSampler(SolverSampler):
    """Lanes that stay near their witnesses, with a few of CaDiCaL's models among them for variety."""

    name = "blend"

    def __init__(self, space: Space, seed: int, lanes: LaneSampler) -> None:
        self._lanes = lanes
        super().__init__(space, seed)
        self.models_per_unit = lanes.models_per_unit

    def estimate(self) -> Cost:
        return self._lanes.cost._replace(process_bytes=solver_bytes(self.problem.cnf))

    def draw(self, unit: int, stop: Stop) -> Drawn:
        rows, alive, *_ = self._lanes.descend(unit, stop)
        models = self.solve(unit, _DRAWS_IN_A_BLEND, stop, in_process=False)
        assert models is not None, "a sampler is chosen only for a formula with a model"
        # The models are spread evenly over the lanes, so that a short sample gets its share of them.
        stride = LANES // _DRAWS_IN_A_BLEND // 8
        octets = rows.view(np.uint8)[:, ::stride][:, : len(models)]
        octets[:] = octets & 0xFE | models.T
        alive.view(np.uint8)[::stride][: len(models)] |= 1
        return self._space.lifted(unit, rows, alive)


def rows_of(models: Array) -> Array:
    """Turn up to 512 lines of values into rows. The models are repeated until they fill the lanes."""
    if not len(models):
        return np.zeros((models.shape[1], WORDS), np.int64)
    period = min(LANES, int(np.lcm(8, len(models))))
    packed = np.packbits(models[np.arange(period) % len(models)].T, axis=1, bitorder="little")
    return np.ascontiguousarray(packed[:, np.arange(8 * WORDS) % (period // 8)]).view(np.int64)


class ParitySampler(Sampler):
    """Random values for the free variables of a system of parities. This sample is uniform."""

    name = "solutions"

    def __init__(self, solutions: Solutions, seed: int) -> None:
        self._solutions = solutions
        super().__init__(Problem(NO_CLAUSES), seed, LANES)

    def estimate(self) -> Cost:
        return Cost(1e-2, 0)

    def draw(self, unit: int, stop: Stop) -> Drawn:
        choices = self.stream(unit, WORDS * len(self._solutions.free)).view(np.int64).reshape(-1, WORDS)
        return Drawn(unit, self._solutions.complete(choices, stop), np.full(WORDS, -1, np.int64))
