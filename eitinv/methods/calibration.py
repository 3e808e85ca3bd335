"""The errors of a measured tank, worked out from its own data.

They are systematic rather than white, so they get a full covariance. The part of the data that no
body could produce shows the instrument's noise, and what the model gets wrong is simulated.
"""

import numpy as np

from eitinv._arrays import Array
from eitinv.operators.correlated import CorrelatedMisfit, possible_readings
from eitinv.operators.model import Linearization
from eitinv.operators.patterns import Patterns


def calibrate(
    here: Linearization,
    sources: Patterns,
    receivers: Patterns,
    values: Array,
    rim: Array,
    is_difference: bool,
) -> tuple[CorrelatedMisfit, Array]:
    """The misfit of a table of readings, and each reading's standard deviation.

    ``here`` is the model at the background, and ``rim`` lists the cells along the wall.
    """
    present = np.isfinite(values)
    rows, columns = np.nonzero(present)
    readings, change = values[present], (values - here.predict(sources, receivers))[present]
    possible = possible_readings(sources, receivers, present)
    noise = _receiver_noise(change, possible, present) + (1e-4 * _rms(readings)) ** 2 * np.eye(
        len(values)
    )
    drives, senses = _unit_columns(sources), _unit_columns(receivers)
    same_source, same_receiver = np.equal.outer(columns, columns), np.equal.outer(rows, rows)

    # The noise is partly new with each source, and partly tied to the electrodes that it drives,
    # so that redundant patterns do not average it away. So is the error of a 2D model of objects.
    tied = noise * (0.5 if is_difference else 0.05) + (0.01 * _rms(change)) ** 2 * (
        senses.T @ senses
    )
    covariance = same_source * noise[rows][:, rows]
    covariance += (drives.T @ drives)[columns][:, columns] * tied[rows][:, rows]
    # Each source and each channel has its gain. With a reference it acts only on the change.
    gained = 0.02 * change if is_difference else 0.003 * readings
    covariance += (1.0 * same_source + same_receiver) * np.outer(gained, gained)
    # Contacts drift freely. A misplaced wall or electrode acts like a change in the cells there.
    contacts = 0.1 * np.abs(readings).max() * senses.T[rows] * drives.T[columns]
    wall = (0.1 if is_difference else 0.3) * here.cell_sensitivities(sources, receivers, rim)[
        present
    ]
    covariance += contacts @ contacts.T + wall @ wall.T

    errors = np.full(values.shape, np.nan)
    errors[present] = np.sqrt(np.diag(covariance))
    return CorrelatedMisfit.whitening(sources, receivers, values, covariance, possible), errors


def _receiver_noise(change: Array, possible: Array, present: Array) -> Array:
    """The covariance between receivers of what redundancy and reciprocity rule out."""
    impossible = np.zeros(present.shape)
    impossible[present] = change - possible @ (possible.T @ change)
    freedom = max(1 - possible.shape[1] / len(change), 0.1) * present.sum(axis=1)
    scatter = impossible @ impossible.T / np.sqrt(np.outer(freedom, freedom))
    # There are few sources for each receiver, so draw the estimate towards white noise.
    return 0.7 * scatter + 0.3 * np.median(np.diag(scatter)) * np.eye(len(scatter))


def _unit_columns(patterns: Patterns) -> Array:
    dense = patterns.basis @ patterns.coefficients
    return dense / np.linalg.norm(dense, axis=0)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
