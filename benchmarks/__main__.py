"""Measure, print, and write the figures into docs/benchmarks.md. It takes most of an hour."""

from __future__ import annotations

import argparse
import importlib

from . import report

PARTS = (
    "speed",
    "startup",
    "scale",
    "quota",
    "features",
    "sight",
    "terrain",
    "sites",
    "goals",
    "covering",
    "routing",
    "trips",
    "replanning",
    "latency",
    "incremental",
    "soak",
    "quality",
)


def main() -> None:
    """Run the parts that the arguments name."""
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"from {', '.join(PARTS)}; default all"
    )
    parser.add_argument("--dry-run", action="store_true", help="print only")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    print(report.hardware())
    for name in options.parts or PARTS:
        print(f"## {name}\n", flush=True)
        part = importlib.import_module(f"benchmarks.{name}")
        text = (
            part.run(None if options.dry_run else report.PAGE.parent)
            if name == "quality"
            else part.run()
        )
        print(text, flush=True)
        if not options.dry_run:
            report.publish(name, text)
            report.publish("hardware", report.hardware())


if __name__ == "__main__":
    main()
