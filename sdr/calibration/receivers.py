"""Calibrate a source's receivers on the signal that it receives."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np
from msgspec.structs import replace

from ...dsp import ArrayModel, Covariance, PhasemodeError
from ...dsp.arguments import checked
from ...dsp.delays import Aligner, measure_delays
from ...dsp.types import FloatArray
from ...hwconfig import ReceiverCalibration, calibrate_receiver
from ...hwconfig.inputs.fields import directions
from ..sources.behind import channels_of
from ..sources.radios.radio import Radio
from ..sources.source import DEFAULT_BLOCK_SAMPLES, Block, Source, Span

_LIVE_S = 0.5
# A wide signal is sought in this many blocks, in case it starts late.
_DELAY_BLOCKS = 8
# A wave that crosses the array in less than this adds no delay that could be measured.
_CROSSING_SAMPLES = 0.01

UNKNOWN_DELAYS = (
    "The channels' delays are unknown: the signal is a tone, or too narrow or weak to show them. "
    "If they differ, the phases hold only near its frequency. A noise source measures them."
)


@checked
def measure_receivers(
    source: Source,
    bearing_deg: float | None = None,
    *,
    seconds: float | None = None,
    tone: bool = False,
) -> ReceiverCalibration:
    """Read a source that receives one strong signal, and estimate each channel's gain and phase.

    A signal that fills 4% of the band or more also gives the delays. Otherwise they are None.

    Args:
        source: The radio or recording. Assign the result to its `receiver` to use it.
        bearing_deg: The signal's azimuth, or None if a splitter feeds all channels alike.
        seconds: How much to read. The default is a whole recording, or 0.5 s of a radio.
        tone: Makes the radio transmit its own tone from TX1 during the measurement.

    Raises:
        PhasemodeError: No one signal dominates, the samples clip, or the tuning changes.

    >>> from phasemode.sdr import open_source
    >>> with open_source("sim:one") as source:
    ...     len(measure_receivers(source, bearing_deg=100, seconds=0.01).phase_deg)
    8
    """
    with _transmitting(source) if tone else contextlib.nullcontext():
        span = Span(source, _LIVE_S if seconds is None and source.length is None else seconds)
        return fit_receivers(
            source, iter(lambda: span.read(DEFAULT_BLOCK_SAMPLES), None), bearing_deg
        )


def fit_receivers(
    source: Source, blocks: Iterable[Block], bearing_deg: float | None
) -> ReceiverCalibration:
    """The calibration from a source's blocks, stamped with the state that they were received in."""
    source.require_iq("a receiver calibration")
    total, first, aligner, delays = None, None, None, np.full(1, np.nan)
    for number, block in enumerate(blocks):
        first = first or block
        _require_usable(source, block, first)
        if number < _DELAY_BLOCKS and np.isnan(delays).any():
            found = measure_delays(block.samples)
            if np.isfinite(found).sum() > max(np.isfinite(delays).sum(), 1):
                total, delays, aligner = None, found, Aligner(tuple(np.nan_to_num(found)))
        samples = aligner.aligned(block.samples) if aligner and aligner.active else block.samples
        if samples.size:
            total = Covariance.of(samples) if total is None else total + Covariance.of(samples)
    if total is None or first is None:
        raise PhasemodeError(f"{source.name} gave no samples. Open it again.")
    return replace(
        calibrate_receiver(total, _model(source, first, bearing_deg), bearing_deg),
        frequency_hz=first.frequency_hz,
        state=first.radio,
        simulated=source.simulated,
        delay_samples=_own_delays(source, delays, bearing_deg),
        sample_rate_hz=source.sample_rate_hz,
        channels=channels_of(source),
    )


def _model(source: Source, block: Block, bearing_deg: float | None) -> ArrayModel | None:
    """Through a splitter the array only numbers the channels, so its patterns are left out."""
    if bearing_deg is not None:
        return source.antenna.model(None, block.frequency_hz)
    return ArrayModel(source.known_antenna.array) if source.known_antenna else None


def _require_usable(source: Source, block: Block, first: Block) -> None:
    if (block.frequency_hz, block.radio) != (first.frequency_hz, first.radio):
        raise PhasemodeError(
            f"{source.name} was retuned or restarted meanwhile. Measure at one tuning."
        )
    if block.clipped:
        raise PhasemodeError(
            "The samples clip, which bends their phase. Lower the gain or the level."
        )


def _own_delays(
    source: Source, delays: FloatArray, bearing_deg: float | None
) -> tuple[float, ...] | None:
    """Relative to the first channel, and without the time that a wave takes to cross the array."""
    if np.isnan(delays).any():
        return None
    if bearing_deg is not None and source.sample_rate_hz and source.antenna.array.feed != "butler":
        array = source.antenna.array
        toward = directions(np.array(bearing_deg), array.elevation_deg)
        early = array.positions() @ toward / array.wave_speed_m_s * source.sample_rate_hz
        if np.ptp(early) > _CROSSING_SAMPLES:
            delays = delays + early
    return tuple((delays - delays[0]).round(4).tolist())


@contextlib.contextmanager
def _transmitting(source: Source) -> Iterator[None]:
    if not isinstance(source, Radio):
        raise PhasemodeError(f"{source.name} is not a radio, and has no tone. Leave out --tone.")
    try:
        source.set_tone(True)
        yield
    finally:
        source.set_tone(False)
