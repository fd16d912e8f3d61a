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
from phasemode.hwconfig import calibrate, load_antenna
from phasemode.hwconfig.radio import load_radio
from phasemode.sdr import Settings, frames, open_source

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


def play(name, array=None, **options):
    wanted = Settings(beam=BeamSettings("conjugate"), bearings=BearingSettings(), displays=True)
    next(frames(open_source(name, array, **options), wanted))


READERS = {
    "array-1.toml": lambda path: play(path.with_name("iq.npy"), path),
    "calibration-1.json": lambda path: play(path.with_name("iq.npy"), path),
    "recording-1.sigmf-meta": play,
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
    return path


@pytest.mark.filterwarnings("ignore::phasemode.dsp.PhasemodeWarning")
@pytest.mark.parametrize("name", READERS)
@settings(max_examples=100)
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
