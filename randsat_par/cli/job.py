"""What ``randsat submit`` runs on the cluster, and the folder and the log lines that they share.

The command line is fixed. Everything that the user typed travels in a JSON file, where no shell sees it.
"""

import json
import logging
import os
import pickle
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from randsat_par.cli.console import describe_error, stop_on_signals
from randsat_par.cli.flags import UsageError
from randsat_par.cli.output import to_fields
from randsat_par.search.result import Stats

if TYPE_CHECKING:
    from randsat_par.cli.pseudo_boolean import OpbProblem
    from randsat_par.formula.formula import Formula
    from randsat_par.formula.io.cubes import CubedFormula
    from randsat_par.formula.weighted import WeightedFormula

ENTRYPOINT = "exec sh randsat_par/cli/launch.sh"
MOST_BYTES = 99 << 20
"""The Jobs API takes 100 MiB, and the package needs some of that."""
_FORMULA, _OPTIONS = "formula.pickle.z", "options.json"
_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"
_NEEDED = "numpy numba psutil filelock python-sat highspy"
_MARK = "randsat-message "


def pack(
    folder: Path,
    formula: "Formula | WeightedFormula | OpbProblem | CubedFormula | str",
    options: dict[str, Any],
    *,
    relaxed: bool = False,
    weighted: bool = False,
    cubes: bool = False,
) -> None:
    """Fill the folder that a job is sent with. `formula` may be a path on the head node."""
    package = Path(__file__).parents[1]
    shutil.copytree(package, folder / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    path = formula if isinstance(formula, str) else None
    order = {"path": path, "relaxed": relaxed, "weighted": weighted, "cubes": cubes, "options": options}
    (folder / _OPTIONS).write_text(json.dumps(order))
    if not isinstance(formula, str):
        (folder / _FORMULA).write_bytes(zlib.compress(pickle.dumps(formula)))
        if (size := (folder / _FORMULA).stat().st_size) > MOST_BYTES:
            raise ValueError(
                f"the formula takes {size >> 20} MiB compressed, and Ray's Jobs API takes 100 MiB at most: "
                "put the file where the head node can read it, and give that path with --on-cluster"
            )


def read_messages(log: str) -> Iterator[tuple[str, Any]]:
    """Yield the kind and the content of each whole message in a job's log."""
    for line in log.split("\n")[:-1]:
        if line.startswith(_MARK):
            yield tuple(json.loads(line.removeprefix(_MARK)))


def _say(kind: str, content: object) -> None:
    print(_MARK + json.dumps([kind, content]), flush=True)


class _Reporter(logging.Handler):
    """Passes on the log and progress. Progress comes ever more rarely, as a poll fetches the whole log."""

    _next_progress = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        _say("log", [record.levelno, record.getMessage()])

    def progress(self, stats: Stats) -> None:
        if stats.seconds >= self._next_progress:
            self._next_progress = stats.seconds + max(0.5, stats.seconds / 100)
            _say("progress", vars(stats))


def _keep_folder_to_this_node() -> None:
    """Ray would copy the job's folder to every node, although the search ships what they need itself."""
    if config := os.environ.get(_JOB_CONFIG):
        os.environ[_JOB_CONFIG] = json.dumps(json.loads(config) | {"runtime_env": {}})


def _solve() -> None:
    stop, reporter = stop_on_signals(), _Reporter()
    from randsat_par.api.maxsat import optimise_until
    from randsat_par.api.solve import solve_until
    from randsat_par.cli.cubes import options_for_cubes, search_cubes
    from randsat_par.cli.inputs import open_input
    from randsat_par.cli.pseudo_boolean import OpbProblem, read_problem
    from randsat_par.search.options import MaxSatOptions, Options

    logger = logging.getLogger("randsat_par")
    logger.addHandler(reporter)
    logger.setLevel(logging.INFO)
    order = json.loads(Path(_OPTIONS).read_text())
    _say("limits", {name: order["options"].get(name) for name in ("timeout", "error_probability")})
    formula, keywords = (
        order["path"] or pickle.loads(zlib.decompress(Path(_FORMULA).read_bytes())),
        order["options"] | {"on_progress": reporter.progress},
    )
    if order["path"] and not order["cubes"]:
        text, _ = open_input(formula, {}, stop)
        formula = read_problem(text, stop, order["relaxed"]) if text.is_opb else text.or_path(formula)
    if isinstance(formula, OpbProblem):
        _say("notation", formula.notation.to_message())
        own = formula.options(keywords, lambda value: _say("cost", value))
        _say("result", to_fields(formula.search(stop, own, with_model=True)))
    elif order["cubes"]:
        _say("result", to_fields(search_cubes(formula, options_for_cubes(keywords), stop)))
    elif order["weighted"]:
        options = MaxSatOptions(**keywords, on_improvement=lambda cost: _say("cost", cost))
        _say("result", to_fields(optimise_until(stop, formula, options, relaxed=order["relaxed"])))
    else:
        _say("result", to_fields(solve_until(stop, formula, Options(**keywords), relaxed=order["relaxed"])))


def main() -> int:
    """Exit with 0 for any result, since Ray takes 10 and 20 for failures."""
    _keep_folder_to_this_node()
    try:
        _solve()
    except ImportError as error:
        _say("error", f"the head node cannot import {error.name}: run 'pip install {_NEEDED}' there")
    except (UsageError, ValueError, OSError, MemoryError, RuntimeError) as error:
        _say("error", describe_error(error))
    else:
        return 0
    return 1


if __name__ == "__main__":
    raise SystemExit(main())
