"""Samples a second through the pipeline, and the commands' peak memory at two file sizes.

The baseline, in the same run and on one thread, is BLAS cherk, eigh and a 360-point MUSIC scan on
blocks of 8 × 65,536 complex64 from the same mapped file.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg.blas import cherk

from phasemode.dsp import BeamSettings, BearingSettings, Null
from phasemode.recordings import save_recording
from phasemode.sdr import Settings, Stream, frames, open_source, simulate

BLOCK = 65536
BEAM = BeamSettings(look_deg=60, sidelobes_db=40, nulls=(Null(195),))
EVERYTHING = Settings(beam=BEAM, bearings=BearingSettings(), beam_iq=True, displays=True)
SCENE = """
array = "monopole8"
sample_rate_hz = 1048576
duration_s = 1
emitter = [{ azimuth_deg = 60 }, { azimuth_deg = 195, power_db = -10 }]
"""
# A child's own rusage starts from its parent's size, so it reports its high-water mark itself.
MEASURED_COMMAND = """
import atexit, pathlib, re, sys
status = pathlib.Path("/proc/self/status").read_text
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status())[1], file=sys.stderr))
from phasemode.cli import main
main()
"""


def make_file(folder, mebibytes):
    """A simulated recording, made of one 64 MiB second over and over."""
    scene, path = folder / "scene.toml", folder / f"{mebibytes}.sigmf-meta"
    scene.write_text(SCENE)
    save_recording(simulate(scene), path)
    data = path.with_suffix(".sigmf-data")
    second = data.read_bytes()
    with data.open("ab") as file:
        for _ in range(mebibytes // 64 - 1):
            file.write(second)
        os.fsync(file.fileno())
    return path


def baseline(path):
    samples = np.memmap(path.with_suffix(".sigmf-data"), np.complex64, "r").reshape(-1, BLOCK, 8)
    steering = open_source(path).model().actual.response(np.arange(360))
    for block in samples:
        _, vectors = np.linalg.eigh(cherk(1 / BLOCK, block.T), "U")
        np.argmin(np.sum(np.abs(vectors[:, :-1].conj().T @ steering) ** 2, axis=0))


def pipeline(settings):
    return lambda path: deque(frames(open_source(path), settings), maxlen=0)


def stream(path):
    """As the window plays a recording of 20 MS/s, in 30 blocks a second, but with no pacing."""
    running = Stream(open_source(path), replace(EVERYTHING, block_samples=20_000_000 // 30))
    running.play()
    running.wait()
    running.close()
    assert running.failure is None


CASES = {
    "baseline": baseline,
    "bearings, 1 source": pipeline(Settings(bearings=BearingSettings(sources=1))),
    "bearings, sources counted": pipeline(Settings(bearings=BearingSettings())),
    "beam IQ": pipeline(Settings(beam=BEAM, beam_iq=True)),
    "bearings, beam IQ and spectra": pipeline(EVERYTHING),
    "the same, as the window streams": stream,
}


def peak_memory_mib(*arguments):
    command = [sys.executable, "-c", MEASURED_COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return int(done.stderr.split()[-1]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mebibytes", type=int, default=1280, help="the larger file's size")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sizes = max(options.mebibytes // 640, 1) * 64, options.mebibytes
        small, large = (make_file(folder, size) for size in sizes)
        times = {case: [] for case in CASES}
        for _ in range(options.repeats):
            for case, run in CASES.items():
                start = time.perf_counter()
                run(large)
                times[case].append(time.perf_counter() - start)
        length = open_source(large).length
        print(f"{'8 channels':32} MS/s each   time / baseline")
        for case, seconds in times.items():
            median = statistics.median(seconds)
            ratio = median / statistics.median(times["baseline"])
            print(f"{case:32} {length / median / 1e6:9.1f} {ratio:17.2f}")
        if sys.platform != "linux":
            return
        print(f"\n{'peak memory, MiB':20} {sizes[0]:>6} MiB {sizes[1]:>6} MiB   ratio")
        for command in (["doa"], ["doa", "--block", "all"], ["process", "-o", folder / "beam"]):
            first, second = (peak_memory_mib(*command, path) for path in (small, large))
            label = " ".join(command) if command[0] == "doa" else command[0]
            print(f"{label:20} {first:10.0f} {second:10.0f} {second / first:7.2f}")


if __name__ == "__main__":
    main()
