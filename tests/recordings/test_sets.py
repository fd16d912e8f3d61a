"""Recordings of several files: archives, collections, and a file for each channel."""

import json
import tarfile

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from phasemode.dsp import PhasemodeError, PhasemodeWarning
from phasemode.recordings import open_recording, save_recording

from support import theory
from support.files import write_sigmf

SAMPLES = (0.2 * theory.gaussian(np.random.default_rng(0), 12, 50)).astype(np.complex64)
WRITERS = {
    ".cf32": lambda path, row: row.tofile(path),
    ".npy": np.save,
    ".wav": lambda path, row: wavfile.write(path, 8000, row.view("f4").reshape(-1, 2)),
    ".sigmf-meta": lambda path, row: write_sigmf(path, row[None]),
}


def channel_files(folder, suffix=".sigmf-meta", count=12):
    paths = [folder / f"ch{n}{suffix}" for n in range(count)]
    for path, row in zip(paths, SAMPLES, strict=False):
        WRITERS[suffix](path, row)
    return paths


def tar(path, members):
    with tarfile.open(path, "w") as archive:
        for name, file in members.items():
            archive.add(file, name)
    return path


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_folder_a_glob_or_a_list(tmp_path, suffix):
    paths = channel_files(tmp_path, suffix)
    (tmp_path / "notes.txt").write_text("on the roof")
    for name in (tmp_path, tmp_path / "ch*"):
        np.testing.assert_array_equal(open_recording(name).read(), SAMPLES)
    recording = open_recording(", ".join(map(str, paths[::-1])))
    np.testing.assert_array_equal(recording.read(4, 5), SAMPLES[::-1, 4:9])
    assert set(paths) <= set(recording.files)


def test_a_name_that_exists_is_neither_list_nor_glob(tmp_path):
    np.save(tmp_path / "a, b [1].npy", SAMPLES)
    assert open_recording(tmp_path / "a, b [1].npy").channels == 12


def test_two_boards_are_joined_only_when_listed(tmp_path, ideal_ring):
    SAMPLES[:4].T.tofile(tmp_path / "a.cf32")
    SAMPLES[4:8].T.tofile(tmp_path / "b.cf32")
    recording = open_recording(f"{tmp_path}/a.cf32,{tmp_path}/b.cf32", ideal_ring.array)
    np.testing.assert_array_equal(recording.read(), SAMPLES[:8])
    with pytest.raises(PhasemodeError, match="separate recordings"):
        open_recording(tmp_path, ideal_ring.array)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"header": {"core:sample_rate": 2e6}}, "sample rate of ch1"),
        ({"header": {"core:datatype": "ci32_le"}}, "datatype of ch1"),
        ({"captures": [{"core:sample_start": 0, "core:frequency": 1e9}]}, "frequency of ch1"),
        ({"samples": SAMPLES[1:2, :20]}, "ch1.sigmf-meta has 20 samples"),
    ],
)
def test_files_must_belong_together(tmp_path, change, cause):
    write_sigmf(channel_files(tmp_path, count=3)[1], **{"samples": SAMPLES[1:2]} | change)
    with pytest.raises(PhasemodeError, match=cause):
        open_recording(tmp_path)


def test_a_slightly_short_file_shortens_all(tmp_path):
    SAMPLES[1, :48].tofile(channel_files(tmp_path, ".cf32")[1])
    with pytest.warns(PhasemodeWarning, match="first 48 of each"):
        np.testing.assert_array_equal(open_recording(tmp_path).read(), SAMPLES[:, :48])


def test_lists_with_faults(tmp_path):
    first, _ = channel_files(tmp_path, count=2)
    for other, cause in (("ch0.sigmf-data", "twice"), ("ch9.cf32", "ch9.cf32: no such file")):
        with pytest.raises(PhasemodeError, match=cause):
            open_recording(f"{first},{tmp_path / other}")


def test_a_collection_keeps_its_order_on_disk_and_in_an_archive(tmp_path):
    names = [path.name for path in channel_files(tmp_path, count=3)][::-1]
    sigmf.SigMFCollection(names, base_path=tmp_path).tofile(tmp_path / "all")
    archive = tar(tmp_path / "all.sigmf", {f"all/{p.name}": p for p in tmp_path.iterdir()})
    for name in (tmp_path / "all.sigmf-collection", tmp_path, archive):
        np.testing.assert_array_equal(open_recording(name).read(), SAMPLES[2::-1])
    tuples = {"collection": {"core:streams": [["ch1", "hash"], ["../ch0", "hash"]]}}
    (tmp_path / "all.sigmf-collection").write_text(json.dumps(tuples))
    np.testing.assert_array_equal(open_recording(tmp_path).read(), SAMPLES[1::-1])


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_the_sigmf_librarys_archives(tmp_path, suffix):
    if suffix != ".sigmf" and not hasattr(sigmf.archive, "SIGMF_COMPRESSED_EXTS"):
        pytest.skip("this release of sigmf does not compress")
    sigmf.sigmffile.fromfile(write_sigmf(tmp_path / "a", SAMPLES)).archive(tmp_path / f"b{suffix}")
    recording = open_recording(tmp_path / f"b{suffix}")
    assert recording.sample_rate_hz == 1e6
    np.testing.assert_array_equal(recording.read(3), SAMPLES[:, 3:])
    save_recording(recording, tmp_path / "c")
    np.testing.assert_array_equal(open_recording(tmp_path / "c").read(), SAMPLES)


def test_an_archive_writes_nothing_and_follows_no_link(tmp_path, monkeypatch):
    meta = write_sigmf(tmp_path / "a", SAMPLES)
    data = meta.with_suffix(".sigmf-data")
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    path = tar(inner / "b.sigmf", {"../b.sigmf-meta": meta, "../b.sigmf-data": data})
    before = set(tmp_path.rglob("*"))
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES)
    assert set(tmp_path.rglob("*")) == before
    (inner / "link").symlink_to(data)
    with pytest.raises(PhasemodeError, match="are missing"):
        open_recording(tar(path, {"b.sigmf-meta": meta, "b.sigmf-data": inner / "link"}))


def test_a_cut_off_archive_opens_with_a_warning(tmp_path):
    meta = write_sigmf(tmp_path / "a", SAMPLES)
    members = {"a.sigmf-meta": meta, "a.sigmf-data": meta.with_suffix(".sigmf-data")}
    content = tar(tmp_path / "a.sigmf", members).read_bytes()
    (tmp_path / "a.sigmf").write_bytes(content[: content.index(SAMPLES.T.tobytes()) + 960])
    with pytest.warns(PhasemodeWarning, match="cut off"):
        np.testing.assert_array_equal(open_recording(tmp_path / "a.sigmf").read(), SAMPLES[:, :10])
