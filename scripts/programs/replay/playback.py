"""What `auto` would take on one worker, by the present policy and a recording.

The members share the time smoothly, and each goes as it did alone. That leaves out the engine's own costs,
and any second start with the units that `parity` has derived.
"""

import bisect
import collections
import math
from collections.abc import Iterable
from typing import NamedTuple

from randsat_par.algorithms.outlook import Outlook, WorkDone
from randsat_par.search.policy import shares
from randsat_par.search.policy.history import History, Standing
from replay.record import SEEDED, Recording, Run

_CALL_SECONDS = 5e-4
"""About what a call costs whatever the algorithm."""
_FIRST_STEP, _GROWTH, _MOST_SECONDS = 1e-3, 0.25, 30.0
"""The shares are revised whenever the search has aged by a quarter."""
_NEARLY_0 = 1e-9


class Score(NamedTuple):
    """A family's seconds, as the sum over its files and the mean over the seeds."""

    auto: float
    best: float
    algorithm: str
    """The one that is best on the family as a whole."""

    @property
    def ratio(self) -> float:
        return self.auto / self.best


def _standing(run: Run, seconds: float, weight: float) -> Standing:
    """Past the end of the recording, the algorithm gets nowhere and expects nothing."""
    place = bisect.bisect_right(run.standings, seconds, key=lambda each: each.progress.seconds)
    last = run.standings[place - 1]
    outlook = last.outlook if place < len(run.standings) else Outlook()
    return Standing(weight, WorkDone(seconds), outlook, *last[3:])


def _seconds_of_portfolio(recording: Recording, runs: dict[str, Run]) -> float:
    features = recording.features
    weights = {name: each for name, each in shares.first_weights(features).items() if name in runs}
    set_up = shares.walk_set_up_seconds(features.literals)
    # A member starts once its share would have covered its set-up, so until then it has a negative time.
    had = {name: -max(set_up, runs[name].standings[0].set_up_seconds) for name in weights}
    leader = next(iter(weights))
    age = had[leader] = shares.opening_seconds(features, weights)
    if runs[leader].answer_at <= age:  # It has run alone so far.
        return runs[leader].answer_at
    while had and age < _MOST_SECONDS:
        members = {name: _standing(runs[name], max(0, had[name]), weights[name]) for name in had}
        by_name = shares.shares(features, History(age, 1, members))
        running = sum(share for name, share in by_name.items() if had[name] >= 0) or _NEARLY_0
        rates = {name: share / running for name, share in by_name.items() if share}
        turns = {
            name: 0 if had[name] < 0 else min(runs[name].answer_at, runs[name].leaves_at) for name in rates
        }
        waits = {name: (turns[name] - had[name]) / rate for name, rate in rates.items()}
        first = min(waits, key=waits.__getitem__)
        age += (step := min(waits[first], max(_FIRST_STEP, _GROWTH * age)))
        is_starting = had[first] < 0
        for name, rate in rates.items():
            had[name] += rate * step
        if step < waits[first]:
            continue
        had[first] = turns[first]
        if is_starting:  # Its first batch sets it up, and is not interrupted.
            had[first] = runs[first].standings[1].progress.seconds
            age += had[first]
        if had[first] >= runs[first].answer_at:
            return age
        if had[first] >= runs[first].leaves_at:
            del had[first]
    return _MOST_SECONDS


def seconds_of_auto(recording: Recording) -> float:
    each_seed = [
        tried + (0 if found else recording.set_up_seconds + _seconds_of_portfolio(recording, runs))
        for (tried, found), runs in zip(recording.first_tries, recording.runs, strict=True)
    ]
    return _CALL_SECONDS + sum(each_seed) / len(each_seed)


def seconds_alone(recording: Recording, name: str) -> float:
    """A run that was cut off counts four times its time.

    One that gave up never ends, and nor does a walk on an unsatisfiable formula.
    """
    if name in SEEDED and any(run.refutes for run in recording.runs[0].values()):
        return _MOST_SECONDS
    total = 0.0
    for runs in recording.runs:
        if (run := runs.get(name)) is None or run.leaves_at < math.inf:
            return _MOST_SECONDS
        total += run.answer_at if run.answer_at < math.inf else 4 * run.seconds
    return _CALL_SECONDS + recording.set_up_seconds + total / len(recording.runs)


def with_ends_guessed(recording: Recording) -> Recording:
    """A walk that was cut off needs as long again as it took for each model with all the seeds together."""
    seeds = [dict(runs) for runs in recording.runs]
    for name in set(SEEDED) & seeds[0].keys():
        own = [runs[name] for runs in seeds]
        if models := sum(run.answer_at < math.inf for run in own):
            mean = sum(run.seconds for run in own) / models
            for runs, run in zip(seeds, own, strict=True):
                if run.leaves_at == math.inf:
                    runs[name] = run._replace(answer_at=min(run.answer_at, run.seconds + mean))
    return recording._replace(runs=seeds)


def by_family(recordings: Iterable[Recording]) -> dict[str, list[Recording]]:
    families = collections.defaultdict(list)
    for recording in recordings:
        families[recording.family].append(with_ends_guessed(recording))
    return dict(sorted(families.items()))


def score(family: list[Recording]) -> Score:
    names = {name for each in family for name, run in each.runs[0].items() if run.answer_at < math.inf}
    alone = min((sum(seconds_alone(each, name) for each in family), name) for name in names)
    return Score(sum(map(seconds_of_auto, family)), *alone)
