"""``randsat submit``: a search as a Ray job, which outlives this process."""

import argparse
import contextlib
import itertools
import json
import logging
import os
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from randsat_par.cli import flags, job
from randsat_par.cli.console import stop_on_signals
from randsat_par.cli.jobs_api import JobsApi
from randsat_par.cli.notation import Notation
from randsat_par.cli.output import from_fields, output_to, print_cost, print_result
from randsat_par.cli.progress import Progress
from randsat_par.search.options import MaxSatOptions, Options
from randsat_par.search.result import Stats

if TYPE_CHECKING:
    from randsat_par.cli.pseudo_boolean import OpbProblem
    from randsat_par.formula.formula import Formula
    from randsat_par.formula.io.cubes import CubedFormula
    from randsat_par.formula.weighted import WeightedFormula
    from randsat_par.runtime.stop import Stop

EXAMPLES = """\
  randsat submit problem.cnf --address http://127.0.0.1:8265 --timeout 3600
  randsat submit problem.cnf --address http://127.0.0.1:8265 --detach      prints the job's ID
  randsat submit --address http://127.0.0.1:8265 --fetch ID
  randsat submit --address http://127.0.0.1:8265 --stop ID"""

_POLL_SECONDS = 0.3

_log = logging.getLogger(__name__)


def add_arguments(parser: flags.Parser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="the formula, as CNF, WCNF, OPB or WBO")
    parser.add_argument("--maxsat", action="store_true", help="solve as MaxSAT, whatever the name of FILE")
    flags.add_cubes_flag(parser)
    parser.add_argument("--on-cluster", action="store_true", help="FILE is a path on the head node")
    parser.add_argument("--detach", action="store_true", help="print the job's ID and leave it running")
    parser.add_argument("--fetch", metavar="ID", help="follow a job to its end, and print its result")
    parser.add_argument("--stop", metavar="ID", help="stop a job, and print its result")
    flags.add_goal_flags(
        parser,
        address="the Jobs API, as http://HOST:8265 (default: RAY_API_SERVER_ADDRESS or RAY_ADDRESS)",
        checkpoint="an absolute path on the head node",
        proof="an absolute path on the head node",
    )
    flags.add_reading_flag(parser)
    flags.add_output_flags(parser)


def run(parsed: argparse.Namespace) -> int:
    with output_to(parsed.output, precious=[parsed.file]):
        return _run(parsed)


def _run(parsed: argparse.Namespace) -> int:
    if [parsed.file, parsed.fetch, parsed.stop].count(None) != 2:
        raise flags.UsageError("give one of FILE, --fetch ID and --stop ID")
    given = flags.given_options(parsed)
    address = (
        given.pop("address", None)
        or os.environ.get("RAY_API_SERVER_ADDRESS")
        or os.environ.get("RAY_ADDRESS")
    )
    if not address or not address.startswith(("http://", "https://")):
        raise flags.UsageError("submit needs --address http://HOST:8265, the address of Ray's Jobs API")
    if parsed.file is None:
        api, name = JobsApi(address), parsed.fetch or parsed.stop
        if parsed.stop:
            api.stop(name)
        return _follow(api, name, parsed, stop=None)
    for flag in "checkpoint", "proof":
        if not given.get(flag, "/").startswith("/"):
            raise flags.UsageError(
                f"--{flag} must be an absolute path on the head node, as a job's folder is deleted"
            )
    api, name = _submit(address, parsed, given)
    if parsed.detach:
        print(json.dumps({"job": name}) if parsed.json else name)
        return 0
    _log.info("submitted as job %s; Ctrl-C stops it", name)
    return _follow(api, name, parsed, stop_on_signals())


