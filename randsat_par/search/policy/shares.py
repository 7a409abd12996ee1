"""How `auto` shares the time. Every number that steers it stands in this module.

The time goes to three groups: the walks, clause learning, and the exact methods. To work out a share:

1. Find the formula's kind by `kind_of`, and read each algorithm's first weight from the tables.
   With native constraints, `_linear_weights` adds the linear methods and `_beside_rows` lowers the walks.
2. Multiply that by its factor, which `_sat_weights` or `_maxsat_weights` gives, group by group.
3. Divide by the sum of all weights.
4. Raise `cubes` to `_share_of_cubes`. With several workers, raise a solver that should never be paused to the
   share of one worker.
5. Let the algorithm whose end is nearest take time from the others, by `_hurry`.

Shares decide which units run. They never change what a unit does. `scripts/replay` has fitted the early
turns, the walks' factors, and the weights of the lookahead and the deductions. Unless a comment
says otherwise, any other number was measured on the benchmark's files.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from randsat_par.algorithms.base import Limits
from randsat_par.formula.features import Features
from randsat_par.search.policy.history import History, Standing

Weights = dict[str, float]

# Before the search: short cuts, and when to write constraints as clauses.

FIRST_TRY_LITERALS, FIRST_TRY_SWEEPS, FIRST_TRY_SWEEPS_FOR_3_SAT = 4000, 48, 192
"""The first try takes formulas of up to this many literals, and makes this many sweeps. The numbers were set
by hand, so that a try in vain costs about as much as simplifying and planning."""
_TINY_LITERALS = 2000
"""A random formula this small that outlasts the first try is most likely one for the lookahead to refute."""
HEAD_START, HEAD_START_SIZE = "cdcl", 30_000
"""With a spare worker, this algorithm starts as soon as the file is read. The formula must have gates, and
its literals and variables must add up to more than this size."""
_CLAUSES_WRITTEN_AT_ONCE, _SECONDS_PER_WRITTEN_CLAUSE = 50_000, 1e-6
"""If the constraints need more clauses than this, the algorithms that keep them whole go first. They get as
long as it will take to write, simplify and load those clauses. Set by hand."""
_CLAUSES_OF_A_TINY_PROGRAM, _SAT_SECONDS_ON_ROWS, _MAXSAT_SECONDS_ON_ROWS = 3000, 0.1, 1.5
"""On a linear program that is not tiny, those algorithms go first for at least this many seconds."""
LIMITS = Limits(
    circuit_inputs=48,
    elimination_bytes=100 << 20,
    counting_clauses=200_000,
    implied_share=0.02,
    parity_share=0.25,
    parity_length=8,
)
"""The sizes at which an algorithm gives up under `auto`. The class `Limits` explains each number."""


def walk_set_up_seconds(literals: int) -> float:
    """Return the time to build a walk's tables. An algorithm joins once its share would have covered that."""
    return 1.5e-4 + 1.5e-8 * literals


def opening_seconds(features: Features, weights: Weights) -> float:
    """Return how long the first algorithm runs alone: until the next one's share would cover its set-up."""
    if features.random and features.literals <= _TINY_LITERALS:
        return 0
    _, *lesser = weights.values()
    return walk_set_up_seconds(features.literals) * sum(weights.values()) / max(lesser)


def seconds_before_clauses(features: Features, clauses: int) -> float:
    """Return how long to search before the constraints are written, given how many clauses they will make."""
    seconds = clauses * _SECONDS_PER_WRITTEN_CLAUSE * (clauses > _CLAUSES_WRITTEN_AT_ONCE)
    if clauses > _CLAUSES_OF_A_TINY_PROGRAM and _is_linear_program(features):
        return max(seconds, _MAXSAT_SECONDS_ON_ROWS if features.has_soft else _SAT_SECONDS_ON_ROWS)
    return seconds


# First weights.

