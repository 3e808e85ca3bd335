import gzip
import io
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from field_files import CELLS, read, written

from eitinv import InputError
from eitinv.surveys.formats.foreign import refuse_foreign
from eitinv.surveys.reading import read_survey

READINGS = [((0, 1, 2, 3), -1.25), ((4, 7, 5, 6), 0.5), ((2, 3, 0, 1), -1.5)]
VALUES = np.linspace(0.011, 0.73, 256)


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def saved(save, *arrays):
    save(content := io.BytesIO(), *arrays)
    return content.getvalue()


def hdf5(file, name):
    with h5py.File(file, "w") as opened:
        opened[name] = VALUES


FILES = {
    r"\.xls\)": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(40),
    r"\.ods": zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}),
    r"\.xlsb": zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "word processor": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "a zip archive": zipped({"line.dat": written("unified", READINGS)}),
    "gzip": gzip.compress(b"a,b,m,n,r"),
    "PDF": b"%PDF-1.7\n1 0 obj\n",
    "an HDF5": saved(hdf5, "values"),
    "Syscal binary": b"\2\0\0\x80\x09" + bytes(2000),
    "Draeger.* version 30": b"\x1e\0\0\0\x40\0\0\0\0\0\0\0\r\n---Draeger EIT-Software V1.1",
    "Sentec.* version 3": b"\0\0\0\3\x98\x0a\0\0" + bytes(3000),
    "Carefusion": '<?xml version="1.0"?>\n<EIT_File>'.encode("utf-16"),
    "Terrameter LS": "Filename: x\n\nN\tA(x)\tA(y)\tA(z)\tB(x)\tB(y)\tB(z)\tM(x)\tR(Ohm)\n",
    "Lund": "Field\n10   { first station coordinate }\n",
    "Lippmann": "* Data file >field.tx0<\n",
    "ARES": "Measured data:\nC1[el]\tC2[el]\tP1[el]\tP2[el]\tI[mA]\tU[mV]\n0\t3\t1\t2\t5\t7\n",
    "DAS-1": "#elec_start\n1,1 0 0 0\n",
    "PRIME": "data:\npt_line_number:\tpt_calc_res:\tpt_c1_no:\n",
    "Electra": "# Meas.\tA\tB\tM\tN\tI(AB)\tV(MN)\tRhoa\n1\t1\t4\t2\t3\t5\t7\t80\n",
    "CRTomo file": "3\n10002 40003 1.5\n20003 50004 1.25\n30004 60005 1.75\n",
    "E4D": "2\n1 0 0 0 1\n2 1 0 -3 0\n\n1\n1 1 0 2 0 5.5 0.1\n",
    "UBC": "Line\n2 1 1\n0 5 2\n10 15 -0.5 0.01\n15 20 -0.1 0.01\n5 10 1\n15 20 -0.5 0.01\n",
    "Res3DInv": "Grid\n7\n7\n1.0\n1.0\n2\n12\n" + "0 0 1 0 55.5\n" * 12,
}


@pytest.mark.parametrize("name", FILES)
def test_a_known_format_is_refused_by_its_name(name):
    with pytest.raises(InputError, match=f"line.dat: this is .*{name}.* does not read"):
        read(FILES[name])


@pytest.mark.parametrize("format", CELLS)
@pytest.mark.parametrize("title", ["From an ABEM Terrameter LS", "Filename: PK ARES.2dm", "0.5"])
def test_a_maker_in_the_title_is_no_mark(format, title):
    assert read(f"{title}\n{written(format, READINGS)}").format == format


def test_electrodes_on_a_map_are_not_the_pairs_of_crtomo():
    points = "".join(f"{500_001 + i} 4100002 90\n" for i in range(4))
    assert read(f"4\n{points}1\n1 4 2 3 80\n").format == "unified"


def test_a_workbook_is_left_to_its_reader():
    members = {"[Content_Types].xml": "", "xl/workbook.xml": ""}
    assert refuse_foreign(zipped(members), Path("line.xlsx")) is None


def test_the_samples_of_other_instruments_are_named(data_folder):
    folder = data_folder / "ert"
    paths = [
        folder / name for name in json.loads((folder / "expected-instruments.json").read_text())
    ]
    for path in (each for each in paths if each.is_file() and each.suffix != ".mat"):
        is_ours = path.parent.name in ("ohmpi", "protocol", "res2dinv", "syscal", "unified")
        if not (is_ours or path.parent.name == "series") or path.suffix == ".bin":
            with pytest.raises(InputError, match="which eitinv does not read"):
                read_survey(path)
