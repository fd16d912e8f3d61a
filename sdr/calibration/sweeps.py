"""Sweeps: recordings of one source at known azimuths."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...dsp import Array, Covariance, PhasemodeError
from ...dsp.calibration.echoes import with_any_echo
from ...dsp.calibration.fitting import Fault
from ...dsp.calibration.progress import checkpoint
from ...dsp.calibration.stops import fit_stops
from ...dsp.calibration.turntable import fit_sweep
from ...dsp.types import ComplexArray
from ...fileio.files import about
from ...fileio.tables import read_table
from ...hwconfig import Antenna
from ...hwconfig.calibrating import Choices, FittedPatterns
from ...recordings import open_recording
from ...recordings.recording import Stop
from ..sources.playback import Playback
from ..sources.source import DEFAULT_BLOCK_SAMPLES, Block

LIST_COLUMNS = ("file", "azimuth_deg")
MAX_STOPS = 1440
_LEAST_DOMINANCE_DB = 5


class StopResponse(NamedTuple):
    """The measured steering vector at one turntable stop, known up to a complex factor."""

    azimuth_deg: float
    frequency_hz: float | None
    response: ComplexArray
    faults: tuple[Fault, ...] = ()


def listed_recordings(path: Path) -> list[tuple[Path, float | None]]:
    """A table's recordings, named from its folder, each with its source's azimuth."""
    with about(path):
        table = read_table(path, LIST_COLUMNS)
        azimuths = table.numbers("azimuth_deg").tolist()
        files = (path.parent / name.replace("\\", "/") for name in table.texts("file"))
        return list(zip(files, azimuths, strict=True))


def from_sweep(
    recordings: Iterable[tuple[Path, float | None]], array: Array | None, choices: Choices
) -> FittedPatterns:
    """Each recording is one stop at its azimuth or, with None, has its stops annotated."""
    stops: dict[float, list[StopResponse]] = defaultdict(list)
    simulated = assumed = False
    for path, azimuth_deg in recordings:
        recording = open_recording(path, array)
        simulated |= recording.simulated
        source = Playback(recording, Antenna(array) if array else recording.antenna)
        source.require_iq("a calibration")
        array = source.antenna.array
        assumed |= not source.frequency_hz
        with about(path):
            spans = (
                recording.stops
                if azimuth_deg is None
                else (Stop(0, recording.length, azimuth_deg),)
            )
            if not spans:
                raise PhasemodeError(
                    "none of its annotations has phasemode:azimuth_deg. Add them, or list one "
                    "recording for each bearing in a CSV with the columns file and azimuth_deg."
                )
            for span in spans:
                for measured in measure_stop(_blocks(source, span), span.azimuth_deg):
                    stops[measured.frequency_hz or array.frequency_hz].append(measured)
    assert array
    if choices.elevation_deg is not None:
        array = replace(array, elevation_deg=choices.elevation_deg)
    fits = {}
    for hz in choices.picked(stops):
        azimuths = np.array([measured.azimuth_deg for measured in stops[hz]], dtype=float)
        if len(azimuths) > MAX_STOPS:
            raise PhasemodeError(
                f"The sweep has {len(azimuths)} stops, and {MAX_STOPS} is the limit. Use fewer."
            )
        responses = np.transpose([measured.response for measured in stops[hz]])
        tuned = replace(array, frequency_hz=hz)
        fit = with_any_echo(tuned, fit_stops(tuned, azimuths, responses, fit_sweep))
        fits[hz] = fit._replace(faults=sum((stop.faults for stop in stops[hz]), fit.faults))
    return FittedPatterns("sweep", array, fits, len(azimuths), simulated, frequency_assumed=assumed)


def measure_stop(blocks: Iterable[Block], azimuth_deg: float) -> Iterator[StopResponse]:
    """The principal eigenvector at each frequency, scaled to the signal's level."""
    stop = f"the stop at {azimuth_deg:g}°"
    if not math.isfinite(azimuth_deg):
        raise PhasemodeError(f"{stop} is at no azimuth. Correct its annotation.")
    totals: dict[float | None, Covariance] = {}
    faults: dict[float | None, tuple[Fault, ...]] = {}
    for block in blocks:
        if block.clipped:
            raise PhasemodeError(
                f"{stop} clips, which bends its phases. Lower the gain, and record it again."
            )
        covariance = corrected_covariance(block)
        faults[block.frequency_hz] = faults.get(block.frequency_hz) or receiver_faults(block)
        before = totals.get(block.frequency_hz)
        totals[block.frequency_hz] = before + covariance if before else covariance
    for frequency_hz, total in totals.items():
        if not total.finite:
            raise PhasemodeError(f"{stop} has samples that are not finite. Record it again.")
        values, vectors = np.linalg.eigh(total.matrix)
        if values[-1] <= 10 ** (_LEAST_DOMINANCE_DB / 10) * max(values[-2], 0):
            raise PhasemodeError(
                f"{stop} has no signal, or none that stands {_LEAST_DOMINANCE_DB} dB above all "
                "others. Check the source, and record that stop again."
            )
        response = vectors[:, -1] * np.sqrt(values[-1] - values[:-1].mean())
        yield StopResponse(azimuth_deg, frequency_hz, response, faults[frequency_hz])


def corrected_covariance(block: Block) -> Covariance:
    """Less the receivers' gains and delays, if those are known."""
    return (block.receiver.covariance if block.receiver else Covariance.of)(block.samples)


def receiver_faults(block: Block) -> tuple[Fault, ...]:
    """What a stale receiver calibration gets wrong is taken for the array's own."""
    if not (block.receiver and block.receiver.stale):
        return ()
    text = (
        f"The receiver calibration was stale: {block.receiver.stale}. Its error is now in the "
        "patterns, and will bend bearings under a fresh one. Calibrate the receivers, and measure "
        "again."
    )
    return (Fault(text),)


def phase_epoch_s(block: Block) -> float:
    """When the radio's phases last changed, or -1 if they are calibrated out."""
    if block.receiver and not block.receiver.stale:
        return -1.0
    return block.radio.disturbed_at_s if block.radio else 0.0


def _blocks(source: Playback, stop: Stop) -> Iterator[Block]:
    source.seek(stop.start)
    left = stop.length
    while left > 0 and (block := source.read(min(left, DEFAULT_BLOCK_SAMPLES))):
        checkpoint()
        left -= block.samples.shape[1]
        yield block