_SMALL_UNIFORM, _MEDIUM_UNIFORM = 1500, 3000
"""The most variables of a small and of a medium 3-SAT formula. With longer clauses it counts as larger."""
_SMALL_STRUCTURED = 1000
"""The most variables of a small structured formula."""
_LONG_CLAUSES = 4
"""A formula whose clauses are longer than this, on average, is of the kind "long clauses"."""
_MOST_VARIABLES = {"sweep": 1 << 18, "lookahead": 50_000, "cubes": 50_000}
"""With more variables, these algorithms stay out. The lanes of `sweep` would outgrow every cache, and one
node of the lookahead would take longer than a batch."""
_LARGEST_RANDOM = 50_000
"""On a random formula with more variables, `cdcl` stays out too."""
_SURVEY_VARIABLES, _SURVEY_LENGTH, _SURVEY_DENSITY = 1500, 5, 0.92
"""Surveys beat a walk only on a large formula of short clauses, whose models lie in clusters."""
WEIGHT_IF_BEGUN = 2
"""The weight of an algorithm that the tables leave out, but that has begun in this search or a checkpoint."""

# The 512 short walks of `sweep` win on small formulas, and one long walk wins on large ones. On structured
# formulas `ddfw` does best, because it weighs the clauses that stay false.
# fmt: off
_PLAIN_WALKS =          ("sweep", "probsat", "walksat", "ddfw")
_WALKS = {
    "small uniform":    (     95,         1,         1,      1),
    "medium uniform":   (     35,        55,         6,      2),
    "large uniform":    (      1,        93,         4,      1),
    "small structured": (     22,         1,         4,     33),
    "large structured": (      7,         1,         2,     52),
    "long clauses":     (     45,         5,         1,      7),
    "all pairs":        (     28,         9,         3,     18),
    "mostly pairs":     (      4,         1,         4,     51),
}
_SURVEY = {"medium uniform": 600, "large uniform": 1500}
_OTHERS =               ("xorwalk", "cardwalk", "lookahead", "cdcl", "circuit", "parity", "counting")
_OTHER_WEIGHTS: dict[str, tuple[float, ...]] = {
    "random":           (        0,          2,           3,      2,         0,        0,          0),
    "uniform":          (        0,          2,         2.3,     66,         1,      130,          3),
    "pairs":            (        0,          2,         6.5,     40,         2,        3,         18),
    "encoding":         (        2,          2,         1.6,     40,         6,        3,          3),
}
_WEIGHTED_WALKS =       ("weighting", "anneal", "sweep", "minsum")
_MAXSAT =               (*_WEIGHTED_WALKS,                         "cdcl", "rc2", "exhaustive")
_MAXSAT_WEIGHTS = {
    "small uniform":    (          4,       61,      33,        0,      2,     2,            2),
    "small cover":      (         25,        8,      10,       55,      2,     2,            2),
    "small all soft":   (         65,       13,       7,        0,     15,     2,            2),
    "small encoding":   (         60,        1,       4,        0,     35,     2,            2),
    "large uniform":    (          4,       94,       0,        0,      2,     2,            2),
    "large cover":      (         20,       20,       0,       58,      2,     2,            2),
    "large all soft":   (         65,       20,       0,        0,     15,     2,            2),
    "large encoding":   (         60,        5,       0,        0,     35,     2,            2),
}
_LINEAR =               ("rowwalk", "highs", "branch", "lns")
_LINEAR_WEIGHTS = {
    "SAT, weighted rows":   (   30,      70,       25,     0),
    "SAT, plain bounds":    (   45,      20,        6,     0),
    "MaxSAT, rows":         (   15,      45,       25,    15),
    "MaxSAT, clauses":      (    0,      10,        8,     6),
}
# fmt: on
_ON_CONSTRAINTS: Weights = {"cardwalk": 2, "xorwalk": 2, "parity": 3, "counting": 3}
"""The first weights while the constraints have not yet been written as clauses."""
_RC2_ON_A_COST_LIMIT = 120
"""The first weight of `rc2` in SAT. It runs only where the formula `has_cost_limit`."""
_MOSTLY_ROWS = 0.5
"""A formula counts as a linear program once this share of its literals stands in rows."""
_MOST_LITERALS_AS_ROWS = 300_000
"""A larger MaxSAT formula of plain clauses is too large for the linear methods."""
_LANE_VARIABLES, _LANE_LITERALS, _LANE_WEIGHT_SPREAD = 2500, 100_000, 1000
"""A weighted formula is small up to these limits. The best of 512 short walks then rivals one long walk."""


