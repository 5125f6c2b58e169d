"""Describes the planner's state for /diagnostics."""

import time

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ...mission.planner import Planner


def planner_status(planner: Planner) -> DiagnosticStatus:
    """Return the level, the message and the key figures of a planner."""
    missing, published = ", ".join(planner.inputs.missing), planner.published
    warnings = [*planner.warnings, *(published.input_warnings if published else ())]
    values = {"waiting_for": missing, "last_refusal": planner.warnings.last_refusal}
    if published is not None:
        values |= {
            "plan_age": f"{time.monotonic() - planner.published_at:.3f}",
            "elapsed": f"{published.plan.elapsed:.6f}",
            "method": published.plan.method,
            "targets": str(len(published.ids)),
            "error": f"{published.plan.error:.6f}",
            "warnings": " ".join(published.warnings),
            "pinned": " ".join(str(n) for n in published.ids if n in planner.inputs.ledger.pins),
            "skipped": " ".join(str(skip.id) for skip in planner.inputs.ledger.skips),
        }
    values |= planner.ranges.figures
    if errors := planner.ranges.errors + [f"Cannot plan: {planner.failure}"] * bool(
        planner.failure
    ):
        level, headline = DiagnosticStatus.ERROR, errors
        warnings = [text for text in warnings if text not in headline]
    elif missing or warnings:
        level, headline = DiagnosticStatus.WARN, [f"Waiting for {missing}"] if missing else []
    else:
        level, headline = DiagnosticStatus.OK, ["Up to date" if planner.up_to_date else "Planning"]
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    return DiagnosticStatus(level=level, message="; ".join([*headline, *warnings]), values=pairs)
