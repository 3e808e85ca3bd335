"""Tables and pictures for the scripts in this folder.

Each script takes an output folder, by default results/reproduce, and writes there a Markdown file
named after itself. With --quick, the long ones take fewer trials and smaller problems.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

_parser = argparse.ArgumentParser(description="Rebuild a paper's tables and pictures.")
_parser.add_argument("folder", nargs="?", type=Path, default=Path("results/reproduce"))
_parser.add_argument("--quick", action="store_true", help="only show that everything runs")
_ARGUMENTS = _parser.parse_args()


def amount(full, quick):
    return quick if _ARGUMENTS.quick else full


class Report:
    def __init__(self, script: str) -> None:
        self.folder = _ARGUMENTS.folder
        self.folder.mkdir(parents=True, exist_ok=True)
        self._file = self.folder / f"{Path(script).stem}.md"
        self._file.write_text("")
        if _ARGUMENTS.quick:
            self.say("**A quick run: these figures are not to be compared with the paper's.**")

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        with self._file.open("a", encoding="utf-8") as file:
            file.write(text + "\n\n")

    def table(self, title: str, header, rows) -> None:
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|")
        self.say("\n".join([f"### {title}", "", *lines]))

    def save(self, figure: Figure, name: str) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=90, bbox_inches="tight")


def panels(rows: int, columns: int, width: float = 4.0, height: float = 3.2):
    """A figure and its axes, as a flat array."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def spread(values, form: str = ",.0f") -> str:
    """The median, and the range if there is one."""
    low, middle, high = (format(v, form) for v in np.percentile(values, [0, 50, 100]))
    return middle if low == high else f"{middle} ({low} to {high})"