def kind_of(features: Features) -> str:
    """Return the formula's line in the table of walks, or in that of MaxSAT."""
    if features.has_soft:
        sizes = features.variables / _LANE_VARIABLES, features.literals / _LANE_LITERALS
        size = "small" if max(*sizes, features.weight_spread / _LANE_WEIGHT_SPREAD) <= 1 else "large"
        if features.regular:
            return f"{size} {'cover' if features.has_hard else 'uniform'}"
        return f"{size} {'encoding' if features.has_hard else 'all soft'}"
    if features.uniform:
        scaled = features.variables * (features.mean_length - 2)
        size = "small" if scaled < _SMALL_UNIFORM else "medium" if scaled <= _MEDIUM_UNIFORM else "large"
        return f"{size} uniform"
    if features.mostly_pairs:
        return "all pairs" if features.all_pairs else "mostly pairs"
    if features.mean_length > _LONG_CLAUSES:
        return "long clauses"
    return "small structured" if features.variables <= _SMALL_STRUCTURED else "large structured"


def first_weights(
    features: Features, *, error_bound: bool = False, inherited: Iterable[str] = (), most_workers: float = 1
) -> Weights:
    """Return the algorithms for a formula of clauses. The first one opens the search alone."""
    kind = kind_of(features)
    if features.has_soft:
        on_clauses: Weights = dict(zip(_MAXSAT, _MAXSAT_WEIGHTS[kind], strict=True))
        return _heaviest_first(_beside_rows(on_clauses, features) | _linear_weights(features))
    if features.longest <= 2 or error_bound:
        return {"scc" if features.longest <= 2 else "schoening": 1}
    weights: Weights = dict(zip(_PLAIN_WALKS, _WALKS[kind], strict=True))
    large = features.variables >= _SURVEY_VARIABLES and features.mean_length <= _SURVEY_LENGTH
    weights["survey"] = _SURVEY.get(kind, 0) * (large and features.density > _SURVEY_DENSITY)
    # On an encoding walksat opens, because it is the quickest to set up.
    opener = max(weights, key=weights.__getitem__) if features.uniform else "walksat"
    line = "uniform" if features.uniform else "pairs" if features.mostly_pairs else "encoding"
    weights |= dict(zip(_OTHERS, _OTHER_WEIGHTS["random" if features.random else line], strict=True))
    weights = _beside_rows(weights, features) | _linear_weights(features)
    weights["cdcl"] *= not (features.random and features.variables > _LARGEST_RANDOM)
    if most_workers > 1 and not features.random:
        weights["cubes"] = _CUBES_WEIGHT
    weights |= {name: WEIGHT_IF_BEGUN for name in inherited if name not in weights}
    weights |= {name: 0 for name, most in _MOST_VARIABLES.items() if features.variables > most}
    return {opener: weights[opener]} | _heaviest_first(weights)


def weights_on_constraints(features: Features) -> Weights:
    """Return the algorithms for a formula whose constraints have not been written as clauses."""
    weights = ({} if features.has_soft else _ON_CONSTRAINTS) | _linear_weights(features)
    return {name: weight for name, weight in weights.items() if weight}


def _linear_weights(features: Features) -> Weights:
    if features.row_share:
        line = (
            "rows" if features.has_soft else "weighted rows" if features.has_weighted_rows else "plain bounds"
        )
    elif features.has_soft and features.has_hard and features.literals <= _MOST_LITERALS_AS_ROWS:
        line = "clauses"
    else:
        return {}
    weights = _LINEAR_WEIGHTS[f"{'MaxSAT' if features.has_soft else 'SAT'}, {line}"]
    for_cores = features.has_cost_limit and not features.has_soft
    return dict(zip(_LINEAR, weights, strict=True)) | ({"rc2": _RC2_ON_A_COST_LIMIT} if for_cores else {})


