"""MkDocs hooks that add the README, and the repository's files to which the manual links."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
# The theme would break a long name in a narrow column of a table.
_STYLE = ".md-typeset td:first-child code { word-break: normal; }\n"
_LINK = re.compile(r"(?<=\]\()(?!https:|#)[^)#]+")


def _page_of(path: Path) -> str:
    """Return where a file of the repository is in the site."""
    if path.is_relative_to(DOCS):
        return str(path.relative_to(DOCS))
    return "index.md" if path == ROOT / "README.md" else f"source/{path.relative_to(ROOT)}.md"


def on_files(files: Any, config: Any) -> None:
    """Add the README as the first page, and a listing of each other linked file or folder."""
    readme = ROOT / "README.md"
    files.append(File.generated(config, "index.md", content=readme.read_text()))
    files.append(File.generated(config, "manual.css", content=_STYLE))
    pages = [readme, *DOCS.rglob("*.md")]
    linked = {(p.parent / link).resolve() for p in pages for link in _LINK.findall(p.read_text())}
    for path in linked - {readme}:
        if path.exists() and not path.is_relative_to(DOCS):
            parts = sorted(path.iterdir()) if path.is_dir() else [path]
            listings = (f"## {p.name}\n\n```text\n{p.read_text()}```\n" for p in parts)
            content = "\n".join([f"# {path.relative_to(ROOT)}\n", *listings])
            files.append(File.generated(config, _page_of(path), content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Turn links within the repository into links within the site."""
    here = Path(page.file.src_uri).parent
    folder = ROOT if page.file.src_uri == "index.md" else DOCS / here
    return _LINK.sub(lambda m: os.path.relpath(_page_of((folder / m[0]).resolve()), here), markdown)
