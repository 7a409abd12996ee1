"""Samples beside CMSGen, backbones and lists beside loops on PySAT, and counts beside Ganak.

Each side starts from the same lists of clauses, and is kept to one core.
"""

import itertools
import json
import math
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmark.bench import Bench, heading, row
from benchmark.solvers import PEER_PYTHON, one_core
from randsat_par import Formula, backbone, count_models, iter_models, read_dimacs, sample_models
from randsat_par.formula.generate import random_formula
from randsat_par.jit.compiler import Array

_PEER = Path(__file__).parents[1] / "models_peer.py"
_SAMPLES, _COVERING, _PAIRS = 10_000, 1000, 1_000_000
_BACKBONE_SECONDS, _COUNT_SECONDS = 15, 25
_GROUP = 1400


class _Model(NamedTuple):
    name: str
    clauses: list[list[int]]
    variables: int
    file: Path

    def formula(self) -> Formula:
        return Formula(self.clauses, self.variables)

    def ask_peer(self, question: str, *arguments: object, seconds: float = 600) -> tuple[float, Any] | None:
        """Return the peer's seconds and its answer, or None at the time limit."""
        command = [PEER_PYTHON, str(_PEER), question, str(self.file), *map(str, arguments)]
        try:
            done = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=seconds + 1)
        except subprocess.TimeoutExpired:
            return None
        spent, answer = json.loads(done.stdout.splitlines()[-1])
        return (spent, answer) if spent <= seconds else None


def _model(bench: Bench, name: str, formula: Formula) -> _Model:
    model = _Model(name, list(map(list, formula)), formula.num_variables, bench.scratch / "model.cnf")
    model.formula().write_dimacs(model.file)
    return model


def _feature_models(bench: Bench) -> Iterator[_Model]:
    files = sorted(bench.corpus.glob("features/*.cnf*")) + sorted(bench.corpus.glob("applications/fm-*.cnf*"))
    with one_core():
        for file in files:
            if (name := file.name.split(".")[0]) in (bench.families or [name]):
                yield _model(bench, name, read_dimacs(file))


