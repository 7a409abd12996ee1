"""Record each algorithm alone, once. A policy can then be scored on all the formulas in about a second."""

import argparse
import gc
import logging
import multiprocessing
import pickle
import statistics
import time
from pathlib import Path

from benchmark.bench import heading, row
from benchmark.solvers import one_core, solve_alone

from randsat_par import Formula
from randsat_par.formula.formula import formula_of, system_of
from replay.fit import fit
from replay.formulas import HELD_OUT, named_formulas
from replay.playback import by_family, score
from replay.record import Recording, record

_SEEDS, _CONFIRMING_SECONDS = 3, 5.0


def _record_some(corpus: Path, folder: Path, first: int, step: int) -> None:
    """A formula that is in the folder is not recorded again. The first of each family loads the kernels."""
    warm = set[str]()
    with one_core(first):
        for family, name, make in list(named_formulas(corpus))[first::step]:
            if not (file := folder / f"{family} {name}.pickle").exists():
                if family not in warm:
                    record(family, name, make(), 1, most_seconds=0.01)
                    warm.add(family)
                file.write_bytes(pickle.dumps(record(family, name, make(), _SEEDS)))


def _families(folder: Path) -> dict[str, list[Recording]]:
    return by_family(filter(None, (pickle.loads(file.read_bytes()) for file in sorted(folder.iterdir()))))


def _print_means(ratios: dict[str, float]) -> None:
    heading("Families", "Count", "Geometric mean", "Worst")
    for title, held_out in ("Fitted on", False), ("Held out", True):
        if own := [ratio for family, ratio in ratios.items() if (family in HELD_OUT) == held_out]:
            row(title, len(own), statistics.geometric_mean(own), max(own))


def _score(families: dict[str, list[Recording]]) -> None:
    heading("Family", "Held out", "Formulas", "auto, seconds", "The best algorithm", "Its seconds", "Ratio")
    scores = {family: score(recordings) for family, recordings in families.items()}
    for family, each in scores.items():
        row(
            family,
            "yes" * (family in HELD_OUT),
            len(families[family]),
            each.auto,
            each.algorithm,
            each.best,
            each.ratio,
        )
    _print_means({family: each.ratio for family, each in scores.items()})


def _seconds(formula: Formula, algorithm: str, seed: int) -> float:
    """A time-out counts twice."""
    fresh, began = formula_of(system_of(formula).replace()), time.perf_counter()  # It remembers no set-up.
    result = solve_alone(fresh, algorithm=algorithm, seed=seed, timeout=_CONFIRMING_SECONDS)
    return (time.perf_counter() - began) * (1 + (result.status == "UNKNOWN"))


def _confirm(corpus: Path, families: dict[str, list[Recording]]) -> None:
    """Really run `auto` and the best algorithm on each family that is held out, with new seeds."""
    makers, ratios = {(family, name): make for family, name, make in named_formulas(corpus)}, {}
    gc.freeze()  # Collecting among the recordings would take longer than most runs.
    heading("Family", "auto, seconds", "The best algorithm", "Its seconds", "Ratio")
    with one_core():
        for family in sorted(HELD_OUT & families.keys()):
            rivals = "auto", score(families[family]).algorithm
            formulas = [makers[family, each.name]() for each in families[family]]
            for name in rivals:  # This loads the kernels.
                solve_alone(formulas[-1], algorithm=name, timeout=0.5)
            turns = [
                [_seconds(formula, name, seed) / _SEEDS for name in rivals]
                for formula in formulas
                for seed in range(_SEEDS, 2 * _SEEDS)
            ]
            ours, best = map(sum, zip(*turns, strict=True))
            ratios[family] = ours / best
            row(family, ours, rivals[1], best, ratios[family])
    _print_means(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/replay", description=__doc__)
    parser.add_argument("step", choices=("record", "score", "fit", "confirm"))
    parser.add_argument("folder", type=Path, help="where the recordings are kept")
    parser.add_argument("--corpus", type=Path, help="for record and confirm: a folder of families")
    parser.add_argument("--jobs", type=int, default=1, help="for record and fit: the cores to use")
    parser.add_argument("--seconds", type=float, default=120, help="for fit: how long to search")
    parsed = parser.parse_args()
    if parsed.step in ("record", "confirm") and not (parsed.corpus and parsed.corpus.is_dir()):
        parser.error(f"{parsed.step} needs --corpus FOLDER")
    logging.getLogger("randsat_par").setLevel(logging.ERROR)
    if parsed.step == "record":
        parsed.folder.mkdir(parents=True, exist_ok=True)
        parts = [(parsed.corpus, parsed.folder, first, parsed.jobs) for first in range(parsed.jobs)]
        with multiprocessing.Pool(parsed.jobs) as pool:
            pool.starmap(_record_some, parts)
    elif parsed.step == "score":
        _score(_families(parsed.folder))
    elif parsed.step == "fit":
        fit(
            [each for family, each in _families(parsed.folder).items() if family not in HELD_OUT],
            parsed.seconds,
            parsed.jobs,
        )
    else:
        _confirm(parsed.corpus, _families(parsed.folder))


if __name__ == "__main__":
    main()
