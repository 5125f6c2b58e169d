"""The planner's health, for /diagnostics."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ...mission.planner import Planner


def status(name: str, planner: Planner) -> DiagnosticStatus:
    """Return the state of a planner, under its node's name."""
    missing, shown = ", ".join(planner.inputs.missing), planner.published
    values = {"waiting_for": missing, "last_refusal": planner.last_refusal}
    if shown is not None:
        values |= {
            "plan_age": f"{time.monotonic() - planner.published_at:.3f}",
            "elapsed": f"{shown.plan.elapsed:.6f}",
            "method": shown.plan.method,
            "targets": str(len(shown.ids)),
            "error": f"{shown.plan.error:.6f}",
            "warnings": " ".join(shown.plan.warnings),
        }
    if planner.failure:
        level, message = DiagnosticStatus.ERROR, f"Cannot plan: {planner.failure}"
    elif missing:
        level, message = DiagnosticStatus.WARN, f"Waiting for {missing}"
    elif planner.refusals:
        level, message = DiagnosticStatus.WARN, f"Refused {'; '.join(planner.refusals.values())}"
    else:
        level, message = DiagnosticStatus.OK, "Up to date" if planner.up_to_date else "Planning"
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    return DiagnosticStatus(
        level=level, name=name, message=message, hardware_id="none", values=pairs
    )