def _timed(call: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    outcome = call()
    return time.perf_counter() - began, outcome


def _on(model: _Model, call: Callable[..., Any], *arguments: object, **keywords: Any) -> tuple[float, Any]:
    return _timed(lambda: call(model.formula(), *arguments, workers=1, seed=1, **keywords))


def _load_kernels() -> None:
    clauses = [[1, 2, 3], [-1, -2], [4]]
    assert backbone(clauses) == [4] and count_models(clauses) == len(list(iter_models(clauses))) == 5


def _pairs_covered(table: Array) -> float:
    """Return the share of some random pairs of literals that are true together in a line of the table."""
    true = np.packbits(np.ascontiguousarray(np.concatenate([table, ~table], axis=1).T), axis=1)
    one, other = np.random.default_rng(1).integers(len(true), size=(2, _PAIRS))
    return float((true[one] & true[other]).any(axis=1).mean())


def _peers_sample(bench: Bench, model: _Model, count: int, kept: int) -> tuple[float, Array]:
    answer = model.ask_peer("sample", count, kept, path := bench.scratch / "sample")
    assert answer is not None
    return answer[0], np.fromfile(path, bool).reshape(kept, -1)


def samples(bench: Bench) -> None:
    _load_kernels()
    heading("10,000 samples", "Seconds", "CMSGen, seconds", "Times faster", "Pairs covered, over CMSGen's")
    ratios = []
    for model in _feature_models(bench):
        theirs, peers_table = _peers_sample(bench, model, _SAMPLES, _COVERING)
        ours, table = _on(model, sample_models, _SAMPLES)
        ratios.append(theirs / ours)
        covered = _pairs_covered(table[:_COVERING]) / _pairs_covered(peers_table)
        row(model.name, ours, theirs, ratios[-1], f"{covered:.3f}")
    row("Geometric mean", None, None, statistics.geometric_mean(ratios), None)


def scaling(bench: Bench) -> None:
    _load_kernels()
    formula = read_dimacs(next(bench.corpus.glob("features/automotive01.cnf*")))
    heading("A million samples of automotive01", "1 worker, seconds", "2 workers, seconds", "Times faster")
    for seed in bench.seeds:
        one, two = (
            _timed(lambda: len(sample_models(formula, 10**6, seed=seed, workers=workers)))[0]  # noqa: B023
            for workers in (1, 2)
        )
        row(f"Seed {seed}", one, two, one / two)


def uniformity(bench: Bench) -> None:
    """The distance is the total variation: the share of the draws that would have to move to be uniform."""
    formulas = {
        "Exactly one of 20": Formula([range(1, 21), *itertools.combinations(range(-20, 0), 2)]),
        "A feature with 8 optional children": Formula([[1, -each] for each in range(2, 10)]),
        "A chain of 20 implications": Formula([[each, -each - 1] for each in range(1, 21)]),
        "No two neighbours among 12": Formula([[-each, -each - 1] for each in range(1, 12)]),
        "Random 3-SAT, 20 variables, 60 clauses": random_formula(20, 60, 3, seed=1),
    }
    heading("Formula", "Models", "Distance", "CMSGen's", "A uniform sample's", "Rarest", "Commonest")
    for name, formula in formulas.items():
        models = count_models(formula)
        draws, chance = 200_000, np.random.default_rng(1)
        peers_table = _peers_sample(bench, _model(bench, name, formula), draws, draws)[1]
        codes = [
            each @ (1 << np.arange(each.shape[1]))
            for each in (sample_models(formula, draws, seed=1), peers_table)
        ]
        counts = [
            np.unique(each, return_counts=True)[1] for each in (*codes, chance.integers(models, size=draws))
        ]
        shares = [np.pad(each, (0, models - len(each))) * models / draws for each in counts]
        distances = [f"{np.abs(each - 1).mean() / 2:.2f}" for each in shares]
        row(name, models, *distances, float(shares[0].min()), float(shares[0].max()))


def backbones(bench: Bench) -> None:
    _load_kernels()
    heading("Backbone", "Literals", "Seconds", "The quicker PySAT loop, seconds", "Times sooner")
    ratios = []
    for model in _feature_models(bench):
        (ours, literals), theirs = _on(model, backbone), float(_BACKBONE_SECONDS)
        for solver in "minisat22", "cadical195":
            if answer := model.ask_peer("backbone", solver, seconds=theirs):
                assert answer[1] == literals, model.name
                theirs = answer[0]
        ratios.append(theirs / ours)
        row(
            model.name,
            len(literals),
            ours,
            theirs if theirs < _BACKBONE_SECONDS else f"over {theirs:g}",
            ratios[-1],
        )
    row("Geometric mean", None, None, None, statistics.geometric_mean(ratios))


def counts(bench: Bench) -> None:
    _load_kernels()
    heading("Count", "Its digits", "Seconds", "pyganak, seconds", "Within 1.2 times and 0.3 s")
    for model in _feature_models(bench):
        if (answer := model.ask_peer("count", seconds=_COUNT_SECONDS)) is None:
            row(model.name, None, None, f"over {_COUNT_SECONDS}", None)
            continue
        ours, count = _on(model, count_models, timeout=10 * _COUNT_SECONDS)
        assert count == int(answer[1], 16), model.name
        digits = 1 + int(math.log10(count))
        row(model.name, digits, ours, answer[0], "yes" if ours <= 1.2 * answer[0] + 0.3 else "no")


def lists(bench: Bench) -> None:
    from pysat.card import CardEnc

    _load_kernels()
    group = list(range(1, _GROUP + 1))
    pairwise = Formula([group, *itertools.combinations(range(-_GROUP, 0), 2)])
    cases = [
        (
            "Exactly one of 1,400",
            Formula(exactly=[(group, 1)]),
            Formula(CardEnc.equals(group, 1).clauses),
            1401,
        ),
        ("The same in pairs", pairwise, pairwise, 1401),
        (
            "1,000 models of BusyBox-2010",
            busy := read_dimacs(next(bench.corpus.glob("features/BusyBox-2010*"))),
            busy,
            1000,
        ),
    ]
    heading("Listing", "iter_models, seconds", "With complete=True", "A PySAT loop")
    for name, formula, clauses, most in cases:
        with one_core():
            answer = _model(bench, name, clauses).ask_peer("listing", most, formula.num_variables)
            assert answer is not None
            seconds = []
            for complete in False, True:
                stream = iter_models(formula, complete=complete, workers=1, seed=1)
                spent, found = _timed(lambda: sum(1 for _ in itertools.islice(stream, most)))  # noqa: B023
                assert found == answer[1], name
                seconds.append(spent)
        row(name, *seconds, answer[0])
