"""Shows a short summary of an object in Jupyter."""

from collections.abc import Mapping, Sequence


def html_summary(title: str, facts: Mapping[str, object], notes: Sequence[str]) -> str:
    """Return a table of facts with a list of notes under it. A fact that is None is left out."""
    from html import escape

    rows = "".join(
        f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return f"<b>{escape(title)}</b><table>{rows}</table>" + (items and f"<ul>{items}</ul>")
