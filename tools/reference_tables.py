"""Write the tables of flags and parameters, and config/planner.yaml, from the declarations."""

from __future__ import annotations

import argparse
import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from coverage_planner.cli.arguments import parser
from coverage_planner.mission.config.parameters import PARAMETERS, TYPE_PARAMETERS
from coverage_planner.mission.config.values import describe, ros_default
from coverage_planner.mission.deployer import options as deployer
from coverage_planner.model.option import Option

from .api_reference import api_reference

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    ROOT / name
    for name in (
        "docs/flags.md",
        "docs/ros.md",
        "docs/nav2.md",
        "docs/api.md",
        "config/planner.yaml",
    )
]
_COMMANDS = ("plan", "evaluate", "size")


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    titles = header.split()
    return "".join(f"| {' | '.join(row)} |\n" for row in (titles, ["---"] * len(titles), *rows))


def _yaml(option: Option) -> str:
    value = ros_default(option)
    return value if value and isinstance(value, str) else json.dumps(value)


def _allowed(option: Option) -> str:
    number_format = "d" if option.integer else "g"
    bounds = " to ".join(format(bound, number_format) for bound in option.bounds or ())
    return "; ".join(
        filter(None, ["read-only" * option.read_only, bounds, ", ".join(option.choices)])
    )


def _parameter_table(options: Mapping[str, Option], prefix: str = "") -> str:
    return _table(
        "Parameter Default Values Meaning",
        (
            (f"`{prefix}{name}`", f"`{_yaml(option)}`", _allowed(option), describe(option))
            for name, option in options.items()
        ),
    )


def _parameter_file() -> str:
    def entry(name: str, option: Option) -> str:
        choices = f" The choices are {', '.join(option.choices)}." * bool(option.choices)
        comment = "".join(
            f"    ## {line}\n" for line in textwrap.wrap(describe(option) + choices, 92)
        )
        return f"{comment}    # {name}: {_yaml(option)}\n"

    return "\n".join(entry(name, option) for name, option in PARAMETERS.items())


def _flag_tables() -> str:
    """Return a table for each group of flags, which says which commands take each flag."""
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    groups: dict[str, dict[tuple[str, str], list[str]]] = {}
    for command in _COMMANDS:
        for group in commands.choices[command]._action_groups:
            for action in group._group_actions:
                if action.option_strings and action.dest != "help":
                    value = (
                        "\\|".join(action.choices or ()) or action.metavar or action.dest.upper()
                    )
                    usage = ", ".join(action.option_strings) + f" {value}" * (action.nargs != 0)
                    row = f"`{usage}`", (action.help or "") % vars(action)
                    groups.setdefault(str(group.title), {}).setdefault(row, []).append(command)
    return "\n".join(
        f"## {title.capitalize()}\n\n"
        + _table(
            "Flag Commands Meaning",
            (
                (
                    usage,
                    "all"
                    if len(commands_with_flag) == len(_COMMANDS)
                    else ", ".join(commands_with_flag),
                    text,
                )
                for (usage, text), commands_with_flag in rows.items()
            ),
        )
        for title, rows in groups.items()
    )


def updated(path: Path) -> str:
    """Return a file's text with the parts between its marks generated again."""
    parts = {
        "api": api_reference(),
        "flags": _flag_tables(),
        "parameters": _parameter_table(PARAMETERS),
        "deployer parameters": _parameter_table(deployer.PARAMETERS),
        "type parameters": _parameter_table(TYPE_PARAMETERS, "NAME."),
        "defaults": _parameter_file(),
    }
    marked = re.compile(r"(<!-- ([\w ]+) -->\n).*?(^[ #]*<!-- /\2 -->)", re.DOTALL | re.MULTILINE)
    return marked.sub(lambda found: found[1] + parts[found[2]] + found[3], path.read_text())


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page))