def _linearity(features: Features) -> float:
    """Return 0 for plain clauses, 1 for a linear program, and a number between them for a mixture."""
    return min(1, features.row_share / _MOSTLY_ROWS)


def _is_linear_program(features: Features) -> bool:
    return _linearity(features) == 1 and (features.has_weighted_rows or features.has_soft)


_LEAST_FOR_WALKS, _LEAST_FOR_POLISHING = 0.03, 0.15
"""In a linear program, the walks on clauses and the polishing by `cdcl` keep only this share of their
weights, because the clauses hide the arithmetic."""


def _beside_rows(weights: Weights, features: Features) -> Weights:
    """Lower the weights of the searches on clauses, the more so the more of the formula stands in rows."""
    least = dict.fromkeys(_WEIGHTED_WALKS if features.has_soft else _PLAIN_WALKS, _LEAST_FOR_WALKS)
    least |= {"cdcl": _LEAST_FOR_POLISHING} if features.has_soft else {}
    return {name: each * least.get(name, 1) ** _linearity(features) for name, each in weights.items()}


def _heaviest_first(weights: Weights) -> Weights:
    return {name: weights[name] for name in sorted(weights, key=lambda name: -weights[name]) if weights[name]}


# The shares, as the search goes on.


def shares(features: Features, history: History) -> Weights:
    """Return a share for each member. They add up to 1, unless no member is left."""
    weights, unpaused = (_maxsat_weights if features.has_soft else _sat_weights)(features, history)
    if not any(weights.values()):  # Those that are left need wait for nobody.
        weights = {name: member.weight for name, member in history.members.items()}
    _scale(weights, weights, 1)
    if "cubes" in weights:
        _raise(weights, "cubes", weights, _share_of_cubes(features, history))
    for name in unpaused if history.workers > 1 else ():
        _raise(weights, name, [each for each in weights if each != "cubes"], 1 / history.workers)
    _hurry(weights, features, history)
    return weights


_EAGERNESS, _MOST_FOR_ONE = 19, 0.97
"""An algorithm gets half of the time once it needs no more than so many times what the search has had, and up
to 97% later. The recorded runs are too short to show the harm of a higher number."""
_ATTEMPTS_OF_COUNTING = 8
"""`counting` says when its attempt will end, and most attempts fail. So its figure counts this many times."""


def _hurry(weights: Weights, features: Features, history: History) -> None:
    """Give more to the algorithm whose end is nearest.

    A solver that learns clauses may be about to end too. So where it has a worker to itself, it gives up time
    only to an exact figure.
    """
    members = history.members
    ends = {name: _seconds_left(name, features, history) for name in members}
    if (first := min(ends, key=ends.__getitem__, default=None)) is None or not weights[first]:
        return
    urgency = _MOST_FOR_ONE / (1 + min(ends[first] / (_EAGERNESS * history.spent + 1e-9), 1e9) ** 2)
    takes_from_all = members[first].outlook.exact or (history.workers == 1 and not features.has_soft)
    busy = {
        name
        for name in members
        if members[name].resident and (name not in _EARLY_TURNS or ends[name] < math.inf)
    }
    givers = [name for name in members if takes_from_all or name == first or name not in busy]
    _raise(weights, first, givers, urgency * sum(weights[name] for name in givers))


def _seconds_left(name: str, features: Features, history: History) -> float:
    """Return when a member expects to end. For RC2 that is known only from the pace of its lower bound."""
    member = history.members[name]
    if name == "rc2" and features.has_soft and _hope_of_rc2(features, history) < 1:
        return member.seconds_to_close_gap
    return member.outlook.seconds_left * (_ATTEMPTS_OF_COUNTING if name == "counting" else 1)


def _scale(weights: Weights, some: Collection[str], total: float) -> None:
    """Make some weights add up to a total, unless they are all 0."""
    before = sum(weights[name] for name in some) or 1
    for name in some:
        weights[name] = weights[name] / before * total


def _raise(weights: Weights, name: str, givers: Collection[str], least: float) -> None:
    if (extra := least - weights[name]) > 0:
        others = [each for each in givers if each != name]
        _scale(weights, others, max(0, sum(weights[each] for each in others) - extra))
        weights[name] = least


