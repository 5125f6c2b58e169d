"""Linear cuts below the loss of each group of cells.

The loss is convex in the strength, so cuts below it make a relaxation. Where all of a group's
strengths are equal, the cuts are the chords between whole sensors, which are exact. Elsewhere they
are tangents, and more are added wherever a solution shows them to be loose.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..constraints.base import Inequalities
from ..core.clock import Clock
from .incidence import Incidence, StepIncidence

# The first tangents touch at these shares of the strength that a group needs, but no further apart
# than the strength over which a tangent stays close.
_TANGENT_SHARES = (0.07, 0.18, 0.33, 0.52, 0.75)
_TANGENT_SPACING = 0.4


class Cut(NamedTuple):
    """Each of `groups` keeps a share of its loss of at least `start` - `gains` @ chosen."""

    groups: np.ndarray
    start: np.ndarray
    gains: sparse.csr_matrix


class Cuts:
    """The cuts so far, in `layers`. `weights` is each group's part of the loss with no sensor."""

    whole_variables = 0  # how many of the groups' variables a program must keep whole

    def __init__(self, incidence: Incidence, clock: Clock, *, tangents: bool = True) -> None:
        """Make the cut of the single gains, and with `tangents` more while there is time."""
        self._incidence = incidence
        groups = len(incidence.weight)
        self._initial_loss = np.maximum(incidence.loss(np.zeros(groups)), 1e-300)
        self.weights = incidence.weight * self._initial_loss
        self.layers: list[Cut] = []
        self._tangents: list[np.ndarray] = []  # for each layer, the strength at which it is exact
        strengths, reached = incidence.strengths, np.diff(incidence.strengths.indptr) > 0
        starts = strengths.indptr[:-1][reached]
        self._step = np.ones(groups)  # each group's one strength, or NaN if it has several
        if reached.any():
            least, most = (
                each.reduceat(strengths.data, starts) for each in (np.minimum, np.maximum)
            )
            self._step[reached] = np.where(least == most, most, np.nan)
        began = clock.elapsed
        self._add_single_gains()
        seconds_per_layer = clock.elapsed - began
        for line, share in enumerate(_TANGENT_SHARES if tangents else (), 1):
            if clock.cancelled or clock.left < 4 * seconds_per_layer:
                break
            spread = np.minimum(share * incidence.needed(), line * _TANGENT_SPACING)
            at = np.where(np.isnan(self._step), spread, line * self._step)
            rows = np.flatnonzero(reached & (incidence.loss(at) > 0))
            self._add(rows, at[rows])

    def inequalities(self) -> list[Inequalities]:
        """Return the cuts on a variable for each choice, and then one for each group's share."""
        own = sparse.identity(len(self.weights), format="csr")
        return [
            Inequalities(-sparse.hstack([cut.gains, own[cut.groups]], format="csr"), -cut.start)
            for cut in self.layers
        ]

    def _append(self, rows: np.ndarray, start: np.ndarray, gains: sparse.csr_matrix) -> None:
        counts = np.diff(gains.indptr)
        gains.data = np.minimum(gains.data, np.repeat(start, counts))
        gains.data /= np.repeat(self._initial_loss[rows], counts)
        self.layers.append(Cut(rows, start / self._initial_loss[rows], gains))

    def _add_single_gains(self) -> None:
        """Add the cut that no sensor gains more than it would alone."""
        rows, gains = np.arange(len(self._initial_loss)), self._incidence.strengths.copy()
        group = np.repeat(rows, np.diff(gains.indptr))
        gains.data = self._initial_loss[group] - self._incidence.loss(gains.data, group)
        self._append(rows, self._initial_loss, gains)

    def _add(self, rows: np.ndarray, strength: np.ndarray) -> None:
        if not len(rows):
            return
        incidence, step = self._incidence, self._step[rows]
        loss = incidence.loss(strength, rows)
        tangent = incidence.descent(strength, rows)
        chord = (loss - incidence.loss(strength + np.nan_to_num(step), rows)) / step
        slope = np.where(np.isnan(step), tangent, chord)
        gains = incidence.strengths[rows]
        gains.data = gains.data * np.repeat(slope, np.diff(gains.indptr))
        self._append(rows, loss + slope * strength, gains)
        self._tangents.append(np.full(len(self.weights), np.nan))
        self._tangents[-1][rows] = strength.round(9)

    def tighten(self, chosen: np.ndarray) -> bool:
        """Add the cuts that are exact for some choices, and return whether any is new."""
        strength = self._incidence.strengths @ chosen.astype(float)
        loose = (strength > 0) & (self._incidence.loss(strength) > 0)
        for exact_at in self._tangents:
            loose &= exact_at != strength.round(9)
        self._add(np.flatnonzero(loose), strength[loose])
        return bool(loose.any())


class StepCuts(Cuts):
    """The one cut below a loss that is a step: the share of its need that a group is left with.

    It is exact where the variable for that share is a whole number.
    """

    def __init__(self, incidence: StepIncidence, clock: Clock) -> None:
        super().__init__(incidence, clock, tangents=False)
        self.whole_variables = 0 if incidence.is_binary else len(self.weights)

    def _add_single_gains(self) -> None:
        rows = np.arange(len(self.weights))
        self._append(rows, self._initial_loss * (1 - 1e-10), self._incidence.strengths.copy())

    def tighten(self, chosen: np.ndarray) -> bool:
        return False


def cuts_of(incidence: Incidence, clock: Clock, *, tangents: bool = True) -> Cuts:
    """Return the first cuts that suit an incidence matrix."""
    if isinstance(incidence, StepIncidence):
        return StepCuts(incidence, clock)
    return Cuts(incidence, clock, tangents=tangents)


def covering_cut(incidence: Incidence, loss: float, groups: np.ndarray) -> Cut:
    """Return a cut that must reach 0 for these groups, since each could alone pass this loss."""
    needed = incidence.needed(loss)
    groups = groups[needed[groups] > 0]
    gains = incidence.strengths[groups]
    gains.data = np.minimum(gains.data / np.repeat(needed[groups], np.diff(gains.indptr)), 1)
    return Cut(groups, np.full(len(groups), 1 - 1e-9), gains)