def _submit(address: str, parsed: argparse.Namespace, given: dict[str, Any]) -> tuple[JobsApi, str]:
    from randsat_par.formula.io.formats import is_named_wcnf
    from randsat_par.formula.io.recognition import is_named_opb
    from randsat_par.formula.io.wcnf import is_wcnf_file

    if parsed.on_cluster and not parsed.file.startswith("/"):
        raise flags.UsageError("with --on-cluster, FILE must be an absolute path on the head node")
    if parsed.cubes and parsed.maxsat:
        raise flags.UsageError("give --cubes or --maxsat, not both")
    is_wcnf = is_named_wcnf if parsed.on_cluster else is_wcnf_file
    formula, weighted = parsed.file, parsed.maxsat or (not parsed.cubes and is_wcnf(parsed.file))
    if parsed.cubes:
        formula = _read_cubes(parsed, given)
    elif not parsed.on_cluster:
        formula = _read(parsed, given, weighted)
    elif is_named_opb(parsed.file):
        flags.check_for_either_goal(given, Options)
    else:
        _checked_options(given, weighted)
    api = JobsApi(address)
    with tempfile.TemporaryDirectory(prefix="randsat-") as folder:
        job.pack(Path(folder), formula, given, relaxed=parsed.relaxed, weighted=weighted, cubes=parsed.cubes)
        return api, api.submit(job.ENTRYPOINT, folder)


def _checked_options(given: dict[str, Any], weighted: bool) -> Options | MaxSatOptions:
    return flags.checked_options(given, MaxSatOptions) if weighted else flags.checked_options(given, Options)


def _read_cubes(parsed: argparse.Namespace, given: dict[str, Any]) -> "CubedFormula | str":
    """Check the flags, and read the file unless it is on the cluster."""
    from randsat_par.cli.cubes import options_for_cubes
    from randsat_par.formula.io.cubes import read_cubes
    from randsat_par.runtime.stop import Stop

    options_for_cubes(given)
    return str(parsed.file) if parsed.on_cluster else read_cubes(parsed.file, Stop())


def _read(
    parsed: argparse.Namespace, given: dict[str, Any], weighted: bool
) -> "Formula | WeightedFormula | OpbProblem":
    """Read the file, and check the flags against it, so that a mistake shows before a job starts."""
    from randsat_par.cli.pseudo_boolean import read_problem
    from randsat_par.formula.formula import Formula
    from randsat_par.formula.io.dimacs import read_until
    from randsat_par.formula.io.recognition import peek
    from randsat_par.formula.io.wcnf import read_weighted
    from randsat_par.runtime.stop import Stop
    from randsat_par.search.refusals import check_formula

    flags.check_for_either_goal(given, MaxSatOptions if weighted else Options)
    problem = None
    if (text := peek(parsed.file, stop := Stop())).is_opb:
        problem = read_problem(text, stop, parsed.relaxed)
        formula, options = problem.formula, problem.options(given)
    else:
        options, source = _checked_options(given, weighted), text.or_path(parsed.file)
        formula = (read_weighted if weighted else read_until)(stop, source, parsed.relaxed)
    check_formula(formula if isinstance(formula, Formula) else formula.hard, options)
    return formula if problem is None else problem


def _follow(api: JobsApi, name: str, parsed: argparse.Namespace, stop: "Stop | None") -> int:
    """Show a job's messages until it ends. If `stop` is requested, stop the job."""
    heard: dict[str, Any] = {"limits": {"timeout": None, "error_probability": None}}
    count, progress, notation = 0, None, None
    with contextlib.ExitStack() as display:
        while True:
            ending = api.ending(name)
            for kind, content in itertools.islice(job.read_messages(api.log(name)), count, None):
                heard[kind], count = content, count + 1
                if kind == "log":
                    _log.log(content[0], "%s", content[1])
                elif kind == "notation":
                    notation = Notation.from_message(content)
                elif kind == "cost":
                    if progress is not None:
                        progress.erase()
                    print_cost(content, parsed)
                elif kind == "progress" and ending is None:
                    progress = progress or display.enter_context(
                        Progress(heard["limits"]["timeout"], quiet=parsed.quiet)
                    )
                    progress.maximises = notation is not None and notation.maximises
                    progress(Stats(**content))
            if ending is not None:
                break
            if stop is not None and stop.requested:
                api.stop(name)
                stop = None
            time.sleep(_POLL_SECONDS)
    if "result" in heard:
        return print_result(
            from_fields(heard["result"]), parsed, heard["limits"]["error_probability"], notation
        )
    if ending.stopped:
        _log.warning("job %s ended before it gave a result; a checkpoint has what was last saved", name)
        print(json.dumps({"status": "UNKNOWN", "model": None}) if parsed.json else "s UNKNOWN")
        return 0
    raise RuntimeError(f"job {name} failed: {heard.get('error', ending.message)}")
