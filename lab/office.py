"""Measure the signals of a comparison of beams, and run the office study on them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from ..dsp import ArrayModel, BeamSettings, Covariance, Element, PhasemodeError
from ..dsp.beams.users import Service, serve_users
from ..dsp.types import ComplexArray
from ..dsp.units import circle_deg, with_prefix
from ..hwconfig import Antenna
from ..hwconfig.antenna import array_difference
from ..sdr.calibration.sweeps import corrected_covariance
from ..sdr.sources.playback import Playback
from ..sdr.sources.simulation.playing import ScenePlayback
from ..sdr.sources.source import DEFAULT_BLOCK_SAMPLES, Block, Source, Span

Opener = Callable[[], AbstractContextManager[Source]]

STUDY_SCENE = "sim:terminals"
_RADIO_S = 1.0
# Terminals may be on neighbouring channels: 0.1% moves a phase by 0.36° a wavelength of aperture.
_FREQUENCY_TOLERANCE = 1e-3
# Two calibrations of one array agree better than this: an error of -17 dB, or 8° RMS of phase.
_MIN_PATTERN_CORRELATION = 0.99


class Signals(NamedTuple):
    """What one array received. `covariances` holds one for each signal, the wanted one first.

    `first` is the covariance of all that the first source received, if its samples were read.
    """

    antenna: Antenna
    model: ArrayModel
    covariances: list[ComplexArray]
    first: Covariance | None = None
    simulated: bool = False
    sample_warnings: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.model.warnings, *self.sample_warnings)

    def summary(self) -> str:
        return f"{self.model.array.summary()}; {self.antenna.patterns_summary()}"


class OfficeStudy(NamedTuple):
    services: list[Service]
    caption: str
    simulated: bool
    warnings: tuple[str, ...]


def office_study(
    sources: Sequence[Opener],
    beam: BeamSettings,
    compensation: str | None = None,
    seconds: float | None = None,
    recorded_on: Antenna | None = None,
) -> OfficeStudy:
    """How many terminals each kind of beam serves. Only `beam`'s sidelobes or width are used."""
    signals = measure_signals(sources, compensation, seconds, recorded_on, read_scene=False)
    shape = BeamSettings(sidelobes_db=beam.sidelobes_db, beamwidth_deg=beam.beamwidth_deg)
    counted = f"{len(signals.covariances)}{' simulated' * signals.simulated} terminals"
    return OfficeStudy(
        serve_users(signals.model, signals.covariances, shape),
        f"{counted}; {signals.summary()}",
        signals.simulated,
        signals.warnings,
    )


def measure_signals(
    sources: Sequence[Opener],
    compensation: str | None = None,
    seconds: float | None = None,
    recorded_on: Antenna | None = None,
    *,
    read_scene: bool = True,
) -> Signals:
    """Open the sources in turn. Each is one signal, but a lone scene has one for each emitter.

    All must be from one array at one frequency. Recordings that carry their array must agree
    on it, with each other and with `recorded_on`, even if they are opened with another.
    """
    used: list[tuple[str, Antenna]] = []
    carried = [("the open source", recorded_on)] if recorded_on else []
    models, totals, emitters, simulated = [], [], [], False
    warnings: dict[str, None] = {}
    for open_next in sources:
        with open_next() as source:
            used.append((source.name, source.antenna))
            if isinstance(source, Playback) and source.recording.antenna:
                carried.append((source.name, source.recording.antenna))
                _require_same_array(*carried[0], *carried[-1])
            _require_same_array(*used[0], *used[-1])
            models.append(source.model(compensation))
            _require_same_frequency(used[0][0], models[0], source.name, models[-1])
            simulated |= source.simulated
            emitters = source.simulator.covariances(0) if isinstance(source, ScenePlayback) else []
            if read_scene or len(sources) > 1 or not emitters:
                total, doubts = mean_covariance(source, seconds)
                totals.append(total)
                warnings |= dict.fromkeys(doubts)
    covariances = emitters if len(used) == 1 and emitters else [each.matrix for each in totals]
    first = totals[0] if totals else None
    return Signals(used[0][1], models[0], covariances, first, simulated, tuple(warnings))


def mean_covariance(source: Source, seconds: float | None) -> tuple[Covariance, list[str]]:
    """The covariance of the finite blocks at the first tuning, and warnings about them.

    The receivers' own errors are taken out.
    """
    source.require_iq("this comparison")
    span = Span(source, seconds or (None if source.length else _RADIO_S))
    total, first = None, None
    warnings: dict[str, None] = {}
    while block := span.read(DEFAULT_BLOCK_SAMPLES):
        first = first or block
        if block.frequency_hz != first.frequency_hz:
            warnings[f"{source.name} is retuned, and only its first tuning is used."] = None
            break
        warnings |= dict.fromkeys(_doubts(source.name, block))
        if (covariance := corrected_covariance(block)).finite:
            total = total + covariance if total else covariance
    if total is None or not total.matrix.any():
        raise PhasemodeError(f"{source.name} holds no signal. Leave it out, or record it again.")
    return total, list(warnings)


def _doubts(name: str, block: Block) -> Iterator[str]:
    yield from block.warnings
    if block.clipped:
        yield f"{name} reaches full scale, and clipping bends the figures. Lower the gain."
    if block.receiver and block.receiver.stale:
        yield (
            f"The receiver calibration is stale: {block.receiver.stale}. It is still applied, but "
            "the figures may be wrong. Calibrate the receivers again."
        )


def _require_same_array(first_name: str, first: Antenna, name: str, other: Antenna) -> None:
    difference = array_difference(first.array, other.array, "the first")
    if difference := difference or _pattern_difference(first, other):
        raise PhasemodeError(
            f"{first_name} and {name} are from different arrays. As for the second, {difference}. "
            "Compare recordings of one array."
        )


def _pattern_difference(first: Antenna, other: Antenna) -> str | None:
    if not (first.calibration and other.calibration):
        same = (first.array.element or Element()) == (other.array.element or Element())
        return None if same else "its elements are of another kind"
    ours, theirs = (
        each.model(None, first.array.frequency_hz).actual.response(circle_deg(72))
        for each in (first, other)
    )
    # A calibration's gain and phase are arbitrary at each azimuth, so only directions compare.
    overlap = np.abs(np.sum(ours.conj() * theirs, axis=0)).sum()
    correlation = overlap / (np.linalg.norm(ours, axis=0) @ np.linalg.norm(theirs, axis=0))
    if correlation < _MIN_PATTERN_CORRELATION:
        return f"its calibrated patterns correlate with the first's by only {correlation:.2f}"
    return None


def _require_same_frequency(
    first_name: str, first: ArrayModel, name: str, other: ArrayModel
) -> None:
    first_hz, other_hz = first.array.frequency_hz, other.array.frequency_hz
    if abs(other_hz / first_hz - 1) > _FREQUENCY_TOLERANCE:
        raise PhasemodeError(
            f"{name} is at {with_prefix(other_hz, 'Hz')}, and {first_name} at "
            f"{with_prefix(first_hz, 'Hz')}. Compare recordings of one array at one frequency."
        )
