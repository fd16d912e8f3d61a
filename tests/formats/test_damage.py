"""A damaged file gives a result or our own error, and never a crash."""

import contextlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasemode.dsp import BeamSettings, BearingSettings, PhasemodeError
from phasemode.hwconfig import load_antenna
from phasemode.hwconfig.radio import load_radio
from phasemode.sdr import Settings, calibrate, frames, open_source

from support import theory
from support.files import pattern_text

JUNK = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"nan",
    b"9" * 25,
    b'"x"',
    b"[]",
    b"{}",
    b"null",
    b"\xff\0",
    b"\n",
]


def rows(form):
    return "".join(form.format(phi=phi) + "\n" for phi in range(0, 360, 60))


INPUTS = {
    "a.ffd": "80 80 1\n0 300 6\nFrequencies 1\nFrequency 4.34e8\n" + rows("1 0 0 0"),
    "a.ffs": "// CST Farfield\n3.0\nFarfield\n1\n0 0 0\n0 0 1\n1 0 0\n1\n1\n1\n4.34e8\n6 1\n"
    + rows("{phi} 80 1 0 0 0"),
    "a.ffe": "##File Type: Far field\n#Frequency: 4.34e8\n#Coordinate System: Spherical\n"
    "#No. of Theta Samples: 1\n#No. of Phi Samples: 6\n" + rows("80 {phi} 1 0 0 0"),
    "a.out": "FREQUENCY : 434 MHz\nANTENNA INPUT PARAMETERS\n1 1 1.0 0.0\nRADIATION PATTERNS\n"
    + rows("80.0 {phi} 0 0 0 0 0 LINEAR 1 0 0 0")
    + "RUN TIME",
    "a.s3p": "# MHz S RI R 50\n433.92" + " 0.1 0 0.2 0 0.1 0.1\n" * 3,
    "z.csv": "50+1j,5+5j,5+5j\n5+5j,50+1j,5+5j\n5+5j,5+5j,50+1j\n",
}


def play(name, array=None, **options):
    wanted = Settings(beam=BeamSettings("conjugate"), bearings=BearingSettings(), displays=True)
    next(frames(open_source(name, array, **options), wanted))


READERS = {
    "array-1.toml": lambda path: play(path.with_name("iq.npy"), path),
    "calibration-1.json": lambda path: play(path.with_name("iq.npy"), path),
    "recording-1.sigmf-meta": play,
    **dict.fromkeys(
        ["a.ffd", "a.ffs", "a.ffe", "a.out", "a.s3p", "z.csv"],
        lambda path: calibrate(path, load_antenna(path.with_name("array-1.toml")).array),
    ),
    "live-1.sigmf-meta": play,
    "radio-1.toml": load_radio,
    "receiver-1.json": lambda path: play(path.with_name("recording-1"), receiver_calibration=path),
    "scene-1.toml": lambda path: play(f"sim:{path}"),
    "iq.npy": lambda path: play(path, path.with_name("array-1.toml")),
    "patterns.csv": lambda path: calibrate(
        path, load_antenna(path.with_name("array-1.toml")).array
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = shutil.copytree(Path(__file__).parent, tmp_path_factory.mktemp("damage") / "files")
    patterns = theory.steering(np.arange(0, 360, 45), theory.ring_points(3, 0.15), 433.92e6)
    np.save(path / "iq.npy", theory.received(patterns[:, :1], 10))
    (path / "patterns.csv").write_text(pattern_text(patterns))
    for name, text in INPUTS.items():
        (path / name).write_text(text)
    return path


@pytest.mark.filterwarnings("ignore::phasemode.dsp.PhasemodeWarning")
@pytest.mark.parametrize("name", READERS)
@settings(max_examples=60)
@given(choice=st.data())
def test_one_value_replaced(folder, name, choice):
    path = folder / name
    original = path.read_bytes()
    spans = [match.span() for match in re.finditer(rb'"[^"]*"|[-\w.]+', original)]
    start, stop = choice.draw(st.sampled_from(spans))
    path.write_bytes(original[:start] + choice.draw(st.sampled_from(JUNK)) + original[stop:])
    try:
        with contextlib.suppress(PhasemodeError):
            READERS[name](path)
    finally:
        path.write_bytes(original)
    READERS[name](path)
