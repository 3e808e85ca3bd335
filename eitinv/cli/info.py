"""``eitinv info``."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eitinv._support.errors import InputError
from eitinv.cli import options, terminal

if TYPE_CHECKING:
    from eitinv.surveys.field import FieldSurvey

_UNITS = {
    "voltage": "V",
    "temperature": "degrees",
    "resistance": "ohm",
    "apparent_resistivity": "ohm m",
}


def info(
    data: Annotated[Path, typer.Argument(help="Measured data, recognized by their content.")],
    electrodes: options.Electrodes = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for a script.")] = False,
) -> None:
    """Say what a data file holds."""
    from eitinv.surveys.field import FieldSurvey
    from eitinv.surveys.reading import read_positions, read_survey

    if as_json:
        terminal.show_logs(logging.WARNING)
    survey = read_survey(data, electrodes)
    facts = survey.describe()
    if survey.later:
        facts["labels"] = [survey.label, *(frame.label for frame in survey.later)]
    if isinstance(survey, FieldSurvey):
        facts |= _field_facts(survey)
    elif electrodes is not None:
        listed = len(read_positions(electrodes))
        if listed < facts["electrodes"]:
            cause = f"it lists {listed} electrodes, and the data use {facts['electrodes']}"
            raise InputError(electrodes, cause, "Give a row for each.")
        facts["electrodes"] = listed
    if as_json:
        terminal.say(json.dumps(facts, indent=2, default=str))
    else:
        terminal.say_pairs(_in_words(facts))


def _field_facts(survey: "FieldSurvey") -> dict[str, Any]:
    import numpy as np

    from eitinv.surveys.quadrupoles import canonical, is_reciprocal

    facts: dict[str, Any] = dict.fromkeys(("rejected", "reciprocal_pairs", "repeats"), 0)
    for frame in (survey, *survey.later):
        forms, is_swapped = canonical(frame.quadrupoles)[0], is_reciprocal(frame.quadrupoles)
        directed = len(np.unique(np.column_stack([forms, is_swapped]), axis=0))
        facts["rejected"] += 0 if frame.rejected is None else int(frame.rejected.sum())
        facts["reciprocal_pairs"] += directed - len(np.unique(forms, axis=0))
        facts["repeats"] += frame.readings - directed
    if survey.positions is None:
        return facts | {"extent": None}
    ranges = zip("xyz", survey.positions.T, strict=True)
    extent = {axis: [each.min(), each.max()] for axis, each in ranges if axis in survey.axes}
    return facts | {"extent": extent}


def _in_words(facts: dict[str, Any]) -> dict[str, Any]:
    if facts["quantity"] == "temperature":
        facts = {key.replace("electrodes", "sensors"): value for key, value in facts.items()}
    words = dict(facts)
    if labels := words.pop("labels", None):
        words["frames"] = f"{len(labels)}, from {labels[0]} to {labels[-1]}"
    words["median_abs"] = f"{facts['median_abs']:.6g} {_UNITS[facts['quantity']]}"
    if facts.get("has_ip"):
        words["has_ip"] = "True: the induced-polarization values are not inverted"
    if (extent := words.pop("extent", {})) is None:
        words["positions"] = "not in this file: give them with --electrodes"
    for axis, (low, high) in (extent or {}).items():
        words["height" if axis == "z" else axis] = (
            f"{round(low, 3):.12g} to {round(high, 3):.12g} m"
        )
    setup = words.pop("setup")
    return words | setup
