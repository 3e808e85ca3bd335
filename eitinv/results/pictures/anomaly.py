"""How a model stands out from its background: how strongly, and where."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.results.outcome import Outcome


def conductivity_range(result: Outcome) -> tuple[float, float]:
    """For a closed body's colours: round the model and the truth, the background in the middle."""
    truth = result.fields.get("true_conductivity")
    background = result.summary["background"] if truth is None else np.median(truth)
    fields = [result.conductivity] if truth is None else [result.conductivity, truth]
    fields.append(np.array(result.summary.get("conductivity_range", [background])))
    least = 0.02 if "conductivity_change" in result.fields else 0.1
    reach = np.exp(max(least, *(np.abs(np.log(values / background)).max() for values in fields)))
    return float(background / reach), float(background * reach)


def strongest_anomaly(result: Outcome, mesh: Mesh) -> Array:
    """The centre of the largest true inclusion, or else the cell furthest from the median."""
    values = result.fields.get("true_conductivity", result.conductivity)
    contrast = np.log(values / np.median(values))
    strongest = contrast[np.abs(contrast).argmax()]
    centres = mesh.centres[contrast * np.sign(strongest) >= 0.9 * abs(strongest)]
    # One of those cells, since their mean may lie between two objects.
    return centres[np.linalg.norm(centres - np.median(centres, axis=0), axis=1).argmin()]