def _divide(total: float, claims: Weights) -> Weights:
    _scale(claims, claims, total)
    return claims


# SAT.

_ROW_WALKS = "cardwalk", "rowwalk"


class _EarlyTurn(NamedTuple):
    """An algorithm that suits a formula mostly shows it at once, so its weight starts high and falls."""

    gain: float
    """What is added to its factor at first."""
    set_ups: float
    """Half of that gain is left once the algorithm has run for this many times its set-up."""

    def gain_after(self, seconds: float, set_up_seconds: float) -> float:
        return self.gain / (1 + min(seconds / (self.set_ups * set_up_seconds + 1e-9), 1e9) ** 2)


_EARLY_TURNS = {
    "walks": _EarlyTurn(1.5, 32),
    "lookahead": _EarlyTurn(57, 6.7),
    "circuit": _EarlyTurn(51, 1.5),
    "parity": _EarlyTurn(7.6, 1.9),
    "counting": _EarlyTurn(15, 8.1),
}
_EARLY_LITERALS, _EARLY_LITERALS_BESIDE_A_SOLVER = 8800, 300_000
"""The exact methods seldom end early on a large formula, so this many literals halve their gains. With
several workers their turns cost the first solver nothing. The second number was set by hand."""
_WALKS_BESIDE_A_SOLVER = _EarlyTurn(3, 400)
"""With several workers the first solver has one to itself, and the walks go before a second. Set by hand."""


def _sat_weights(features: Features, history: History) -> tuple[Weights, list[str]]:
    """Return the weights, and the members that should never be paused."""
    members = history.members
    walks = {name: members[name] for name in _PLAIN_WALKS if name in members}
    # False rows are no measure of false clauses, so the best of those who count rows is left out.
    fewest_false = min(
        (member.best for name, member in members.items() if name not in _ROW_WALKS), default=math.inf
    )
    total = sum(walk.weight for walk in walks.values()) * _walks_factor(features, history, fewest_false)
    weights = _divide(
        total, {name: walk.weight * _closeness(features, walk, fewest_false) for name, walk in walks.items()}
    )
    for name in members.keys() - walks.keys():
        weights[name] = members[name].weight * _factor(name, features, history)
    leads = not features.random and (features.has_gates or fewest_false > _NEAR)
    leads &= not (_is_linear_program(features) and "highs" in members)
    return weights, ["cdcl"] if weights.get("cdcl") and (leads or members["cdcl"].head_start) else []


_SURVEY_TRIES = 2
"""After this many failed tries, the surveys' weight has halved."""
_XORWALK_GROWTH = 20
"""If xorwalk does not drop out at once, no other walk comes near it, so its weight grows with the age."""
_MOST_FACTOR_OF_UNTRIED_XORWALK = 10
"""With several workers it grows this far before xorwalk has begun, so that its set-up is covered soon."""
_CARDWALK_FACTOR, _CARDWALK_SECONDS = 20, 5.0
"""cardwalk starts with this factor, which halves in this many seconds. Set by hand, on KNF files."""
_RC2_GROWTH_SECONDS, _MOST_FACTOR_OF_RC2 = 0.5, 8
"""The walks have their successes early. So where the first solver has a worker of its own, the factor of
`rc2` rises by 1 in each such period. Set by hand, on KNF files."""


def _factor(name: str, features: Features, history: History) -> float:
    member = history.members[name]
    if name in _LINEAR:
        return _linear_factor(name, features, history)
    if name == "survey":
        return 1 / (1 + member.tries / _SURVEY_TRIES)
    if name == "cardwalk":
        return _CARDWALK_FACTOR / (1 + history.age / _CARDWALK_SECONDS)
    if name == "rc2" and history.workers > 1:
        return min(1 + history.age / _RC2_GROWTH_SECONDS, _MOST_FACTOR_OF_RC2)
    if name == "xorwalk":
        grown = 1 + _XORWALK_GROWTH * history.age**2
        if member.best < math.inf:
            return grown
        if history.workers > 1:
            return min(grown, _MOST_FACTOR_OF_UNTRIED_XORWALK)
    if name in _EARLY_TURNS and not _is_linear_program(features):
        set_up = max(member.set_up_seconds, walk_set_up_seconds(features.literals))
        gain = _EARLY_TURNS[name].gain_after(member.progress.seconds, set_up)
        halving = _EARLY_LITERALS_BESIDE_A_SOLVER if history.workers > 1 else _EARLY_LITERALS
        return 1 + gain / (1 + features.literals / halving)
    return name != "cubes"


