"""Each EIT format, written from the closed form of a disc with a round object in it."""

import io
import struct
from pathlib import Path

import h5py
import numpy as np
from scipy.io import savemat

from eitinv.surveys.plain import reading_columns
from eitinv.surveys.reading import read_survey

PATIENT = "Zebulon Quirk"


def slots(count=16, drive=0, measure=None, rotating=False, gap=0):
    """A, B, M and N. Pairs within ``gap`` of a driven electrode are left out; with None, none."""
    measure, rows = drive if measure is None else measure, []
    for a in range(count):
        b = (a + 1 + drive) % count
        near = [] if gap is None else range(-gap, gap + 1)
        barred = {(driven + step) % count for driven in (a, b) for step in near}
        for j in range(count):
            m = (j + a * rotating) % count
            n = (m + 1 + measure) % count
            if not {m, n} & barred:
                rows.append((a, b, m, n))
    return np.array(rows)


def potential(a, b, at, count, contrast):
    """On the rim, with a small object off the centre as a dipole. Driven electrodes are clipped."""
    source, sink, point = (np.exp(2j * np.pi * np.asarray(each) / count) for each in (a, b, at))
    with np.errstate(divide="ignore"):
        uniform = np.log(np.abs(point - sink) / np.abs(point - source)) / np.pi
    centre = 0.3 + 0.4j
    field = 1 / (centre - source) - 1 / (centre - sink)
    return np.clip(uniform + contrast * (field / np.conj(centre - point)).real / 100, -3, 3)


def volts(rows, frames=1):
    """Frames by slots."""
    (a, b, m, n), count = rows.T, rows.max() + 1
    contrasts = np.linspace(0.1, 1, frames)
    return np.array(
        [potential(a, b, m, count, c) - potential(a, b, n, count, c) for c in contrasts]
    )


