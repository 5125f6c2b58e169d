"""The planner's health, for /diagnostics."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ...mission.planner import Planner


def status(planner: Planner) -> DiagnosticStatus:
    """Return the state of a planner."""
    missing, shown = ", ".join(planner.inputs.missing), planner.published
    troubles = planner.notices.texts() + (shown.doubts if shown else ())
    values = {"waiting_for": missing, "last_refusal": planner.notices.last_refusal}
    if shown is not None:
        values |= {
            "plan_age": f"{time.monotonic() - planner.published_at:.3f}",
            "elapsed": f"{shown.plan.elapsed:.6f}",
            "method": shown.plan.method,
            "targets": str(len(shown.ids)),
            "error": f"{shown.plan.error:.6f}",
            "warnings": " ".join(shown.warnings),
            "pinned": " ".join(str(n) for n in shown.ids if n in planner.inputs.ledger.pins),
            "skipped": " ".join(str(skip.id) for skip in planner.inputs.ledger.skips),
        }
    if planner.failure:
        level, headline = DiagnosticStatus.ERROR, [f"Cannot plan: {planner.failure}"]
    elif missing or troubles:
        level, headline = DiagnosticStatus.WARN, [f"Waiting for {missing}"] if missing else []
    else:
        level, headline = DiagnosticStatus.OK, ["Up to date" if planner.up_to_date else "Planning"]
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    return DiagnosticStatus(level=level, message="; ".join([*headline, *troubles]), values=pairs)
