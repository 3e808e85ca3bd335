"""A field survey's readings as they are fitted."""

from dataclasses import dataclass, replace

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.linearization import Linearization
from eitinv.operators.listed import ListedMisfit
from eitinv.operators.patterns import Patterns
from eitinv.physics.experiment import Readings
from eitinv.physics.ground.frames import FieldFrame
from eitinv.surveys.field_matching import partners
from eitinv.surveys.quadrupoles import canonical


@dataclass(frozen=True, eq=False, kw_only=True)
class Listed(Readings):
    """Reciprocals and repeats are one row of the Jacobian."""

    misfit: ListedMisfit
    frame: FieldFrame
    scales: Array
    """From the frame's resistances to the misfit's."""

    @classmethod
    def of(cls, frame: FieldFrame, poles: Patterns) -> "Listed":
        quadrupoles, signs = canonical(frame.quadrupoles)
        scales = signs * frame.corrections
        values, errors = scales * frame.values, np.abs(scales) * frame.errors
        misfit = ListedMisfit.listing(poles.matrix.shape[0], quadrupoles, values, errors)
        misfit = replace(misfit, sources=poles, receivers=poles)
        return cls(misfit=misfit, error_model=frame.error_model, frame=frame, scales=scales)

    def since(self, first: "Listed", baseline: Linearization) -> "Listed":
        """As a change from the model that fits ``first``.

        Each reading is corrected by what that leaves unexplained, in proportion to its size. One
        that ``first`` lacks cannot be, so its error grows with the misfit that is left there.
        """
        data, before = self.misfit, first.misfit
        row = partners(self.frame.quadrupoles, first.frame.quadrupoles)
        left = before.values - before.readings(baseline)
        correction = np.where(
            row < 0, 0, left[row] * np.clip(data.values / before.values[row], 0, 4)
        )
        growth = np.where(row < 0, np.sqrt(max(1.0, np.mean((left / before.errors) ** 2))), 1.0)
        return replace(
            self, misfit=data.with_values(data.values - correction, growth * data.errors)
        )

    def columns(self, here: Linearization, before: FieldFrame | None) -> dict[str, Array]:
        """In Ω. Electrodes count from 1, and 0 is at infinity."""
        data, frame = self.misfit, self.frame
        columns = dict(zip("abmn", frame.survey.quadrupoles[frame.used].T + 1, strict=True))
        columns["measured"] = frame.values
        columns["predicted"] = frame.values - (data.values - data.readings(here)) / self.scales
        columns["error"] = frame.errors
        if before is not None:
            row = partners(frame.quadrupoles, before.quadrupoles)
            signs = canonical(frame.quadrupoles)[1] * canonical(before.quadrupoles)[1][row]
            columns["reference"] = signs * before.values[row]
        return columns
