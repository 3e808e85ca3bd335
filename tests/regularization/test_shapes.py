import numpy as np
import pytest

from eitinv.regularization import shapes

AXIS = np.linspace(-1, 1, 101)
POINTS = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)
WIDTHS = np.full(len(POINTS), 0.03)


def test_a_disc_has_its_area_and_its_contrast():
    disc = shapes.disc([0.21, -0.1], 0.4, -1)[None]
    assert shapes.covered(disc, POINTS).sum() * 0.02**2 == pytest.approx(np.pi * 0.16, rel=0.02)
    contrast = shapes.render(disc, POINTS, WIDTHS)[0]
    assert (contrast.min(), contrast.max()) == pytest.approx((-4, 0), abs=0.03)


def test_the_derivative_of_overlapping_shapes_matches_differences():
    random = np.random.default_rng(0)
    objects = np.array(
        [shapes.disc(c, 0.3, s) for c, s in (([0, 0], 1), ([0.4, 0], 1), ([0, 0.5], -1))]
    )
    objects += 0.05 * random.standard_normal(objects.shape)
    change = random.standard_normal(objects.shape)
    up, down = (shapes.render(objects + h * change, POINTS, WIDTHS)[0] for h in (1e-7, -1e-7))
    slope = shapes.render(objects, POINTS, WIDTHS)[1] @ change.ravel()
    np.testing.assert_allclose(slope, (up - down) / 2e-7, atol=1e-3)
