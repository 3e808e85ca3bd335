"""Files that are recognized but not read, so that a refusal can say what they are.

The marks are parts of each format's structure. A maker's name alone is none, since a file that
was converted may well have it in its title.
"""

import re
from collections.abc import Callable
from pathlib import Path

from eitinv._support.errors import InputError

_FIELD = (
    "Export it in Res2DInv's or the unified format, or as a table a,b,m,n,resistance with the "
    "electrodes counted from 1."
)
_TANK = "Save each frame as a table a,b,m,n,current,voltage, with the electrodes counted from 1."
_SHEET = "Save it as .xlsx or .csv."
_UNPACK = "Unpack it, and name the data file in it."
_OTHER = "Name the file with the readings, or save them as a table."
_PROSYS = "Open it in Prosys, and export it as text (.csv)."

# By name: what the file's first bytes match, and the remedy.
_BINARY = {
    "an Excel workbook before 2007 (.xls), or another old Office file": (
        rb"\xd0\xcf\x11\xe0",
        _SHEET,
    ),
    "a binary Excel workbook (.xlsb)": (rb"PK\x03\x04.*xl/workbook\.bin", _SHEET),
    "an OpenDocument spreadsheet (.ods)": (rb"PK\x03\x04.{26}mimetype.{0,80}\.spreadsheet", _SHEET),
    "an Apple Numbers spreadsheet": (rb"PK\x03\x04.*Index/\w+\.iwa", _SHEET),
    "a word processor's document": (
        rb"PK\x03\x04.*(word/document|opendocument\.text)|{\\rtf",
        _OTHER,
    ),
    "a zip archive": (
        rb"PK(\x05\x06|\x03\x04.{26}(?!.*(xl/[a-z_]{4}|\[Content_Types\]\.xml)))",
        _UNPACK,
    ),
    "a gzip archive": (rb"\x1f\x8b\x08", _UNPACK),
    "a bzip2 archive": (rb"BZh\d1AY&SY", _UNPACK),
    "an xz archive": (rb"\xfd7zXZ\0", _UNPACK),
    "a Zstandard archive": (rb"\x28\xb5\x2f\xfd", _UNPACK),
    "a 7-Zip archive": (rb"7z\xbc\xaf", _UNPACK),
    "a RAR archive": (rb"Rar!\x1a", _UNPACK),
    "a tar archive": (rb".{257}ustar(\0|  \0)", _UNPACK),
    "a PDF document": (rb"%PDF-\d", _OTHER),
    "a picture": (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0.\0\0\0|MM\0\*", _OTHER),
    "an HDF5 file": (rb"\x89HDF\r\n", _OTHER),
    "a netCDF file": (rb"CDF[\x01\x02\x05]", _OTHER),
    "a Parquet table": (rb"PAR1\x15", _SHEET),
    "an SQLite database, such as an ABEM Terrameter LS project": (rb"SQLite format 3\0", _FIELD),
    "a Syscal binary file (.bin)": (rb"[\x01-\x08]\0\0\x80", _PROSYS),
    **{
        f"a Sentec or Swisstom recording of the older version {version}": (
            rb"\0{3}" + bytes([version]),
            _TANK,
        )
        for version in (2, 3, 4)
    },
}
# By name: what some line of the text starts with, and the remedy.
_TEXT = {
    "an ABEM Terrameter LS text export": (r".{0,200}\bA\(x\)\W+A\(y\).*\bM\(x\)", _FIELD),
    "an ABEM Terrameter file (.amp)": (r"Rows header/data/topo", _FIELD),
    "an ABEM Lund file (.ohm)": (r".{0,80}\{ *first station coordinate *\}", _FIELD),
    "a Lippmann GeoTest file (.tx0)": (r"\* *(Data file >|Electrode \[ *\d+\] x y z)", _FIELD),
    "an ARES file (.2dm), whose electrodes count from 0": (r"\W*C1\[el\]\W+C2\[el\]", _FIELD),
    "an MPT DAS-1 or ERTLab file (.Data)": (
        r"! Data File written by ERTLab|#(elec|data)_start\b",
        _FIELD,
    ),
    "a BGS PRIME file (.tab)": (r"# ?Prime:\s+RX|.{0,200}\bpt_c1_no:", _FIELD),
    "a MoHo Electra file (.ele)": (r"# ?(Total electrodes\s*\n\d|Meas\.\s.*\bV\(MN\))", _FIELD),
    "a UBC DCIP observations file": (
        r"COMMON_CURRENT\b|IPTYPE *= *\d|! *(general|surface|simple) format\b",
        _FIELD,
    ),
    "a Res3DInv file": (r"Non-?uniform grid\s*\n\s*x.?location", _FIELD),
    "the settings of a Sciospec recording (.setUp)": (
        r"CurrentExcitationPattern:",
        "Name the folder of its frames.",
    ),
    "the settings of a Goe-MF II recording (.prl)": (
        r"\ANumber of frames = .*\nFramerate",
        "Name the .get file beside it.",
    ),
    "a Carefusion recording (.eit)": (r".{0,200}<EIT_File\b", _TANK),
    "a Gmsh mesh": (r"\A\$MeshFormat", "A mesh goes in the setting mesh.file."),
    "an XML or HTML document": (r"\A\s*<(\?xml|!doctype|html|VTKFile|Xdmf)\b", _OTHER),
    "a pointer of Git LFS, in place of the data": (
        r"\Aversion https://git-lfs",
        "Fetch the file itself with `git lfs pull`.",
    ),
}
# These have no known mark. The suffix only counts for a file that is no text.
_SUFFIXES = {
    ".binx": ("a Syscal binary file (.binx)", _PROSYS),
    ".zri": ("a Sentec file of images (.zri), with no voltages", _TANK),
    ".bin": ("a binary file, such as Draeger's of images (.bin)", _OTHER),
}
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")

Rows = list[list[float]]
"""The numbers that each line starts with, for the lines that are not blank."""


def refuse_foreign(start: bytes, path: Path) -> None:
    """Refuse a file whose first bytes are those of a known format that is not read."""
    if found := _binary(start, path.suffix.lower()) or _text(start):
        raise InputError(path, f"this is {found[0]}, which eitinv does not read", found[1])


def _binary(start: bytes, suffix: str) -> tuple[str, str] | None:
    for name, (mark, remedy) in _BINARY.items():
        if re.match(mark, start, re.DOTALL):
            return name, remedy
    if start[:2] in (b"PK", b"\xff\xfe", b"\xfe\xff") or len(_CONTROLS.findall(start[:1024])) < 5:
        return None
    return _SUFFIXES.get(suffix)


def _text(start: bytes) -> tuple[str, str] | None:
    # All marks are ASCII, which is what remains of any encoding without its zeros.
    text = re.sub(r"\r+\n?", "\n", start.replace(b"\0", b"").decode("ascii", "ignore"))
    for name, (mark, remedy) in _TEXT.items():
        # A search for a line's end is far quicker than one for ^.
        if re.match(mark, text, re.IGNORECASE) or re.search(f"\n(?:{mark})", text, re.IGNORECASE):
            return name, remedy
    rows = [_numbers(line) for line in text.split("\n") if line.strip()]
    return next(((name, remedy) for fits, name, remedy in _LAYOUTS if rows and fits(rows)), None)


def _numbers(line: str) -> list[float]:
    found = []
    for field in re.split(r"[\s,]+", line.strip()):
        try:
            found.append(float(field))
        except ValueError:
            break
    return found


def _are_whole(numbers: list[float]) -> bool:
    return all(number.is_integer() for number in numbers)


def _is_crtomo(rows: Rows) -> bool:
    """A count, then rows that start with two pairs of electrodes, as 10000 A + B."""
    return len(rows[0]) == 1 < len(rows) - 1 and all(
        2 < len(row) < 7 and _are_whole(row[:2]) and min(row[:2]) > 1e4 and row[1] % 1e4 < 2000
        for row in rows[1:-1]
    )


def _is_crtomo_grid(rows: Rows) -> bool:
    """The nodes of the electrodes, or the grid with its cells and its two kinds of boundary."""
    if rows[0] == [len(rows) - 1] and len(rows) > 8:
        return len({row[0] for row in rows[1:] if len(row) == 1 and row[0] % 1 == 0}) == rows[0][0]
    kinds = [row[::2] for row in rows[1:3]]
    return len(rows[0]) == 3 and kinds[:1] in ([[3, 3]], [[8, 4]]) and kinds[1:] == [[12, 2]]


def _is_e4d(rows: Rows) -> bool:
    """A count, rows ``index x y z flag``, and another count."""
    if len(rows[0]) != 1 or not 1 < rows[0][0] < 1e6:
        return False
    end = int(rows[0][0]) + 1
    listed = enumerate(rows[1 : min(end, len(rows) - 1)], start=1)
    is_listed = all(len(row) == 5 and row[0] == index and row[4] <= 1 for index, row in listed)
    return is_listed and len(rows) > min(end + 1, 500) and all(len(x) == 1 for x in rows[end:][:1])


def _is_ubc(rows: Rows) -> bool:
    """Blocks of a source with a count, and so many receivers with a value and its error."""
    rows = [row for row in rows if row]

    def has_blocks(index: int, blocks: int) -> bool:
        source = rows[index] if index < len(rows) else []
        if len(source) not in (3, 5, 7) or not 1 <= source[-1] < 1e6:
            return False
        end = index + 1 + int(source[-1])
        widths = {len(row) for row in rows[index + 1 : end]}
        is_last = blocks == 1 or end == len(rows)
        return widths == {len(source) + 1} and (is_last or has_blocks(end, blocks - 1))

    return any(has_blocks(index, 3) for index in (0, 1))


def _is_res3dinv(rows: Rows) -> bool:
    """A title, the grid's size and spacing in x and y, the array, and the count or sub-array."""
    if [len(row) for row in rows[1:7]] != [1] * 6 or len(rows) < 9:
        return False
    nx, ny, dx, dy, code, count = (row[0] for row in rows[1:7])
    is_array = code in range(1, 9) and count > 9 and len(rows[7]) in (5, 7, 9)
    is_grid = _are_whole([nx, ny]) and min(nx, ny) > 1 and min(dx, dy) > 0 and ny != 11
    return is_grid and (is_array or (code == 11 and not rows[7]))


_LAYOUTS: tuple[tuple[Callable[[Rows], bool], str, str], ...] = (
    (_is_crtomo, "a CRTomo file (volt.dat or .crt)", _FIELD),
    (_is_crtomo_grid, "a part of a CRTomo grid (elec.dat or elem.dat)", _FIELD),
    (_is_e4d, "an E4D survey (.srv)", _FIELD),
    (_is_ubc, "a UBC DCIP observations file", _FIELD),
    (_is_res3dinv, "a Res3DInv file", _FIELD),
)