# SAT: the plain walks.

_NEAR = 10
"""With this many false clauses, the walks count as halfway between far from a model and near one."""
_LEAST_CLOSENESS = 0.1
"""A walk that is far behind the best walk still keeps this share of its weight."""
_WALKS_ON_AN_ENCODING, _WALKS_ON_GATES = 0.53, 0.051
"""The walks' lasting factors. They soon satisfy all but one clause of a circuit, and seldom the last."""
_LEAST_ON_A_PUZZLE = 0.8
"""A small formula may be a puzzle, which a walk solves in the end and no solver does. So near a model and
with several workers, the walks' factor never falls below this."""


def _walks_factor(features: Features, history: History, fewest_false: float) -> float:
    if features.random:
        return 1
    seconds = sum(each.progress.seconds for name, each in history.members.items() if name in _PLAIN_WALKS)
    turn = _WALKS_BESIDE_A_SOLVER if history.workers > 1 else _EARLY_TURNS["walks"]
    factor = _WALKS_ON_GATES if features.has_gates else _WALKS_ON_AN_ENCODING
    factor += turn.gain_after(seconds, walk_set_up_seconds(features.literals))
    if history.workers > 1 and kind_of(features).startswith("small"):
        return max(factor, _LEAST_ON_A_PUZZLE / (1 + (fewest_false / _NEAR) ** 2))
    return factor


def _closeness(features: Features, walk: Standing, fewest_false: float) -> float:
    """On an encoding, the walk that has come closest to a model gets most of the walks' time."""
    if features.random or walk.best == math.inf:
        return 1
    return max(((fewest_false + 1) / (walk.best + 1)) ** 2, _LEAST_CLOSENESS)


# SAT: cube and conquer. The numbers were set by hand, with the benchmark's part `cluster` as a guide.

_CUBES_WEIGHT = 0.01
"""The weight only makes `cubes` a member. Its share comes from `_share_of_cubes`."""
_CUBES_WAIT_SECONDS = 6.0
"""`cubes` starts once all the workers together have spent this long, and its share of that covers its first
split. Neither that split nor an attempt at a cube can be cut short, so even a tiny share costs seconds."""
_SPLIT_SECONDS, _SPLIT_SECONDS_PER_LITERAL = 0.5, 3.5e-5
"""The first split of an encoding takes about this long. Measured on application and KNF files."""
_MANY_WORKERS = 16
"""With fewer workers, `cubes` gains less. The trial's share and the horizon then shrink in proportion."""
_TRIAL_SHARE, _LEAST_TRIAL_SHARE, _TRIAL_SECONDS = 0.4, 0.05, 20.0
"""The trial is the first units of `cubes`, which give the estimate. Its share has halved after so long."""
_CUBES_HORIZON = 30
"""`cubes` gets half of its highest share once that would end it within this many times the search's age."""
_WORKERS_KEPT, _SHARE_KEPT = 1.1, 0.1
"""The others keep the larger of these, because a walk or Kissat may still be the first to answer."""


def _share_of_cubes(features: Features, history: History) -> float:
    """Further copies of a solver hardly shorten a refutation, so `cubes` gets their workers if it can end."""
    scale = min(1, history.workers / _MANY_WORKERS)
    is_encoding = features.has_gates or features.mostly_pairs
    split = (_SPLIT_SECONDS + _SPLIT_SECONDS_PER_LITERAL * features.literals) * is_encoding
    if history.spent < max(_CUBES_WAIT_SECONDS, split / (_TRIAL_SHARE * scale)):
        return 0
    sure_ends = [each.outlook.seconds_left for each in history.members.values() if each.outlook.exact]
    if min(sure_ends, default=math.inf) < _EAGERNESS * history.spent:
        return 0
    trial = max(_LEAST_TRIAL_SHARE, _TRIAL_SHARE * scale / (1 + history.age / _TRIAL_SECONDS))
    most = 1 - max(_WORKERS_KEPT / max(2, history.workers), _SHARE_KEPT)
    seconds_left = history.members["cubes"].outlook.seconds_left / (most * history.workers)
    distance = seconds_left / (_CUBES_HORIZON * scale * history.age)
    return max(trial, most / (1 + min(distance, 1e9) ** 2))


