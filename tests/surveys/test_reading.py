import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eitinv._support.errors import InputError
from eitinv.surveys.reading import read_positions, read_survey

TABLE = """\
MATLAB export, 20 °C
# mesh.radius = 0.14
a,b,m,n,current,voltage (µV)
1,2,3,4,0.001,-12.5
2,3,4,1,0.001,13
"""
LISTED = """\
# electrodes.count = 3
# source.1 = [0.5, 0.5, -1]
# receiver.1 = [1, -1, 0]
source;receiver;voltage;error
1;1;0,25;0,01
"""
POSITIONS = "electrode,x,y\n2,0.5,1\n1,-1,2\n"


def saved(content):
    path = Path("file.txt")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, line_end):
    survey = read_survey(saved(TABLE.replace("\n", line_end).encode(encoding)))
    assert_allclose(survey.values, [-12.5e-6, 13e-6])
    assert survey.setup == {"mesh.radius": 0.14}


def test_joined_files_with_byte_order_marks():
    assert read_survey(saved(2 * LISTED.encode("utf-8-sig"))).values.tolist() == [0.25, 0.25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ("\n".encode("utf-16"), "empty"),
        (b"PK\3\4\24\0\6\0", "not a text file"),
        (TABLE.encode("utf-16")[:-1], "damaged"),
        (b"a,b,m,n,current\n1,2,3,4,1\n", "no line names the columns a, b, m and voltage"),
        (b"a,b,m,n,voltage\n1,2,3,4,\n", "every reading is missing"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=f"file.txt: .*{message}"):
        read_survey(saved(content))


@pytest.mark.parametrize(("name", "message"), [("absent", "no such file"), (".", "a folder")])
def test_what_is_no_file(name, message):
    with pytest.raises(InputError, match=message):
        read_survey(name)


@pytest.mark.parametrize(
    "text",
    [POSITIONS, "# x z\n-1 2\n.5 1\n", "Electrode No;Y [cm];X (mm)\n2;100;500\n1;200;-1000\n"],
)
def test_positions(text):
    assert_allclose(read_positions(saved(text)), [[-1, 2], [0.5, 1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3,4,5\n", "Add the header"),
        ("x,y\n1,\n", "line 2: y is empty"),
        (POSITIONS + "2,3,3\n", "line 4: electrode is 2"),
    ],
)
def test_bad_positions(text, message):
    with pytest.raises(InputError, match=message):
        read_positions(saved(text))


SCRAPS = st.binary(max_size=3) | st.sampled_from(
    [b"9" * 400, b"1e999", b"nan", b"2024-05-01", *(bytes([each]) for each in b'\n,;"#[]-.0 =')]
)


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(
    text=st.sampled_from([TABLE, LISTED, POSITIONS]),
    edits=st.lists(st.tuples(st.integers(0, 130), st.integers(0, 5), SCRAPS), max_size=3),
    length=st.none() | st.integers(0, 130),
)
def test_damage_raises_only_input_errors(text, edits, length):
    content = bytearray(text.encode())
    for start, removed, scrap in edits:
        start %= len(content)
        content[start : start + removed] = scrap
    path = saved(bytes(content[:length]))
    with suppress(InputError):
        read_positions(path) if text == POSITIONS else json.dumps(read_survey(path).describe())
