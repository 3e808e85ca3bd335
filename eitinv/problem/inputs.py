"""What a run was started from, so that it is never resumed from anything else."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._files import content_digest
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.layers import Layer, Problem

# These change no iterate.
_FREE = ("title", "method.max_iterations", "parallel.groups", "parallel.solver", "parallel.memory")
_REMEDY = "Put it back, or start again with --force in place of --resume."


def files_read(problem: Problem) -> list[Path]:
    """Those that the settings name, and those that these refer to."""
    return [*map(Path, problem.input_files), *_beside_mesh(problem)]


def describe_inputs(experiment: Experiment | FieldExperiment) -> dict[str, Any]:
    """Files count by their content, so a run may move to another machine."""
    is_field = isinstance(experiment, FieldExperiment)
    mesh = experiment.ground.model if is_field else experiment.body.mesh  # type: ignore[union-attr]
    arrays = {"mesh": _digest(mesh.cells.astype(np.int64), _rounded(mesh.points))}
    if isinstance(experiment, Experiment) and (network := experiment.network) is not None:
        parts = (network.conductance, network.fixed, network.terminals)
        arrays["pde"] = _digest(*(_rounded(part.data) for part in parts))
        arrays["data"] = _digest(experiment.survey.values, np.asarray(experiment.survey.errors))
    files = {file: content_digest(Path(file)) for file in experiment.problem.input_files}
    return {"asked": _settings(experiment.problem, files), "files": files, "arrays": arrays}


def with_choices(inputs: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Add the settings that the run filled in: its ``problem.toml`` resumes it too."""
    return inputs | {"chosen": _settings(problem, inputs["files"])}


def check_unchanged(saved: dict[str, Any], now: dict[str, Any], problem: Problem) -> None:
    paths = {digest: file for file, digest in now["files"].items()}
    altered = Layer.of("", problem.settings.model_dump(mode="json", exclude_defaults=True)).values
    for key in sorted(saved["asked"].keys() | now["asked"].keys()):
        before, value = saved["asked"].get(key), now["asked"].get(key)
        # A setting from a later release cannot have been changed if nobody has set it. The
        # folder's problem.toml, once that release has written it, lists it at its default.
        is_set = key in altered and any(key in layer.values for layer in problem.layers)
        is_new = key not in saved["asked"] and not is_set
        if value in (before, saved["chosen"].get(key)) or is_new:
            continue
        for digest in value if isinstance(value, list) else [value]:
            if (
                isinstance(digest, str)
                and digest in paths
                and digest not in saved["files"].values()
            ):
                cause = f"this {key} is not the one that the checkpoint was made from"
                raise InputError(paths[digest], cause, _REMEDY)
        names = {digest: file for each in (saved, now) for file, digest in each["files"].items()}
        cause = f"it is {_shown(value, names)}, and was {_shown(before, names)} in the checkpoint"
        raise InputError(problem.where(key), cause, _REMEDY)
    for name, digest in now["arrays"].items():
        if digest != saved["arrays"].get(name):
            raise InputError(name, "it is not the one that the checkpoint was made from", _REMEDY)


def _beside_mesh(problem: Problem) -> list[Path]:
    """The files in which an XDMF mesh keeps its numbers."""
    mesh, found = Path(problem.settings.mesh.file or ""), set()
    if mesh.is_file():
        with suppress(ElementTree.ParseError, ValueError), mesh.open("rb") as file:
            for _, item in ElementTree.iterparse(file):
                text = (item.text or "").strip()
                if item.tag == "DataItem" and item.get("Format") == "HDF":
                    found.add(mesh.resolve().parent / text.partition(":")[0])
                elif item.tag == "DataItem" and item.get("Format") == "Binary":
                    found.add(Path(text))
    return sorted(found)


def _settings(problem: Problem, files: dict[str, str]) -> dict[str, Any]:
    """By dotted key, with each file's digest in place of its name."""

    def by_content(value: Any) -> Any:
        if isinstance(value, list):
            return [by_content(each) for each in value]
        return files.get(value, value) if isinstance(value, str) else value

    flat = Layer.of("", problem.settings.model_dump(mode="json")).values
    return {key: by_content(value) for key, value in flat.items() if key not in _FREE}


def _shown(value: Any, names: dict[str, str]) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    for digest, file in names.items():
        text = text.replace(digest, Path(file).name)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _rounded(values: Array) -> Array:
    """Without the last digits, which differ from one machine to another."""
    scale = np.abs(values).max(initial=0.0) or 1.0
    # The offset keeps a regular grid's values off the ties.
    return np.append(np.floor(values.ravel() / scale * 1e6 + 0.318), np.float32(scale))


def _digest(*arrays: Array) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
