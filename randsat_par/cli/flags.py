"""Flags from the declared options, and options from the parsed flags."""

import argparse
import dataclasses
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NoReturn, TypeVar

from randsat_par.search.options import CommonOptions, MaxSatOptions, Options, Rule, fields_of, literals

_Options = TypeVar("_Options", bound=CommonOptions)


class UsageError(Exception):
    """The command line makes no sense, whatever the files hold."""


class Parser(argparse.ArgumentParser):
    def __init__(self, name: str, summary: str, examples: str) -> None:
        super().__init__(
            name,
            description=summary,
            epilog=f"examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # An abbreviation that works today would break with the next flag.
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(message)


def reader(rule: Rule) -> Callable[[str], Any]:
    """Return an argparse type that holds a flag's value to a rule."""

    def read(text: str) -> Any:
        assert rule.from_text is not None
        try:
            return rule.check("", rule.from_text(text))
        except ValueError:
            raise argparse.ArgumentTypeError(f"must be {rule.wording}, not {text!r}") from None

    return read


def _flagged(kind: type[CommonOptions]) -> list[dataclasses.Field[Any]]:
    return [field for field in fields_of(kind) if field.metadata["help"]]


def add_option_flags(
    parser: Parser, only: Collection[str] | None = None, kind: type[CommonOptions] = Options, /, **helps: str
) -> None:
    """Add a flag for each option, or for some. `helps` replace the usual help."""
    for field in _flagged(kind):
        if only is None or field.name in only:
            flag, rule = _flag(field.name), field.metadata["rule"]
            help = helps.get(field.name, field.metadata["help"])
            if rule.kind is bool:
                parser.add_argument(flag, action="store_true", help=help)
            else:
                parser.add_argument(flag, type=reader(rule), metavar=field.metadata["metavar"], help=help)


def add_cubes_flag(parser: Parser) -> None:
    parser.add_argument(
        "--cubes", action="store_true", help="take the 'a' lines for cubes: SAT if any of them has a model"
    )


def add_reading_flag(parser: Parser) -> None:
    parser.add_argument(
        "--relaxed", action="store_true", help="accept fewer clauses than the header promises"
    )


def add_output_flags(parser: Parser, *, has_model: bool = True) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    if has_model:
        parser.add_argument("--no-model", action="store_true", help="leave the assignment out")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the result here, not to standard output"
    )


def given_options(parsed: argparse.Namespace) -> dict[str, Any]:
    values = {
        field.name: getattr(parsed, field.name, None) for field in _flagged(Options) + _flagged(MaxSatOptions)
    }
    return {name: value for name, value in values.items() if value is not None and value is not False}


def checked_options(given: dict[str, Any], kind: type[_Options]) -> _Options:
    from randsat_par.search.refusals import check_options

    if foreign := given.keys() - kind.__dataclass_fields__.keys():
        raise UsageError(f"{_flag(min(foreign))} is {'not' if kind is MaxSatOptions else 'only'} for MaxSAT")
    try:
        options = kind(**given)
        check_options(options)
    except ValueError as error:
        raise UsageError(error) from None
    return options


def check_for_either_goal(given: dict[str, Any], usual: type[CommonOptions]) -> None:
    """Refuse flags that fit neither SAT nor MaxSAT, before a file is opened to see which it asks for."""
    try:
        checked_options(given, usual)
    except UsageError as error:
        try:
            checked_options(given, MaxSatOptions if usual is Options else Options)
        except UsageError:
            raise error from None


def add_goal_flags(parser: Parser, **helps: str) -> None:
    """Add the flags of a command whose file may ask for any model, or for the best."""
    fields = {field.name: field for field in _flagged(Options)}
    help = f"{fields['algorithm'].metadata['help']}; with an objective, as for maxsat"
    parser.add_argument("--algorithm", metavar="NAME", help=help)
    add_option_flags(parser, fields.keys() - {"algorithm"}, **helps)
    add_option_flags(parser, ["target_cost"], MaxSatOptions)


def glue_literals(arguments: Sequence[str]) -> list[str]:
    """Join ``--assumptions -3 7`` into one argument, as argparse would take -3,7 for a flag.

    Only the first argument after the flag may hold names. A later one could be a file's name.
    """
    flags = [_flag(field.name) for field in _flagged(Options) if field.metadata["rule"].from_text is literals]
    flags.append("--project")
    glued: list[str] = []
    for argument in arguments:
        is_first = bool(glued) and glued[-1] in flags and not re.fullmatch("--.*|-[hoq]?", argument)
        goes_on = bool(glued) and glued[-1].partition("=")[0] in flags
        if is_first or (goes_on and re.fullmatch(r"-?\d[-\d, ]*", argument)):
            glued[-1] += ("," if "=" in glued[-1] else "=") + argument
        else:
            glued.append(argument)
    return glued


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
