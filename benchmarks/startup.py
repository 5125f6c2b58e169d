"""The README's office command as a whole process, beside the import of NumPy."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial

from .report import duration, goals, race

_COMMAND = "import sys; from coverage_planner.cli import main; sys.exit(main())"
_OFFICE = (
    "plan --area office.yaml --obstacles office.yaml --desired 70% --range 5 --detection 0.7 "
    "-n 14 --method polish --start 1 8 --clearance 0.3 -o plan.csv"
)


def run() -> str:
    """Time the two in turn."""
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode, which a checkout may lack.
        env = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}

        def python(*words: str) -> None:
            command = [sys.executable, "-c", *words]
            subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)

        python(_COMMAND, "example")
        calls = partial(python, _COMMAND, *_OFFICE.split()), partial(python, "import numpy")
        ours, bare = race(calls, 21)
    goals(("The office in 3 times the import of NumPy", f"{ours / bare:.2f}", ours <= 3 * bare))
    return f"It takes {duration(ours)}, which is {ours / bare:.1f} times as long.\n"
