"""Choosing a sampler by trial runs. They count conflicts and not seconds, so the seed alone decides."""

import contextlib

import numpy as np

from randsat_par.algorithms.deduction.solutions import solutions_of
from randsat_par.algorithms.model_sources import Sampler
from randsat_par.algorithms.sampling.samplers import (
    BlendedSampler,
    LaneSampler,
    ParitySampler,
    SolverSampler,
    rows_of,
)
from randsat_par.algorithms.sampling.space import (
    NO_WITNESS,
    Landing,
    Openings,
    Space,
    as_witness,
    reduce_for_lanes,
)
from randsat_par.algorithms.solver_processes import fits_in_process
from randsat_par.formula.origin import Origin
from randsat_par.formula.simplify.reduction import Refutation
from randsat_par.jit.compiler import Array
from randsat_par.jit.lanes import lowest_lane, read_lane
from randsat_par.runtime.stop import Stop

# These were tuned on the feature models of the benchmark's part `samples`.
_FEWEST_TRIALS, _MOST_TRIALS = 2, 3
_ENOUGH_ALIVE, _FEWEST_ALIVE = 64, 4
"""The lanes that must outlive a descent to beat CaDiCaL, and to beat a CaDiCaL that often gives up."""
_TRIAL_DRAWS, _FIRST_WITNESSES = 8, 3
_MOST_DEAD_ENDS = 0.3
"""If a larger share of the steps that mend a witness fail, the models stay too near to their witnesses."""
_RARE, _LANES_EACH, _LANES_EACH_WITH_WITNESSES = 1 / 16, 16, 2
"""A literal is an opening if, in some trial, it is true in a smaller share of the models. Each
descent then tries it in so many lanes."""


def parity_sampler(origin: Origin, seed: int, stop: Stop) -> Sampler | Refutation | None:
    """Return None unless the formula is only parities. Its constraints need not have been encoded."""
    if (solutions := solutions_of(origin, np.arange(origin.variables), stop)) is None:
        return None
    return (
        ParitySampler(solutions, seed)
        if solutions.exist
        else Refutation("the parities contradict each other")
    )


def choose_sampler(origin: Origin, shown: Array, seed: int, stop: Stop) -> Sampler | Refutation | None:
    """Return the quickest sampler whose models are varied, or None if the models are hard to find."""
    if isinstance(reduction := reduce_for_lanes(origin, 1, stop), Refutation):
        return reduction
    space, trials = Space(reduction, shown), list[Landing]()
    literals = np.column_stack([2 * space.leading, 2 * space.leading + 1]).ravel()
    for unit in range(_MOST_TRIALS):
        trials.append(space.descend(seed, "trial", unit, _openings(literals, trials), NO_WITNESS, stop))
        if len(trials) >= _FEWEST_TRIALS and _mean_models(trials) >= _ENOUGH_ALIVE:
            return _in_lanes(space, seed, literals, trials)
        if trials[-1].gave_up:
            break
    survivors = [read_lane(each.rows.ravel(), lowest_lane(each.alive)) for each in trials if each.models]
    if sampler := _with_witnesses(space, seed, literals, survivors, stop):
        return sampler
    with contextlib.closing(SolverSampler(space, seed)) as solver:
        models = solver.solve(-1, _TRIAL_DRAWS, stop, in_process=fits_in_process(space.problem.cnf))
    if models is None:
        return Refutation("clause learning has refuted the formula")
    if not survivors and (sampler := _with_witnesses(space, seed, literals, list(models), stop)):
        return sampler
    if len(models) < _TRIAL_DRAWS and _mean_models(trials) >= _FEWEST_ALIVE:
        return _in_lanes(space, seed, literals, trials)
    return solver if 2 * len(models) > _TRIAL_DRAWS else None


def _with_witnesses(
    space: Space, seed: int, literals: Array, models: list[Array], stop: Stop
) -> Sampler | None:
    """Find some models that are easy to mend. A descent from those gives each lane a witness of its own."""
    none, easy, trials = Openings(literals[:0], 1), list[Array](), list[Landing]()
    for unit, model in enumerate(models):
        trial = space.descend(seed, "mending", unit, none, as_witness(rows_of(model[None])), stop)
        if not trial.gave_up and trial.dead_ends <= _MOST_DEAD_ENDS * trial.mended:
            easy.append(model)
            trials.append(trial)
        if len(easy) == _FIRST_WITNESSES or unit > len(easy):
            break
    if not easy:
        return None
    spread = space.descend(
        seed, "witnesses", 0, none, as_witness(rows_of(np.array(easy))), stop, is_trial=False
    )
    openings = Openings(_openings(literals, [trials[0], spread]).literals, _LANES_EACH_WITH_WITNESSES)
    witness = as_witness(spread.rows)
    if space.descend(seed, "witnesses", 1, openings, witness, stop).gave_up:  # Openings cost too much here.
        return BlendedSampler(space, seed, LaneSampler(space, seed, spread.models, none, witness))
    return LaneSampler(space, seed, spread.models, openings, witness)


def _in_lanes(space: Space, seed: int, literals: Array, trials: list[Landing]) -> LaneSampler:
    return LaneSampler(space, seed, _mean_models(trials), _openings(literals, trials), NO_WITNESS)


def _openings(literals: Array, trials: list[Landing]) -> Openings:
    """Choose the literals that the trials have seldom made true. Before any trial, choose them all."""
    rare = [each.frequencies()[literals] < _RARE * each.models for each in trials if each.models]
    return Openings(literals[np.any(rare, axis=0)], _LANES_EACH) if rare else Openings(literals, 1)


def _mean_models(trials: list[Landing]) -> float:
    return sum(each.models for each in trials) / len(trials)
