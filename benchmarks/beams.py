"""The time to design and measure a beam on 8 elements, and on a grid of 41 × 41.

The baseline, in the same run, is a conjugate beam.
"""

from common import peak_memory_mib, timed  # isort: skip

import sys
from functools import partial
from itertools import cycle

from msgspec.structs import replace

from phasemode.dsp import BeamSettings, Null, design_beam
from phasemode.hwconfig import load_antenna

CASES = {
    "conjugate": BeamSettings("conjugate"),
    "phase-mode": BeamSettings("phase-mode"),
    "phase-mode, 2 nulls": BeamSettings("phase-mode", nulls=(Null(130), Null(220))),
    "optimal, for a width": BeamSettings("optimal", beamwidth_deg=180),
    "optimal, for a level": BeamSettings("optimal", sidelobes_db=30),
    "optimal, for a level, 2 nulls": BeamSettings("optimal", nulls=(Null(130), Null(220))),
    "omni, 1 null": BeamSettings("omni", nulls=(Null(180, 40),)),
    "omni, 3 nulls": BeamSettings("omni", nulls=(Null(90, 10), Null(180, 15), Null(270, 20))),
}


def turning(model, settings):
    looks_deg = cycle(range(0, 45, 5))
    return lambda: design_beam(model, replace(settings, look_deg=next(looks_deg)))


def main():
    model = load_antenna("monopole8").model()
    cases = {case: turning(model, settings) for case, settings in CASES.items()}
    # The solvers would leave the quick methods a cold cache, so those take their turns apart.
    quick = dict(list(cases.items())[:3])
    wideband = BeamSettings("wideband-idft", 300, passbands_hz=((1.6e9, 2.7e9), (4.9e9, 5.6e9)))
    slow = {case: run for case, run in cases.items() if case not in quick}
    slow["41 × 41, from its file"] = partial(
        lambda: design_beam(load_antenna("grid41").model(), wideband)
    )
    results = timed(quick, 450) | timed(slow, 27)
    print(f"{'':32} {'ms':>8}   / baseline")
    for case, (seconds, _) in results.items():
        print(f"{case:32} {1e3 * seconds:8.2f} {seconds / results['conjugate'][0]:12.1f}")
    if sys.platform == "linux":
        size_mib = peak_memory_mib(
            "beam", "--array", "grid41", "--method", "wideband-idft", "--json"
        )
        print(f"The 41 × 41 command peaks at {size_mib:.0f} MiB")


if __name__ == "__main__":
    main()
