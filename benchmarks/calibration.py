"""Calibrate from a simulated 72-stop sweep of 1 GiB. The baseline is `doa` on the same file."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from common import peak_memory_mib

from phasemode.recordings import save_recording
from phasemode.sdr import simulate

SCENE = """
array = "monopole8"
sample_rate_hz = {rate}
duration_s = 72
turntable = {{ step_deg = 5, dwell_s = 1 }}
emitter = [{{ azimuth_deg = 0, waveform = "tone" }}]
"""


def main():
    if sys.platform != "linux":
        sys.exit("This benchmark reads memory from /proc, and so needs Linux.")
    with tempfile.TemporaryDirectory() as name:
        scene, sweep, output = (
            Path(name) / each for each in ("scene.toml", "sweep.sigmf-meta", "cal")
        )
        for mebibytes in (102, 1024):
            scene.write_text(SCENE.format(rate=mebibytes * 2**20 // 64 // 72))
            save_recording(simulate(scene), sweep)
            commands = {"doa": ["doa", sweep], "calibrate": ["calibrate", sweep, "-o", output]}
            times, sizes = {case: [] for case in commands}, {}
            for _ in range(5):
                for case, command in commands.items():
                    start = time.perf_counter()
                    sizes[case] = peak_memory_mib(*command)
                    times[case].append(time.perf_counter() - start)
            ratio = statistics.median(times["calibrate"]) / statistics.median(times["doa"])
            print(
                f"{mebibytes} MiB: time / baseline {ratio:.2f}, "
                f"peak memory {sizes['calibrate']:.0f} MiB"
            )


if __name__ == "__main__":
    main()
