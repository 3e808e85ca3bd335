import numpy as np
import pytest
from field_files import read
from numpy.testing import assert_allclose

from eitinv import InputError

PI = np.pi
GENERAL = "Title\n5\n11\n0\nType of measurement (0=app. resistivity,1=resistance)\n"
WENNER = "Title\n5\n1\n1\n0\n0\n0 5 100\n"


def distances(survey):
    return np.append(survey.positions[:, 0], np.nan)[survey.quadrupoles]


@pytest.mark.parametrize(
    ("code", "row", "offsets", "factor"),
    [
        (1, "2", [0, 6, 2, 4], 2 * PI * 2),
        (2, "2", [0, np.nan, 2, np.nan], 2 * PI * 2),
        (3, "2 3", [2, 0, 8, 10], PI * 3 * 4 * 5 * 2),
        (6, "2 3", [0, np.nan, 6, 8], 2 * PI * 3 * 4 * 2),
        (6, "2 -3", [8, np.nan, 2, 0], 2 * PI * 3 * 4 * 2),
        (7, "2 3", [0, 14, 6, 8], PI * 3 * 4 * 2),
    ],
)
@pytest.mark.parametrize("flag", [0, 1])
def test_arrays(code, row, offsets, factor, flag):
    x = 10 + flag * np.nanmax(offsets) / 2
    survey = read(f"Title\n2\n{code}\n1\n{flag}\n0\n{x} {row} 75.5\n0\n0\n")
    assert_allclose(distances(survey), [np.add(offsets, 10)])
    assert_allclose(survey.factors, factor)
    assert (survey.quantity, survey.values.tolist()) == ("apparent_resistivity", [75.5])


@pytest.mark.parametrize("title", ["", "7", "12 05 2024", "#3", "Line 1\nand more"])
def test_any_title(title):
    assert distances(read(WENNER.replace("Title", title))).tolist() == [[0, 15, 5, 10]]


def test_a_rounded_factor_makes_no_new_electrode():
    survey = read("Title\n1\n3\n2\n0\n0\n0,3,1.333,50\n1,3,1.667,50\n")
    assert distances(survey).tolist() == [[3, 0, 7, 10], [4, 1, 9, 12]]


@pytest.mark.parametrize("midpoint", [lambda n: (n + 1) / 2, lambda n: n / 2, lambda n: n])
def test_the_midpoint_of_a_pole_dipole_is_found(midpoint, caplog):
    layout = [(a, n) for n in (1, 2, 3) for a in range(5 - n)]
    rows = "".join(f"{a + midpoint(n)} 1 {n} 50\n" for a, n in layout)
    survey = read(f"Title\n1\n6\n{len(layout)}\n1\n0\n{rows}")
    assert_allclose(distances(survey), [[a, np.nan, a + n, a + n + 1] for a, n in layout])
    assert "x is taken as" in caplog.text


@pytest.mark.parametrize(
    ("word", "electrodes", "inverse"),
    [("Exact", 4, 1 - 32**-0.5 - 1 / 9 + 160**-0.5), ("Approximate", 2, 1)],
)
def test_remote_electrodes(word, electrodes, inverse):
    remotes = "Remote electrodes included\nC2 remote electrode\n-3,4,0\nP2 remote electrode\n9,0,0"
    survey = read(f"Title\n1\n2\n{remotes}\n{word} geometric factor used\n1\n0\n0\n0 1 50\n")
    assert survey.electrodes == electrodes
    assert_allclose(survey.factors, 2 * PI / inverse)


@pytest.mark.parametrize("ip_error", ["", " 0.1"])
def test_general_rows_with_ip_and_errors(ip_error):
    blocks = "Chargeability\nmV/V\n0.1,1.0\nError estimate for data present\nType of error\n0\n"
    rows = ["4 -5 0 0 0 5 0 12 0 -0.5 0.01 3", "3 0 0 5 0 12 0 0.7 0.02 3", "2 0 0 5 0 2 0.03 3"]
    survey = read(f"{GENERAL}1\n3\n1\n1\n{blocks}" + "".join(f"{row}{ip_error}\n" for row in rows))
    assert survey.quadrupoles.tolist() == [[0, 1, 2, 3], [1, -1, 2, 3], [1, -1, 2, -1]]
    assert (survey.quantity, survey.values.tolist()) == ("resistance", [-0.5, 0.7, 2])
    assert (survey.errors.tolist(), survey.has_ip) == ([0.01, 0.02, 0.03], True)


@pytest.mark.parametrize(("flag", "step"), [(1, 4), (2, 5)])
def test_heights_in_the_rows(flag, step):
    survey = read(f"{GENERAL}0\n1\n{flag}\n0\n4 0 0 {3 * step} 9 {step} 3 {2 * step} 6 100\n")
    assert_allclose(survey.positions, np.outer(range(4), [4, 0, 3]))
    assert_allclose(survey.factors, 2 * PI * 5)


@pytest.mark.parametrize(
    "block",
    [
        "1\n2\n0 20\n12 29\n1\n0\n0\n",
        "Topography in separate list\n2\n2\n0,20\n15,29",
        "2\n3\n-5 17\n0 20\n20 32\n1\n",
        "2\n3\n0 17\n5 20\n25 32\n2\n",
        "1\n2\n1000 20\n1012 29\n1\n",
        "1\n3\n-4 17\n0 20\n12 29\n1\n",
        "1\n3\n0 17\n4 20\n16 29\n2\n",
    ],
)
def test_a_list_of_heights(block):
    survey = read(WENNER + block)
    assert_allclose(survey.positions, [[4 * i, 0, 20 + 3 * i] for i in range(4)], atol=1e-12)
    assert_allclose(survey.factors, 2 * PI * 5)
    assert [0, 0, 20] in survey.topography.round(9).tolist()


def test_settings_that_are_not_used_are_named(caplog):
    assert read(WENNER + "0\n1\nR\n2 1\n4 2\n10\n").readings == 1
    assert "line 9: what follows" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WENNER.replace("5\n1\n", "5\n12\n"), "line 3: .* array code 12 is not read"),
        (WENNER.replace("0 5 100", "0 -5 100"), "line 7: a is -5"),
        (WENNER + "2\n2\n0 0\n15 40\n", "more than the distance along the ground"),
        (WENNER + "2\n5\n0 0\n", "line 10: 5 points of topography were expected"),
        ("Title\n5\n1\n30\n", "line 4: the file ends here, and the flag for x"),
        (f"{GENERAL}0\n1\n1\n0\n5 0 0 1 0 2 0 3 0 100\n", "line 10: a reading was expected"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
