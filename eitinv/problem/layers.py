"""Settings from a data file, a problem file and the command line, each overriding the last."""

import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from eitinv._errors import InputError
from eitinv._files import read_text
from eitinv._limits import SMALL_FILE_BYTES
from eitinv._shipped_files import shipped_problems
from eitinv._values import as_list
from eitinv.problem.settings import LAYOUT_KEYS, Settings
from eitinv.problem.validation import validate

_PATHS = (
    "mesh.file",
    "electrodes.file",
    "data.file",
    "data.reference",
    "data.correlation",
    "ground.topography",
)
_LISTS = {"electrodes.exclude": int, "electrodes.rings": float, "mesh.size": float}
_EXTENTS = ("mesh.size", "mesh.radius", "mesh.height", "mesh.outline")
_LAYOUTS = (*LAYOUT_KEYS, "drive_grid", "sense_grid", "margin")

# To set the key on the left is to withdraw what earlier layers said under those on the right.
_REPLACES = {
    "mesh.file": ["mesh.shape", "mesh.cells", "mesh.scale", *_EXTENTS],
    "mesh.shape": ["mesh.file", "mesh.scale", *_EXTENTS],
    "mesh.outline": ["mesh.shape", "mesh.file", "mesh.scale", *_EXTENTS],
    "mesh.height": ["mesh.shape", "mesh.thickness"],
    **{
        f"electrodes.{key}": [
            f"electrodes.{k}" for k in (*_LAYOUTS, "first_angle", "clockwise", "rings")
        ]
        for key in LAYOUT_KEYS
    },
    "electrodes.count": [f"electrodes.{key}" for key in _LAYOUTS],
}


@dataclass(frozen=True)
class Layer:
    origin: str
    """The file or flag that the values come from."""
    values: dict[str, Any]
    """By dotted key."""

    @classmethod
    def of(cls, origin: object, values: Mapping[str, Any], folder: Path = Path()) -> "Layer":
        """From nested or dotted keys. File names start from ``folder``; None is left out."""
        flat = {key: _plain(value) for key, value in _flatten(values) if value is not None}
        for key in _LISTS.keys() & flat.keys():
            flat[key] = as_list(flat[key], _LISTS[key])
        for key in _PATHS:
            if isinstance(flat.get(key), str):
                flat[key] = _absolute(flat[key], folder)
        if isinstance(frames := flat.get("data.frames"), list):
            flat["data.frames"] = [
                _absolute(x, folder) if isinstance(x, str) else x for x in frames
            ]
        return cls(str(origin), flat)


@dataclass(frozen=True)
class Problem:
    """Valid settings, which remember where each came from."""

    name: str
    settings: Settings
    layers: Sequence[Layer]

    @classmethod
    def of(cls, name: str, layers: Sequence[Layer]) -> "Problem":
        unchecked = cls(name, Settings(), layers)
        return cls(name, validate(_nest(merge(layers), unchecked), unchecked.where), layers)

    @property
    def input_files(self) -> list[str]:
        named = [*attrgetter(*_PATHS)(self.settings), *(self.settings.data.frames or [])]
        return [name for name in named if isinstance(name, str)]

    def origin(self, key: str) -> str | None:
        """The file or flag that last set a setting, or any in a table."""
        stem = key.split("[")[0]
        setters = [
            layer.origin
            for layer in self.layers
            if any(f"{each}.".startswith(f"{stem}.") for each in layer.values)
        ]
        return setters[-1] if setters else None

    def where(self, key: str) -> str:
        """The place to name in a message about a setting or a table."""
        return f"{self.origin(key) or self.layers[0].origin}, {key}"

    def with_defaults(self, section: str, **defaults: Any) -> "Problem":
        """Fill in those of a table's settings that are unset."""
        table = getattr(self.settings, section)
        unset = {key: value for key, value in defaults.items() if getattr(table, key) is None}
        return self.with_values(**{section: table.model_copy(update=unset)})

    def with_values(self, **sections: Any) -> "Problem":
        return replace(self, settings=self.settings.model_copy(update=sections))

    def refuse(self, section: str, keys: Sequence[str], because: str) -> None:
        """Reject settings that would have no effect."""
        for key in getattr(self.settings, section).given(*keys):
            place = self.where(f"{section}.{key}")
            raise InputError(place, f"this has no effect {because}", "Remove it.")

    def to_toml(self) -> str:
        values = self.settings.model_dump(exclude_none=True)
        return tomli_w.dumps({key: value for key, value in values.items() if value != {}})


def read_problem_file(problem: str | os.PathLike[str]) -> Layer:
    """A problem file, or the shipped problem of that name."""
    path, shipped = Path(problem), shipped_problems()
    if not path.is_file() and str(problem) in shipped:
        path = shipped[str(problem)]
    if not path.exists():
        remedy = f"Name a problem file, or one of the shipped problems: {', '.join(shipped)}."
        raise InputError(problem, "there is no such file", remedy)
    try:
        return Layer.of(problem, tomllib.loads(read_text(path, SMALL_FILE_BYTES)), path.parent)
    except InputError:
        raise
    except ValueError as error:  # also that of a number with thousands of digits
        remedy = (
            "Correct that line: text needs quotes, and a Windows path single ones. "
            "If this file holds data, use `eitinv invert`."
        )
        raise InputError(problem, f"this is not valid TOML: {error}", remedy) from None
    except RecursionError:
        raise InputError(problem, "its brackets nest too deeply", "Check the file.") from None


def merge(layers: Sequence[Layer]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for layer in layers:
        changed = [key for key, value in layer.values.items() if merged.get(key) != value]
        for key in changed:
            # Naming the shape that a radius or a size already implied withdraws nothing.
            if key != "mesh.shape" or "mesh.shape" in merged or "mesh.file" in merged:
                for withdrawn in _REPLACES.get(key, ()):
                    merged.pop(withdrawn, None)
        merged |= layer.values
    return merged


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _nest(flat: dict[str, Any], problem: Problem) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key in sorted(flat):
        *parents, name = key.split(".")
        table = nested
        for depth, parent in enumerate(parents, start=1):
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                outer = ".".join(parents[:depth])
                remedy = "Set a list as a whole, and a table key by key."
                raise InputError(problem.where(outer), f"it clashes with {key}", remedy)
        table[name] = flat[key]
    return nested


def _plain(value: Any) -> Any:
    """What a Python caller passes, in the types of TOML."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _absolute(name: str, folder: Path) -> str:
    path = folder / os.path.expanduser(name)  # noqa: PTH111  (Path's own can raise)
    written_on_windows = folder / name.replace("\\", "/")
    if not os.path.exists(path) and os.path.exists(written_on_windows):  # noqa: PTH110
        path = written_on_windows
    return str(path.absolute())
