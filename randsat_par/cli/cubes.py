"""``randsat FILE.icnf --cubes``: spreading a file's own cubes over the workers."""

import argparse
from typing import Any

from randsat_par.api.solve import open_pool
from randsat_par.cli import flags
from randsat_par.cli.output import print_result
from randsat_par.cli.progress import Progress
from randsat_par.formula.io.cubes import CubedFormula
from randsat_par.runtime.stop import Stop
from randsat_par.search.goals.model_in_cubes import ModelInCubes
from randsat_par.search.options import Options
from randsat_par.search.pipeline import pursue
from randsat_par.search.result import Result


def options_for_cubes(given: dict[str, Any]) -> Options:
    if given.get("algorithm", "auto") not in ("auto", "cubes"):
        raise flags.UsageError(f"--cubes runs the algorithm cubes, and not {given['algorithm']}")
    if given.get("assumptions"):
        raise flags.UsageError("--assumptions cannot be used with --cubes: add unit clauses to the file")
    return flags.checked_options(given | {"algorithm": "cubes"}, Options)


def search_cubes(
    source: str | CubedFormula, options: Options, stop: Stop, *, with_model: bool = True
) -> Result:
    with open_pool(options) as pool:
        goal = ModelInCubes(options, pool, Stop(options.timeout, stop))
        goal.with_model = with_model
        return pursue(goal, source, relaxed=False)  # The reader of cubes has no relaxed mode.


def answer_cubes(
    name: str, given: dict[str, Any], stop: Stop, parsed: argparse.Namespace, progress: Progress
) -> int:
    options = options_for_cubes(given | {"on_progress": progress})
    result = search_cubes(name, options, stop, with_model=not parsed.no_model)
    progress.clear()
    return print_result(result, parsed, None)
