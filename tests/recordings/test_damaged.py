"""A damaged recording gives samples of the shape that it announces, or our own error."""

import json
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from phasemode.dsp import PhasemodeError
from phasemode.recordings import open_recording

from support import theory
from support.files import chunk, heimdall_frame, wav_bytes, write_mat73, write_sigmf

SAMPLES = theory.gaussian(np.random.default_rng(0), 2, 5).astype(np.complex64)
NAMES = [
    *("kiwi.wav", "rf64.wav", "a.npy", "stored.npz", "packed.npz", "v6.mat", "v7.mat", "v73.mat"),
    *("a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip", "a.sigmf-collection", "a.iqf"),
]
JUNK = st.sampled_from([b"\0", b"\xff", b"\0" * 4, b"\xff" * 4, b"\xff" * 8, b"\xff\xff\xff\x7f"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("damaged")
    (path / "kiwi.wav").write_bytes(
        wav_bytes(3 * (chunk(b"kiwi", bytes(10)) + chunk(b"data", bytes(8))))
    )
    ds64 = chunk(b"ds64", bytes(8) + (18).to_bytes(20, "little"))
    (path / "rf64.wav").write_bytes(
        wav_bytes(chunk(b"data", bytes(18), 2**32 - 1), 3, 24, kind=b"RF64", first=ds64)
    )
    np.save(path / "a.npy", SAMPLES)
    np.savez(path / "stored.npz", iq=SAMPLES, fs=1e6)
    np.savez_compressed(path / "packed.npz", iq=SAMPLES, fs=1e6)
    scipy.io.savemat(path / "v6.mat", {"s": {"iq": SAMPLES}, "fs": 1e6})
    scipy.io.savemat(path / "v7.mat", {"s": {"iq": SAMPLES}, "fs": 1e6}, do_compression=True)
    write_mat73(path / "v73.mat", {"iq": SAMPLES, "fs": 1e6})
    meta = write_sigmf(path / "a", SAMPLES)
    pair = (meta, meta.with_suffix(".sigmf-data"))
    for suffix, mode in (("", "w"), (".gz", "w:gz"), (".xz", "w:xz")):
        with tarfile.open(path / f"a.sigmf{suffix}", mode) as archive:
            for file in pair:
                archive.add(file, file.name)
    with zipfile.ZipFile(path / "a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in pair:
            archive.write(file, file.name)
    streams = {"collection": {"core:streams": [{"name": "a"}]}}
    (path / "a.sigmf-collection").write_text(json.dumps(streams))
    (path / "a.iqf").write_bytes(heimdall_frame(SAMPLES, 0))
    for name in NAMES:
        assert open_recording(path / name).length > 1
    return path


@pytest.mark.filterwarnings("ignore::phasemode.dsp.PhasemodeWarning")
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=80)
@given(place=st.integers(0, 9999), junk=JUNK | st.binary(min_size=1, max_size=3), cut=st.booleans())
def test_bytes_replaced_or_cut_off(folder, name, place, junk, cut):
    original, path = (folder / name).read_bytes(), folder / f"damaged-{name}"
    # Padding is passed over, since damage to it tests nothing.
    places = [n for n in range(len(original)) if any(original[max(n - 4, 0) : n + 1])]
    start = places[place % len(places)]
    path.write_bytes(original[:start] + junk + (b"" if cut else original[start + len(junk) :]))
    refusal = None
    try:
        recording = open_recording(path)
        samples = recording.read(0, 1000)
    except PhasemodeError as error:
        refusal = str(error)
    if refusal:
        assert path.name in refusal
    else:
        assert samples.shape == (recording.channels, min(recording.length, 1000))
        assert samples.dtype == np.complex64
