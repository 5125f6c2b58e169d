"""The coverage-planner command. Its flags and files are public; this code is not."""

import gc
import os
import sys
from collections.abc import Sequence

from ..model.errors import InputError
from . import commands, example, paper
from .arguments import flag_for, parse
from .console import note, prepare_streams
from .flags import with_flag_names

_COMMANDS = {
    "plan": commands.run_plan,
    "evaluate": commands.run_evaluate,
    "size": commands.run_size,
    "example": example.run,
    "paper": paper.run,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if arguments is None:
        # The process is ours, and its modules last to the end, so no collection need visit them.
        gc.freeze()
    prepare_streams()
    flags = parse(arguments)
    try:
        status = _COMMANDS[flags.command](flags)
        for flag in getattr(flags, "overridden", ()):
            note(f"{flag} takes one value but is given again; only the last is used")
        sys.stdout.flush()
        return status
    except InputError as error:
        about_flag = flag_for(error) not in (error.field, "--vehicle")
        cause = with_flag_names(error.cause) if about_flag else error.cause
        problem, status = f"{flag_for(error)}: {cause}", 1
    except MemoryError:
        problem, status = "out of memory; use a coarser grid", 1
    except KeyboardInterrupt:
        problem, status = "interrupted", 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    print(f"coverage-planner: error: {problem}", file=sys.stderr)
    return status
