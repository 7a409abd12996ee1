"""``randsat solve``: one file in the competition's format, or several with a row each."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from randsat_par.cli import flags
from randsat_par.cli.console import stop_on_signals
from randsat_par.cli.output import output_to, print_result
from randsat_par.cli.progress import Progress
from randsat_par.search.options import Options

if TYPE_CHECKING:
    from randsat_par.runtime.stop import Stop

EXAMPLES = """\
  randsat solve problem.cnf --timeout 60 --checkpoint problem.ckpt
  randsat solve problem.cnf --algorithm schoening --error-probability 1e-6
  randsat solve problem.cnf --assumptions 3,-7 --seed 1 --deterministic
  randsat solve circuit.cnf --proof circuit.drat
  randsat solve queries.icnf
  randsat solve split.icnf --cubes --proof split.drat --checkpoint split.ckpt
  randsat solve rota.opb --timeout 60
  randsat solve a.cnf b.cnf.xz folder/ --timeout 10 --json"""

_DIMACS_NAME, _FORMULA_NAME = (
    re.compile(rf"[^.].*\.(cnf|dimacs|knf|xnf|cnf\+|cnfp{more})(\.(gz|bz2|xz|lzma|zst))?", re.IGNORECASE)
    for more in ("", "|opb|wbo")
)
_ANSWER = re.compile(rb"(c.*\n)*(s )?(SAT|UNSAT|INDET|UNKNOWN)|\Z")


def add_arguments(parser: flags.Parser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="DIMACS, OPB or WBO files, or folders; - is standard input"
    )
    flags.add_goal_flags(parser)
    flags.add_reading_flag(parser)
    flags.add_output_flags(parser)
    parser.add_argument("--csv", action="store_true", help="print a table with a row for each file")
    flags.add_cubes_flag(parser)


def run(parsed: argparse.Namespace) -> int:
    stop, given, names = stop_on_signals(), flags.given_options(parsed), parsed.files
    if len(names) == 2 and re.fullmatch("[0-9]+", names[1]) and not Path(names[1]).exists():
        if "seed" in given:
            raise flags.UsageError("the seed is given twice")
        given["seed"] = int(names.pop())
    if len(names) == 2 and not parsed.csv and _is_for_the_answer(*map(Path, names)):
        raise flags.UsageError(
            f"{names[1]} is no formula: to write the answer there, use -o {names[1]}; a proof needs --proof"
        )
    if parsed.csv and parsed.json:
        raise flags.UsageError("give --csv or --json, not both")
    several = len(names) > 1 or Path(names[0]).is_dir() or parsed.csv
    for flag in "checkpoint", "proof", "cubes":
        if several and getattr(parsed, flag):
            raise flags.UsageError(f"--{flag} belongs to one file, with no --csv")
    files = list(_expand(names))
    with Progress(parsed.timeout, quiet=parsed.quiet) as progress:
        flags.check_for_either_goal(given, Options)
        with output_to(parsed.output, precious=[*files, parsed.checkpoint, parsed.proof]):
            if several:
                from randsat_par.cli.table import solve_several

                unknown = [file for file in files if not _DIMACS_NAME.fullmatch(Path(file).name)]
                return solve_several(files, unknown, given, stop, parsed, progress)
            return _solve_one(names[0], given, stop, parsed, progress)


def _solve_one(
    name: str, given: dict[str, Any], stop: "Stop", parsed: argparse.Namespace, progress: Progress
) -> int:
    from randsat_par.api.solve import solve_until
    from randsat_par.cli.inputs import open_input
    from randsat_par.formula.io.reader import IsIncremental

    if parsed.cubes:
        from randsat_par.cli.cubes import answer_cubes

        return answer_cubes(name, given, stop, parsed, progress)
    text, limit = open_input(name, given, stop)
    if text.is_opb:
        from randsat_par.cli.pseudo_boolean import answer_opb

        return answer_opb(text, given, limit, parsed, progress)
    options = flags.checked_options(given | {"on_progress": progress}, Options)
    try:
        result = solve_until(
            limit, text.or_path(name), options, relaxed=parsed.relaxed, with_model=not parsed.no_model
        )
    except IsIncremental as error:
        from randsat_par.cli.incremental import answer_each

        return answer_each(name, error, options, limit, parsed)
    progress.clear()
    return print_result(result, parsed, options.error_probability)


def _is_for_the_answer(first: Path, second: Path) -> bool:
    """Say whether a second name is meant for the answer, as with MiniSat. It may hold an earlier one."""
    if first.is_dir() or str(second) == "-" or _FORMULA_NAME.fullmatch(second.name):
        return False
    if not second.is_file():
        return not second.exists()
    with contextlib.suppress(OSError), second.open("rb") as file:
        return bool(_ANSWER.match(file.read(1 << 12)))
    return False


def _expand(names: list[str]) -> Iterator[str]:
    for name in names:
        if not Path(name).is_dir():
            yield name
        elif found := [file for file in Path(name).rglob("*") if _FORMULA_NAME.fullmatch(file.name)]:
            yield from map(str, sorted(found))
        else:
            raise FileNotFoundError(
                f"{name}: the folder holds no .cnf or .dimacs file, and no .opb or .wbo file"
            )
