"""One small line of electrodes, written in each format for field surveys."""

from pathlib import Path

from eitinv.surveys.reading import read_survey

SPACING = 2.5


def read(text, table=None):
    Path("line.dat").write_bytes(text if isinstance(text, bytes) else text.encode())
    if table is not None:
        Path("table.csv").write_text(table)
    return read_survey("line.dat", table and "table.csv")


def _unified(readings):
    points = [[SPACING * index, 0] for index in range(8)]
    rows = [[*(each + 1 for each in electrodes), value] for electrodes, value in readings]
    return [[8], ["#", "x", "z"], *points, [len(rows)], ["#", *"abmnr"], *rows]


def _res2dinv(readings):
    header = [["Meadow"], [SPACING], [11], [0], ["Type of measurement"], [1], [len(readings)]]
    rows = [
        [4, *(number for each in electrodes for number in (SPACING * each, 0)), value]
        for electrodes, value in readings
    ]
    return [*header, [1], [0], *rows, [0], [0]]


def _syscal(readings):
    header = ["", "El-array", "Spa.1", "Spa.2", "Spa.3", "Spa.4", "Dev.", " M  ", "Vp  ", "In  "]
    rows = [
        ["", "Dipole Dipole", *(SPACING * each for each in electrodes), 0.5, 0.0, 8 * value, 8.0]
        for electrodes, value in readings
    ]
    return [header, *rows]


def _agi(readings):
    header = [["Advanced Geosciences", " Inc."], [f"Records: {len(readings)}"], ["Unit: meter"]]
    rows = [
        [number, "USER ", 20240501, "09:00:00", value, 5, 300, 1.5, "my line"]
        + [coordinate for each in electrodes for coordinate in (SPACING * each, 0.0, 0.0)]
        + ["Cmd=1", "MTime=0.8"]
        for number, (electrodes, value) in enumerate(readings, start=1)
    ]
    return header + rows


def _protocol(readings):
    rows = [
        [number, m + 1, n + 1, a + 1, b + 1, value]
        for number, ((a, b, m, n), value) in enumerate(readings, start=1)
    ]
    return [[len(rows)], *rows]


def _plain(readings):
    rows = [[*(each + 1 for each in electrodes), value] for electrodes, value in readings]
    return [[*"abmn", "resistance"], *rows]


CELLS = {
    "unified": _unified,
    "res2dinv": _res2dinv,
    "syscal": _syscal,
    "agi_stg": _agi,
    "protocol": _protocol,
    "plain": _plain,
}


def written(format, readings, delimiter=",", mark=".", is_padded=False):
    """``readings`` are pairs: A, B, M and N among eight electrodes from 0, and a resistance."""
    rows = [
        [cell if isinstance(cell, str) else repr(cell).replace(".", mark) for cell in row]
        for row in CELLS[format](readings)
    ]
    if mark == delimiter:
        rows = [[f'"{cell}"' if mark in cell else cell for cell in row] for row in rows]
    width = max(map(len, rows)) + 1 if is_padded else 0
    return "".join(delimiter.join(row + [""] * (width - len(row))) + "\n" for row in rows)