def read(content, name="data", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_survey(name, **options)


def frames_of(survey):
    return np.array([frame.values for frame in (survey, *survey.later)])


def labels_of(survey):
    return [frame.label for frame in (survey, *survey.later)]


def rows_of(survey):
    columns = reading_columns(survey)
    return np.column_stack([columns[name] for name in "abmn"]) - 1


def assert_holds(survey, rows, frames=1, scale=1.0, rtol=1e-5):
    np.testing.assert_array_equal(rows_of(survey), rows)
    np.testing.assert_allclose(frames_of(survey), scale * volts(rows, frames), rtol, atol=1e-9)
    assert survey.setup == {"mesh.shape": "disc", "electrodes.count": rows.max() + 1}


def _potentials(count, skip, channels, contrast):
    """Drives by channels, with spare channels that are not zero."""
    table = np.full((count, channels), 0.37)
    for a in range(count):
        table[a, :count] = potential(a, (a + 1 + skip) % count, np.arange(count), count, contrast)
    return table


def sciospec(count=16, skip=0, header=18, frequencies=1, number=1, second=5, contrast=0.1, mode=1):
    listed = ",".join(str(each + 1) for each in range(count))
    lines = [
        *(header, 2, f"{PATIENT}_{number:05}", f"2024.03.01. 10:20:{second:02}.250"),
        *(1e3, 10.0 ** (2 + frequencies), 1, frequencies, 0.002, 20.0, 0.0, 1.0, 1, mode, 1, 1),
        f"MeasurementChannels: {listed}",
        f"MeasurementChannelsIndependentFromInjectionPattern: {listed}",
    ]
    lines = [9, *lines[2:10]] if header == 9 else lines[:header]
    for a, row in enumerate(_potentials(count, skip, 2 * count, contrast)):
        lines.append(f"{a + 1} {(a + 1 + skip) % count + 1}")
        for gain in range(1, frequencies + 1):
            lines.append("\t".join(f"{gain * each:.9g}\t{-0.1 * each:.9g}" for each in row))
    return "".join(f"{line}\n" for line in lines)


def sciospec_hdf5(count=16, skip=0, frames=3, frequencies=1):
    channels, contrasts = 2 * count, np.linspace(0.1, 1, frames)
    tables = np.array([_potentials(count, skip, channels, each) for each in contrasts])
    drive, frequency, channel = np.indices((count, frequencies, channels)).reshape(3, -1)
    real = tables[:, drive, channel] * (1 + frequency)
    with h5py.File(content := io.BytesIO(), "w") as file:
        data = file.create_group("data/DS1")
        data["Meas.V.Real"], data["Meas.V.Imag"] = real, -0.1 * real
        data["Time.Frame"] = 1_700_000_000_000 + 50 * np.arange(frames)
        data["protocol/Meas.V.freq(Hz)"] = 1e3 * 10**frequency
        for each in range(channels):
            sign = 1.0 * (drive == each) - ((drive + 1 + skip) % count == each)
            data[f"protocol/Stim.I.{each + 1:02}(A)"] = 0.002 * sign
            data[f"protocol/Meas.V.{each + 1:02}(V)"] = 1.0 * (channel == each)
        file["instrument/setup/channelOrder"] = np.arange(count) + 1
        file["patient"] = PATIENT
    return content.getvalue()


def goe(frames=3, has_reciprocals=True, has_header=False):
    rows, table = slots(rotating=True), np.full((frames, 256), -0.004, "<f4")
    table[:, :208] = np.abs(volts(rows, frames)) * (has_reciprocals | (rows[:, 2] > rows[:, 0]))
    table[:, 208:240] = 0.5
    header = f"---Draeger EIT-Software---\r\nPatient: {PATIENT}\r\n\r\n\r\n" * has_header
    return header.encode() + table.tobytes()


def draeger(frames=3, version=51, size=5495):
    text = (
        f"\r\n---Draeger EIT-Software V1.2---\r\nPatient: {PATIENT}\r\nFramerate [Hz]:  20\r\n"
        "Amplitude [uA]:  9000\r\n"
    ).encode()
    content = struct.pack("<3i", version, len(text) + 4, 0) + text
    for index, frame in enumerate(-volts(slots(rotating=True), frames)):
        day = (1 + (index - 1) * 0.05 / 86_400) % 1
        content += np.array([day, *frame], "<f8").tobytes().ljust(size, b"\1")
    return content


def sentec(frames=3, version=4, count=32, skip=4):
    header = bytearray(2600)
    header[:8], header[100:113] = struct.pack("<2i", version, len(header)), PATIENT.encode()
    if version == 4:
        header[2444:2450] = struct.pack("<3h", skip, 0, count)
    for index, frame in enumerate(1e8 * volts(slots(count, skip, gap=None), frames)):
        pairs = np.column_stack([frame, 0.2 * frame]).round().astype("<i4")
        payload = bytes(328) + pairs.tobytes() + bytes(12)
        header += struct.pack("<qii", 20 * index, 0, len(payload)) + payload
        header += struct.pack("<qii", 20 * index, 7, 13) + PATIENT.encode()
    return bytes(header)


def lct(count=16):
    values = -volts(slots(count))[0]
    lines = ["#MEAS", f"#Length, {len(values)}", "#Vector, Vr Vi I", f"#Electrodes, {count}"]
    lines += ["#Strategy, Adjacent , Partial Model", f"#Subject {PATIENT}", "#Start"]
    lines += [f"{x:.8g} {-0.1 * x:.8g} {0.001 + 0.002 * (i % 2)}" for i, x in enumerate(values)]
    return "".join(f"{line:80}\n" for line in [*lines, lines[-1]])


def pyeidors(frames=2):
    values = -10 * volts(slots(rotating=True), frames).T
    return table(np.stack([values, -0.5 * values], axis=2).reshape(208, -1))


def table(values, delimiter=",", **options):
    np.savetxt(text := io.StringIO(), values, delimiter=delimiter, **{"fmt": "%.9g"} | options)
    return text.getvalue()


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def npz(**arrays):
    np.savez_compressed(content := io.BytesIO(), **arrays)
    return content.getvalue()


def matlab(**variables):
    savemat(content := io.BytesIO(), variables, do_compression=True)
    return content.getvalue()


def matlab_73(**variables):
    def store(group, name, value):
        if isinstance(value, dict):
            group.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
            for key, each in value.items():
                store(group[name], key, each)
            return
        is_text = isinstance(value, str)
        array = np.atleast_2d([ord(each) for each in value] if is_text else value).T
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        group[name] = array
        group[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    with h5py.File(content := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(512) + content.getvalue()[512:]


def one_of_each():
    frames = volts(slots(), 3)
    return {
        "sciospec": sciospec().encode(),
        "sciospec-hdf5": sciospec_hdf5(8),
        "goe-mf": goe(),
        "goe-mf with a header": goe(has_header=True),
        "draeger": draeger(),
        "sentec": sentec(count=16, skip=2),
        "lct": lct().encode(),
        "eidors": matlab(description=PATIENT, vv=frames.T),
        "eidors 7.3": matlab_73(description=PATIENT, vv=frames.T),
        "pyeidors": pyeidors().encode(),
        "numpy": npy(frames),
        "numpy archive": npz(name=PATIENT, v0=frames[0], v1=frames[1]),
        "vectors": f"Patient {PATIENT}\n# {PATIENT}\n{table(frames)}".encode(),
    }