# MaxSAT. The numbers were measured on the benchmark's weighted formulas.

_FAVOUR = 3
"""A walk that has just improved the best model gains this many times its weight, from the other walks."""
_STUCK_SECONDS = 0.5
"""RC2's factor has halved once it has worked this long on one lower bound. The factor of polishing rises by 1
in each such period."""
_MOST_FACTOR_BY_AGE, _FACTOR_IF_LEADING = 5, 4
"""Polishing gains at most the first factor by age, and the second on top if it found the best model."""
_STARTS_TO_POLISH = 0.5
"""Polishing begins once its share of the time so far is this many times what its solver needs to start."""
_RC2_HIGH, _RC2_LOW = 90, 2.5
"""These factors give RC2 two thirds of the time, and a twentieth."""
_RC2_STARTS, _RC2_STARTS_IF_REGULAR = 0.25, 3
"""RC2 waits until the search has run this many times as long as RC2 needs to start."""
_NEAR_GAP = 8
"""On a regular formula, a gap of this many mean weights between the bounds halves the hope in RC2."""
_LAST_STEPS, _FACTOR_FOR_THE_LAST_STEPS = 4, 8
"""RC2 gains up to this factor when the best model stays the same, and the gap is within so many mean weights.
Each step takes it longer than the last, but few are left."""
_LEAST_HOPE_ON_ROWS = 0.2
"""The hope in RC2 on a linear program, where `branch` usually proves more."""
_STALLED = 4
"""The walks have stalled once the search is this many times as old as at their last improvement."""


def _maxsat_weights(features: Features, history: History) -> tuple[Weights, list[str]]:
    members = history.members
    weights = {name: member.weight for name, member in members.items()}
    walks = [name for name in _WEIGHTED_WALKS if name in members]
    claims = {name: weights[name] * (1 + _FAVOUR * _recency(members[name], history)) for name in walks}
    weights |= _divide(sum(weights[name] for name in walks), claims)
    for name in members.keys() & set(_LINEAR):
        weights[name] *= _linear_factor(name, features, history)
    if "cdcl" in members:
        weights["cdcl"] *= _polishing_factor(members["cdcl"], features, history)
    if "rc2" in members:
        weights["rc2"] *= _rc2_factor(members["rc2"], features, history)
    in_earnest = weights.get("rc2") and members["rc2"].start_seconds and _hope_of_rc2(features, history) == 1
    return weights, ["rc2"] if in_earnest else []


def _recency(member: Standing, history: History) -> float:
    """Return 1 just after the member has improved the best model, and less as the search ages."""
    return member.improved_at / (history.age + 1e-9)


def _polishing_factor(member: Standing, features: Features, history: History) -> float:
    """The walks have their successes early. Polishing gains as the search ages, and while it leads."""
    first_share = member.weight / sum(each.weight for each in history.members.values())
    if history.spent * first_share < _STARTS_TO_POLISH * member.start_seconds:
        return 0
    by_age = 1 if features.regular else min(1 + history.age / _STUCK_SECONDS, _MOST_FACTOR_BY_AGE)
    return by_age * (
        1 + _FACTOR_IF_LEADING * _recency(member, history) * (member.improved_at == history.improved_at)
    )


