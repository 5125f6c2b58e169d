"""A plan's scores, in words and for --json."""

from typing import Any

import numpy as np

from ..formats.read_context import short_list
from ..loading.study import Study
from ..model.plan import Plan
from ..model.warning_log import counted
from ..scoring.outcomes import Outcome


def scores(result: Plan) -> str:
    """Return the error, the share that is met and the sensors needed, to end a sentence."""
    met = "area meets its" if result.track_coverage is None else "tracks or points meet their"
    return (
        f"error {result.error:.4f}, {result.share_met:.1%} of the {met} level, "
        f"and the pattern needs about {counted(result.sensors_needed, 'sensor')}."
    )


def outcome_keys(study: Study, result: Plan) -> dict[str, Any]:
    """Return the keys of --json on tracks and fixes. Those that were not asked for are None."""
    keys = dict.fromkeys(("track_names", "missed_tracks", "share_detected", "share_with_fix"))
    if result.track_coverage is not None:
        outcome = Outcome.of(study.problem, result)
        keys["track_names"] = study.track_names
        keys["missed_tracks"] = np.flatnonzero(outcome.missed).tolist()
        keys["share_detected"] = outcome.mean(outcome.coverage)
    elif study.problem.max_dop:
        outcome = Outcome.of(study.problem, result)
        keys["share_with_fix"] = outcome.mean(outcome.possible)
    return keys


def outcome_lines(study: Study, result: Plan) -> list[str]:
    """Return the same in sentences."""
    keys, lines = outcome_keys(study, result), []
    if (share := keys["share_with_fix"]) is not None:
        lines.append(f"A fix is possible in {share:.1%} of the area.")
    if (share := keys["share_detected"]) is not None:
        names, missed = keys["track_names"], keys["missed_tracks"]
        pings = study.problem._tracks
        noun = "points" if pings is not None and pings.lengths.max() == 1 else "tracks"
        noun = "crossings" if study._gates else noun
        lines.append(f"On average, {share:.1%} of the {noun} are detected.")
        if missed and not study._gates:
            worst = sorted(missed, key=np.asarray(result.track_coverage).__getitem__)
            listed = short_list(names[row] for row in worst)
            lines.append(f"Below their level, the least likely to be detected first: {listed}.")
    return lines
