"""The kernel's short cuts through a file change no frame."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from phasemode.dsp import Array, BeamSettings, BearingSettings, PhasemodeError, Ring
from phasemode.hwconfig import Antenna, ReceiverCalibration
from phasemode.recordings import open_recording, save_recording
from phasemode.sdr import Pipeline, Settings, frames, open_source
from phasemode.sdr.pipeline import ahead

BLOCK, BLOCKS = 256, 60
PLAIN = Settings(block_samples=BLOCK)
BEAM = replace(PLAIN, beam=BeamSettings(look_deg=40), beam_iq=True)
DATATYPES = ["cf32_le", "ci16_le", "ci16_be", "ci8", "cu8"]


@pytest.fixture(autouse=True)
def short_calls(monkeypatch):
    monkeypatch.setattr(ahead, "_CALL_VALUES", 3 * 8 * BLOCK)
    monkeypatch.setattr(ahead, "_MOST_PIECES", 12)


@pytest.fixture(params=DATATYPES)
def path(request, tmp_path):
    """Block 20 clips, and block 30 is silent."""
    recording = replace(open_recording("example:office"), length=BLOCK * BLOCKS)
    samples = recording.read() / (2 * np.abs(recording.read()).max())
    samples[3, 20 * BLOCK + 7] = -1
    samples[:, 30 * BLOCK : 31 * BLOCK] = 0
    changed = replace(recording, _reader=lambda start, count: samples[:, start : start + count])
    save_recording(changed, tmp_path / "a.sigmf-meta", request.param)
    return tmp_path / "a.sigmf-meta"


def blocks_of(path):
    return open_recording(path).read().reshape(8, BLOCKS, BLOCK).transpose(1, 0, 2).astype(complex)


@pytest.mark.parametrize("read_ahead", [False, True])
@pytest.mark.parametrize("settings", [PLAIN, BEAM], ids=["released", "kept"])
def test_covariances_and_clipping_are_those_of_the_samples(path, settings, read_ahead):
    found, blocks = (
        list(frames(open_source(path), settings, read_ahead=read_ahead)),
        blocks_of(path),
    )
    matrices = [frame.covariance.matrix for frame in found]
    np.testing.assert_allclose(matrices, blocks @ blocks.conj().mT / BLOCK, atol=1e-7)
    clipping = [n for n, frame in enumerate(found) if "full scale" in " ".join(frame.warnings)]
    assert clipping == ([] if open_recording(path).datatype == "cf32_le" else [20])


@pytest.mark.parametrize("read_ahead", [False, True])
@pytest.mark.parametrize("settings", [PLAIN, BEAM], ids=["released", "kept"])
@pytest.mark.parametrize(
    "channels", [(3, 0, 1, 2, 7, 4, 6, 5), (7, 0, 5, 1, 2)], ids=["all", "five"]
)
def test_an_array_wired_in_another_order(path, channels, settings, read_ahead):
    source = open_source(path)
    array = Array(source.frequency_hz, ring=Ring(len(channels), 0.02), channels=channels)
    source, blocks = open_source(path, array=Antenna(array)), blocks_of(path)[:, channels]
    pipeline = Pipeline.for_source(source, settings)
    found = list(pipeline.run(source, read_ahead=read_ahead))
    matrices = [frame.covariance.matrix for frame in found]
    np.testing.assert_allclose(matrices, blocks @ blocks.conj().mT / BLOCK, atol=1e-7)
    np.testing.assert_allclose(found[0].covariance.mean, blocks[0].mean(axis=1), atol=1e-7)
    np.testing.assert_array_equal(found[0].covariance.evidence.excerpt, blocks[0].T)
    np.testing.assert_array_equal(pipeline.latest_block.samples, blocks[-1])
    clips = 3 in channels and open_recording(path).datatype != "cf32_le"
    assert any("full scale" in each for each in found[20].warnings) == clips
    if settings.beam:
        expected = found[0].beam.weights.conj() @ blocks
        np.testing.assert_allclose([frame.iq for frame in found], expected, atol=1e-5)


@pytest.mark.parametrize("gain_db", [None, 3.0])
def test_a_fixed_beam_is_formed_in_the_pass(path, gain_db, monkeypatch):
    source, gains = open_source(path), np.ones(8)
    if gain_db:
        source.receiver = ReceiverCalibration(
            gain_db=(gain_db, *[0.0] * 7), phase_deg=tuple(range(0, 80, 10))
        )
        gains = source.receiver.gains()
    # A silent block's gains are not taken out, so only its beam is formed anew.
    monkeypatch.setattr("phasemode.dsp.Beam.apply", lambda beam, samples, gains: 0 * samples[0])
    found = list(frames(source, BEAM, read_ahead=True))
    expected = found[0].beam.weights.conj() / gains @ blocks_of(path)
    np.testing.assert_allclose([frame.iq for frame in found], expected, atol=1e-5)


@pytest.mark.parametrize("first", [PLAIN, replace(BEAM, beam=BeamSettings(look_deg=200))])
def test_new_settings_reach_the_blocks_that_were_read_ahead(path, first):
    source, found = open_source(path), []
    pipeline = Pipeline.for_source(source, first)
    for frame in pipeline.run(source, read_ahead=True):
        found.append(frame)
        if len(found) == 8:
            pipeline.configure(BEAM)
    expected = found[-1].beam.weights.conj() @ blocks_of(path)
    # The first block under the new weights fades in from the old.
    np.testing.assert_allclose([frame.iq for frame in found[9:]], expected[9:], atol=1e-5)


def test_samples_are_read_again_only_when_asked_for(path, monkeypatch):
    source, reads = open_source(path), []
    pipeline = Pipeline.for_source(source, replace(PLAIN, bearings=BearingSettings(sources=1)))
    monkeypatch.setattr(ahead.Passes, "_keep", lambda self: reads.append(1))
    assert (
        len(list(pipeline.run(source, 20 * BLOCK / source.sample_rate_hz, read_ahead=True))) == 20
    )
    assert not reads
    np.testing.assert_array_equal(pipeline.latest_block.samples, blocks_of(path)[19])
    assert reads


def test_what_was_read_before_a_file_ends_early_still_counts(path):
    source, data, found = open_source(path), path.with_suffix(".sigmf-data"), []
    data.write_bytes(data.read_bytes()[: data.stat().st_size * 50 // BLOCKS])
    with pytest.raises(PhasemodeError, match="cut short"):
        found.extend(frames(source, PLAIN, read_ahead=True))
    assert len(found) == 50


@pytest.mark.parametrize("path", ["cf32_le", "ci16_le"], indirect=True)
def test_the_caller_makes_calls_too_while_the_thread_is_busy(path, monkeypatch):
    run, helped, threads = ahead.kernel.run, threading.Event(), []

    def held_up(jobs):
        """The thread's second call ends only once the caller has made one."""
        threads.append(threading.current_thread())
        if threads[-1] is threading.main_thread():
            helped.set()
        elif len(threads) == 2:
            helped.wait(20)
        return run(jobs)

    monkeypatch.setattr(ahead.kernel, "run", held_up)
    found, blocks = list(frames(open_source(path), PLAIN, read_ahead=True)), blocks_of(path)
    assert helped.is_set()
    assert len(threads) == BLOCKS // 3
    matrices = [frame.covariance.matrix for frame in found]
    np.testing.assert_allclose(matrices, blocks @ blocks.conj().mT / BLOCK, atol=1e-7)
