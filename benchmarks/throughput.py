"""Samples a second through the commands, how that scales, peak memory, and time to a first result.

The baseline, in the same run and on one thread, is BLAS cherk, eigh and a 360-point MUSIC scan on
blocks of 8 × 65,536 complex64 from the same mapped file.
"""

from common import peak_memory_mib, timed  # isort: skip

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg.blas import cherk

from phasemode.cli.commands import phasemode
from phasemode.dsp import BeamSettings, BearingSettings, Null
from phasemode.recordings import save_recording
from phasemode.sdr import Settings, Stream, frames, open_source, simulate

BLOCK = 65536
BEAM = BeamSettings(look_deg=60, sidelobes_db=40, nulls=(Null(195),))
EVERYTHING = Settings(beam=BEAM, bearings=BearingSettings(), beam_iq=True, displays=True)
SCENE = """
sample_rate_hz = {samples}
emitter = [{{ azimuth_deg = 60 }}, {{ azimuth_deg = 195, power_db = -10 }}]
array = {array}
"""
RING = "{{ frequency_hz = 1e9, ring = {{ elements = {0}, radius_m = {1} }} }}"


def make_file(folder, mebibytes, elements=8):
    """A simulated recording, made of the same 32 MiB over and over."""
    scene, path = folder / "scene.toml", folder / f"{elements}-{mebibytes}.sigmf-meta"
    array = '"monopole8"' if elements == 8 else RING.format(elements, 0.018 * elements)
    scene.write_text(SCENE.format(samples=2**22 // elements, array=array))
    save_recording(simulate(scene), path)
    data = path.with_suffix(".sigmf-data")
    part = data.read_bytes()
    with data.open("wb") as file:
        for _ in range(mebibytes // 32):
            file.write(part)
        os.fsync(file.fileno())
    return path


def baseline(path):
    steering = open_source(path).model().actual.response(np.arange(360))
    samples = np.memmap(path.with_suffix(".sigmf-data"), np.complex64, "r")
    for block in samples.reshape(-1, BLOCK, len(steering)):
        _, vectors = np.linalg.eigh(cherk(1 / BLOCK, block.T), "U")
        np.argmin(np.sum(np.abs(vectors[:, :-1].conj().T @ steering) ** 2, axis=0))


def doa(path, *options):
    """The command itself, with its start-up already behind it."""
    with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
        phasemode(["doa", str(path), "--json", *options], standalone_mode=False)


def pipeline(path, settings):
    deque(frames(open_source(path), settings, read_ahead=True), maxlen=0)


def stream(path):
    """As the window plays a recording of 20 MS/s, in 30 blocks a second, but with no pacing."""
    running = Stream(open_source(path), replace(EVERYTHING, block_samples=20_000_000 // 30))
    running.play()
    running.wait()
    running.close()
    assert running.failure is None


def first_result_s(*arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "phasemode.cli", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout.readline()
        seconds = time.perf_counter() - start
        process.kill()
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mebibytes", type=int, default=1024, help="the file's size")
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = make_file(folder, options.mebibytes)
        one = replace(EVERYTHING, bearings=BearingSettings(sources=1))
        cases = {
            "baseline": partial(baseline, path),
            "doa --sources 1": partial(doa, path, "--sources", "1"),
            "doa, counting two sources": partial(doa, path),
            "beam IQ": partial(pipeline, path, Settings(beam=BEAM, beam_iq=True)),
            "one bearing, beam IQ and spectra": partial(pipeline, path, one),
            "counted bearings, IQ and spectra": partial(pipeline, path, EVERYTHING),
            "the same, as the window streams": partial(stream, path),
        }
        print(f"{'8 channels':34} MS/s each   time / baseline")
        for case, (seconds, ratio) in timed(cases, options.repeats).items():
            print(f"{case:34} {open_source(path).length / seconds / 1e6:9.1f} {ratio:17.2f}")

        print("\nTo the first result, the median of 5")
        for command in (
            ["doa", path],
            ["info", path],
            ["beam", "--array", "monopole8"],
            ["compare", "--array", "monopole8"],
            ["beam", "--array", "patch10", "--method", "omni", "--null", "180:40"],
        ):
            label = " ".join(str(word) for word in command if word != path)
            print(f"{label:50} {np.median([first_result_s(*command) for _ in range(5)]):.2f} s")
        path.with_suffix(".sigmf-data").unlink()

        print(f"\n{'doa --sources 1':16} MS/s each   time / baseline")
        for elements in (4, 8, 16, 64):
            path = make_file(folder, options.mebibytes // 2, elements)
            cases = {
                "baseline": partial(baseline, path),
                "doa": partial(doa, path, "--sources", "1"),
            }
            seconds, ratio = timed(cases, options.repeats)["doa"]
            rate = open_source(path).length / seconds / 1e6
            print(f"{elements:2} elements {rate:14.1f} {ratio:17.2f}")
            path.with_suffix(".sigmf-data").unlink()

        small, large = (make_file(folder, size) for size in (256, 2560))
        cases = {
            size: partial(doa, each, "--sources", "1") for size, each in enumerate((small, large))
        }
        print(f"\nTen times the file takes {timed(cases, options.repeats)[1][1]:.1f} times as long")
        if sys.platform == "linux":
            print(f"{'peak memory, MiB':20}    256 MiB   2560 MiB")
            for command in (["doa"], ["doa", "--block", "all"], ["process", "-o", folder / "beam"]):
                first, second = (peak_memory_mib(*command, path) for path in (small, large))
                label = " ".join(command) if command[0] == "doa" else command[0]
                print(f"{label:20} {first:10.0f} {second:10.0f}")


if __name__ == "__main__":
    main()
