"""The frames of a series as a moving picture, on one colour scale."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from PIL import Image

from eitinv._support.arrays import Array
from eitinv.meshing.locate import containing_cells
from eitinv.meshing.mesh import Mesh

_PIXELS, _SHADES = 280 * 280, 127
_SECONDS = 12.0


def animation(mesh: Mesh, logs: Sequence[Array], reach: float) -> bytes:
    """A GIF of the change in log conductivity, from -``reach`` in blue to ``reach`` in red."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    pitch = max(np.sqrt(np.prod(high - low) / _PIXELS), (high - low).max() / 1000)
    x, y = (np.arange(a + pitch / 2, b, pitch) for a, b in zip(low, high, strict=True))
    cells = containing_cells(mesh, np.stack(np.meshgrid(x, y[::-1]), axis=-1).reshape(-1, 2))
    palette = np.vstack(
        [colormaps["RdBu_r"](np.linspace(0, 1, _SHADES))[:, :3], [1, 1, 1], [0.3] * 3]
    )
    stills = []
    for index, log in enumerate(logs):
        shades = np.round((np.clip(log / reach, -1, 1) + 1) / 2 * (_SHADES - 1))
        pixels = np.where(cells < 0, _SHADES, shades[cells]).reshape(len(y), len(x))
        clock = _SHADES + (np.arange(len(x)) < len(x) * (index + 1) / len(logs))
        still = Image.fromarray(
            np.vstack([pixels, *[0 * clock + _SHADES] * 6, *[clock] * 3]).astype(np.uint8)
        )
        still.putpalette(np.round(255 * palette).astype(np.uint8).tobytes())
        stills.append(still)
    file, duration = io.BytesIO(), 1000 * min(0.7, _SECONDS / len(logs))
    stills[0].save(
        file,
        "GIF",
        save_all=True,
        append_images=stills[1:],
        duration=duration,
        loop=0,
        optimize=False,
    )
    return file.getvalue()
