"""The known model of synthetic data."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.randomized.fields import KarhunenLoeve
from eitinv.settings.schema import TruthSettings


def true_conductivity(truth: TruthSettings, mesh: Mesh) -> Array:
    """In each cell. Inclusions lie over the layers and the field, and later ones over earlier."""
    points = mesh.centres
    conductivity = np.full(len(points), truth.background)
    for layer in sorted(truth.layers, key=lambda layer: -layer.top):
        conductivity[points[:, -1] < layer.top] = layer.conductivity
    if (field := truth.field) is not None:
        expansion = KarhunenLoeve(mesh.points, field.length, field.covariance)
        conductivity *= np.exp(field.deviation * expansion.sample(points, field.seed))
    if (wave := truth.wave) is not None:
        conductivity *= np.exp(wave.amplitude * np.sin(2 * np.pi * points[:, 0] / wave.length))
    for inclusion in truth.inclusions:
        distance = np.linalg.norm(points - inclusion.centre, axis=1) / inclusion.radius
        share = np.exp(-(distance**2) / 2) if inclusion.profile == "gaussian" else distance < 1
        conductivity = conductivity ** (1.0 - share) * inclusion.conductivity ** (1.0 * share)
    return conductivity
