"""Which settings of a checkpoint of the first release its user gave: it does not say so itself."""

from typing import Any

# That release worked these out from the survey, so any value may be its own.
_WORKED_OUT = (
    *(f"mesh.{key}" for key in ("shape", "size", "radius", "height", "cells", "degree")),
    *(f"electrodes.{key}" for key in ("model", "count", "positions", "drive_grid", "sense_grid")),
    *("ground.layout", "ground.depth", "survey.drive", "survey.measure", "regularization.length"),
)
# Its defaults, which stay as they are here when today's change.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "": {"format_version": 1},
    "mesh": {"scale": 1.0, "thickness": 1.0},
    "electrodes": {"first_angle": 90.0, "clockwise": False},
    "survey": {"current": 1.0},
    "heat": {"insulated": [], "flux": 1.0, "ambient": 0.0},
    "truth": {"layers": [], "inclusions": []},
    "truth.field": {"covariance": "gaussian", "seed": 0},
    "synthetic": {"noise": 0.02, "source_spread": 1.0, "relative_noise": 0.0, "missing": 0.0}
    | {"reference": False, "seed": 0, "refinements": 1},
    "data": {"signs": "check", "robust": False},
    "prior": {"deviation": 1.0},
    "posterior": {"enabled": False, "samples": 4},
    "segmentation": {"enabled": False},
    "method": {"name": "auto", "seed": 0, "tolerance": 1.2, "step": "fields", "variant": 4}
    | {"distribution": "achlioptas", "unbiased": False, "accuracy": 1e-3, "kappa": 1.0}
    | {"solver": "svd", "rule": "discrepancy"},
    "method.cross_validation": {"epsilon": 0.05, "delta": 0.3, "tightening": 1.0},
    "method.uncertainty_check": {"epsilon": 0.1, "delta": 0.3, "tightening": 1.0},
    "method.stopping": {"epsilon": 0.1, "delta": 0.1, "tightening": 1.0},
}


def surely_given(settings: dict[str, Any]) -> list[str]:
    """The dotted keys whose values that release would not have come to by itself."""

    def default(key: str) -> Any:
        table, _, name = key.rpartition(".")
        return _DEFAULTS.get(table, {}).get(name)

    return [key for key in settings if key not in _WORKED_OUT and settings[key] != default(key)]