def _rc2_factor(member: Standing, features: Features, history: History) -> float:
    if not member.start_seconds:  # On a tiny formula its first moments run in this process, at no cost.
        return _RC2_HIGH / 2
    if history.spent < member.start_seconds * (_RC2_STARTS_IF_REGULAR if features.regular else _RC2_STARTS):
        return 0
    stuck = 1 + member.seconds_on_bound / _STUCK_SECONDS
    factor = _RC2_HIGH * (_hope_of_rc2(features, history) / max(1, history.workers)) ** 2 / stuck
    if history.workers == 1 and not features.row_share:
        nearness = 1 / (1 + (history.gap / features.mean_weight / _LAST_STEPS) ** 2)
        factor *= 1 + _FACTOR_FOR_THE_LAST_STEPS * nearness * _standstill(history)
    return max(_RC2_LOW, factor)


def _standstill(history: History) -> float:
    """Return the share of the search's age that has passed since the best model last improved."""
    return max(0, 1 - history.improved_at / (history.age + 1e-9))


def _hope_of_rc2(features: Features, history: History) -> float:
    """On a regular formula RC2 must earn its time, by closing the gap or because the walks have stalled."""
    if features.row_share:
        return float(_LEAST_HOPE_ON_ROWS ** _linearity(features))
    if not features.regular or history.age > _STALLED * history.improved_at:
        return 1
    return 1 / (1 + (history.gap / features.mean_weight / _NEAR_GAP) ** 2)


# The linear methods, in SAT and MaxSAT. The numbers were measured on half of the benchmark's OPB files.

_LINEAR_WAIT_SECONDS, _WAIT_SECONDS_ON_WEIGHTED_ROWS, _LNS_WAIT_SECONDS = 0.4, 0.06, 0.8
"""The quick searches go first, so HiGHS starts only after this many seconds. On rows with costs it starts at
once."""
_WAIT_SECONDS_PER_CLAUSE_LITERAL = 3e-5
"""On plain clauses the linear methods seldom help, and their first steps cannot be cut short. So they also
wait until the workers together have spent this long for each literal."""
_WAIT_SECONDS_ON_AN_ENCODING = 4.0
"""Those first steps stop a single worker for about 0.4 s, so it waits this long on an encoding."""
_FACTOR_FOR_THE_PROOF, _FACTOR_IF_SETTLED = 8, 0.1
"""Once HiGHS believes that it has finished, `branch` gets the first factor, and the others the second."""
_SMALL_GAP = 0.02
"""Only `branch` can prove an optimum. Its factor also rises towards the one for the proof while the best
model stays the same, if the gap between the bounds is well below this share of the cost."""
_LINEAR_SECONDS = 3.0
"""A linear method's factor halves in this many seconds. On rows with weights or costs, those of `highs` and
`branch` do not fall."""


def _linear_factor(name: str, features: Features, history: History) -> float:
    has_arithmetic = features.row_share and (features.has_soft or features.has_weighted_rows)
    wait = (
        _WAIT_SECONDS_ON_WEIGHTED_ROWS * (not features.has_soft) if has_arithmetic else _LINEAR_WAIT_SECONDS
    )
    if history.age < {"rowwalk": 0, "lns": _LNS_WAIT_SECONDS}.get(name, wait):
        return 0
    if not features.row_share and history.spent < _wait_on_clauses(features, history):
        return 0
    if "highs" in history.gave_up:
        return _FACTOR_FOR_THE_PROOF if name == "branch" else _FACTOR_IF_SETTLED
    steady = has_arithmetic and name in ("highs", "branch")
    factor = 1 if steady else 1 / (1 + history.age / _LINEAR_SECONDS)
    if features.has_soft:
        factor += _FAVOUR * _recency(history.members[name], history) ** 2
        factor += _FACTOR_FOR_THE_PROOF * _ripeness(history) * (name == "branch")
    return factor


def _wait_on_clauses(features: Features, history: History) -> float:
    least = _WAIT_SECONDS_ON_AN_ENCODING * (history.workers == 1 and not features.regular)
    return max(least, _WAIT_SECONDS_PER_CLAUSE_LITERAL * features.literals)


def _ripeness(history: History) -> float:
    """Return nearly 1 when the best model has long stayed the same, and the lower bound is close below it."""
    best = min(member.best for member in history.members.values())
    if not history.gap < best < math.inf:
        return 0
    return _standstill(history) / (1 + (history.gap / best / _SMALL_GAP) ** 2)
