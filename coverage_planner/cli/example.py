"""The `example` command, which writes inputs to try the other commands on."""

import argparse

from ..formats.files import FileError, errors_name_file, write_all
from ..scenarios import examples


def run(flags: argparse.Namespace) -> int:
    """Write the examples' files, unless that would replace different ones."""
    contents = {flags.folder / name: data for name, data in examples.files().items()}
    for path, data in contents.items():
        with errors_name_file(path):
            if path.exists() and path.read_bytes() != data:
                raise FileError(path, "already exists with other content; name another folder")
    with errors_name_file(flags.folder):
        flags.folder.mkdir(parents=True, exist_ok=True)
    write_all(contents)
    print(f"Wrote {', '.join(map(str, contents))}")
    print("The data is synthetic. For commands to try on them: coverage-planner --help")
    return 0
