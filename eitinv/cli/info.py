"""``eitinv info``."""

import json
import logging
from pathlib import Path
from typing import Annotated

import typer

from eitinv._errors import InputError
from eitinv.cli import options, terminal


def info(
    data: Annotated[Path, typer.Argument(help="Measured data, recognized by their content.")],
    electrodes: options.Electrodes = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for a script.")] = False,
) -> None:
    """Say what a data file holds."""
    from eitinv.surveys.reading import read_positions, read_survey

    if as_json:
        terminal.show_logs(logging.WARNING)
    facts = read_survey(data).describe()
    if electrodes is not None:
        listed = len(read_positions(electrodes))
        if listed < facts["electrodes"]:
            cause = f"it lists {listed} electrodes, and the data use {facts['electrodes']}"
            raise InputError(electrodes, cause, "Give a row for each.")
        facts["electrodes"] = listed
    if as_json:
        terminal.say(json.dumps(facts, indent=2, default=str))
        return
    if facts["quantity"] == "temperature":
        facts = {key.replace("electrodes", "sensors"): value for key, value in facts.items()}
    setup, unit = facts.pop("setup"), "V" if facts["quantity"] == "voltage" else "degrees"
    terminal.say_pairs(facts | {"median_abs": f"{facts['median_abs']:.6g} {unit}"} | setup)
