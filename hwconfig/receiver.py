"""Receiver calibration: each channel's own gain, phase and delay, apart from the antenna's."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from msgspec.structs import asdict, replace

from ..dsp import ArrayModel, BeamSettings, Covariance, PhasemodeError
from ..dsp.arguments import check_fields, checked
from ..dsp.beams.coverage import require_known
from ..dsp.delays import MOST_DELAY_SAMPLES, Aligner
from ..dsp.description import Description
from ..dsp.errors import require_positive, require_range
from ..dsp.health import check_channels
from ..dsp.types import ComplexArray, Samples
from ..dsp.units import power_db, with_prefix
from ..fileio.files import PathLike, about, replacing
from ..fileio.text import convert, names_format, plain, read_json, readable_json, require_format
from .radio import RadioState

FORMAT = "phasemode-receiver-calibration"
VERSION = 2
_LEAST_DOMINANCE_DB = 10
_MOST_IMBALANCE_DB = 20
# Two channels that share this much of their power hear one signal. One under the second hears none.
_HEARD, _DEAF = 0.5, 0.05

_PER_CHANNEL = ("gain_db", "phase_deg", "delay_samples", "channels")
_aligner = lru_cache(maxsize=4)(Aligner)


class ReceiverCalibration(Description, frozen=True):
    """The gain, phase and delay that each receiver channel adds, which processing takes out.

    Args:
        gain_db: One value for each channel, in the array's order.
        phase_deg: Likewise, relative to the first channel, at the centre frequency.
        frequency_hz: The tuning at which it was measured.
        bearing_deg: The azimuth of the calibration source, or None if a splitter fed the channels.
        state: The radio and its settings at the time.
        simulated: Whether it was measured on simulated samples.
        stale: Why the values may no longer hold, or None.
        delay_samples: How much later than the first channel each is, or None if that is unknown.
        sample_rate_hz: The rate of those samples, if it is known.
        channels: The radio's channel for each value, if it is known. `open_source` then gives each
            channel its own values, however the array is wired.

    Raises:
        PhasemodeError: The lists differ in length, or a value is out of range.

    >>> ReceiverCalibration(gain_db=(0, 20), phase_deg=(0, 90)).gains().round(3).tolist()
    [(1+0j), 10j]
    """

    gain_db: tuple[float, ...]
    phase_deg: tuple[float, ...]
    frequency_hz: float | None = None
    bearing_deg: float | None = None
    state: RadioState | None = None
    simulated: bool = False
    stale: str | None = None
    delay_samples: tuple[float, ...] | None = None
    sample_rate_hz: float | None = None
    channels: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if len(self.gain_db) != len(self.phase_deg):
            raise PhasemodeError("gain_db and phase_deg must have one value for each channel.")
        for gain_db, phase_deg in zip(self.gain_db, self.phase_deg, strict=True):
            require_range("gain_db", gain_db, -100, 100)
            require_range("phase_deg", phase_deg, -720, 720)
        for name, values in (("delay_samples", self.delay_samples), ("channels", self.channels)):
            if values is not None and len(values) != len(self.gain_db):
                raise PhasemodeError(f"{name} must have one value for each channel.")
        for delay in self.delay_samples or ():
            require_range("delay_samples", delay, -MOST_DELAY_SAMPLES, MOST_DELAY_SAMPLES)
        if self.sample_rate_hz is not None:
            require_positive("sample_rate_hz", self.sample_rate_hz)

    def gains(self) -> ComplexArray:
        """Each channel's complex voltage gain, shaped (channels,)."""
        return np.asarray(
            10 ** (np.array(self.gain_db) / 20) * np.exp(1j * np.radians(self.phase_deg))
        )

    def aligner(self) -> Aligner | None:
        """What takes the delays out of samples, unless they are unknown or negligible."""
        aligner = _aligner(tuple(self.delay_samples)) if self.delay_samples else None
        return aligner if aligner and aligner.active else None

    def covariance(self, samples: Samples) -> Covariance:
        """The covariance of one block, shaped (channels, samples), less the gains and delays."""
        aligner = self.aligner()
        if aligner and samples.shape[1] > aligner.memory:
            samples = aligner.aligned(samples)
        return Covariance.of(samples).without(self.gains())

    def judged(self, frequency_hz: float | None, state: RadioState | None = None) -> Self:
        """A copy with `stale` set if it was measured at another frequency or radio state."""
        return replace(self, stale=self.stale or self._change(frequency_hz, state))

    @checked
    def picked(self, channels: Sequence[int]) -> Self:
        """The calibration of those channels, in that order."""
        lists = {name: getattr(self, name) for name in _PER_CHANNEL if getattr(self, name)}
        return replace(self, **{k: tuple(each[n] for n in channels) for k, each in lists.items()})

    @checked
    def rewired(self, channels: Sequence[int]) -> Self:
        """The calibration for rows that hold those channels of the radio. Stale if it lacks one."""
        if not self.channels:
            return self
        if set(channels) <= set(self.channels):
            return self.picked([self.channels.index(each) for each in channels])
        return replace(self, stale=f"it was made on channels {', '.join(map(str, self.channels))}")

    @checked
    def save(self, path: PathLike) -> None:
        """Write it as JSON at exactly that path, replacing the file atomically."""
        with replacing(path) as file:
            file.write(readable_json(self.to_dict()))

    @classmethod
    @checked
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote. Raises PhasemodeError for any other file."""
        with about(path):
            return cls.from_dict(read_json(path) if names_format(path, FORMAT) else None)

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION} | plain(self)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        require_format(data, FORMAT, VERSION, "receiver calibration", "calibrate-receiver")
        return convert({k: v for k, v in data.items() if k not in ("format", "version")}, cls)

    def _change(self, frequency_hz: float | None, state: RadioState | None) -> str | None:
        if self.frequency_hz and frequency_hz and abs(frequency_hz - self.frequency_hz) > 10:
            return f"it was made at {with_prefix(self.frequency_hz, 'Hz')}"
        if self.state is None or state is None:
            return None
        if state.radio != self.state.radio:
            return f"it was made on another radio, {self.state.radio}"
        for name, value in asdict(self.state.tuning).items():
            if value != getattr(state.tuning, name):
                return f"it was made with {name} = {value}"
        if state.disturbed_at_s > self.state.disturbed_at_s:
            return "the radio has been retuned or restarted since it was made"
        return None


@checked
def calibrate_receiver(
    covariance: Covariance, model: ArrayModel | None = None, bearing_deg: float | None = None
) -> ReceiverCalibration:
    """Estimate each channel's gain and phase from one strong source.

    The gains are the covariance's principal eigenvector, divided by the steering vector. A
    covariance shows no delays: `measure_receivers` finds those too.

    Args:
        covariance: Of samples shaped (channels, samples) in which that source dominates.
        model: The array. It is needed only with `bearing_deg`.
        bearing_deg: The source's azimuth, or None if a splitter feeds all channels alike.

    Raises:
        PhasemodeError: No signal stands 10 dB above the rest, or a channel is dead or weak.

    >>> import numpy as np
    >>> from phasemode.dsp import Covariance
    >>> gains = np.exp(1j * np.radians([0, 30, -45]))
    >>> matrix = np.outer(gains, gains.conj()) + 0.01 * np.eye(3)
    >>> calibrate_receiver(Covariance(matrix, count=1000)).phase_deg[1:]
    (30.0, -45.0)
    """
    matrix = covariance.matrix
    for warning in check_channels(covariance, model.array.channels if model else None).warnings:
        raise PhasemodeError(f"The receivers cannot be calibrated. {warning}")
    _require_heard(covariance, model, bearing_deg)
    scale = np.sqrt(matrix.diagonal().real)
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    dominance_db = power_db(values[-1]) - power_db(values[-2]) if len(values) > 1 else 0
    if dominance_db < _LEAST_DOMINANCE_DB or covariance.count < 4 * len(matrix):
        raise PhasemodeError(
            f"No one signal stands out: over {covariance.count} samples the strongest is "
            f"{dominance_db:.0f} dB above the rest, and {_LEAST_DOMINANCE_DB} dB is needed. "
            "Switch the source on, raise its level or the gain, and silence other signals."
        )
    gains = scale * vectors[:, -1]
    if bearing_deg is not None:
        gains = gains / _steering(model, bearing_deg)
    level_db = power_db(np.abs(gains) ** 2)
    if np.ptp(level_db) > _MOST_IMBALANCE_DB:
        raise PhasemodeError(
            f"The channel of element {level_db.argmin()} is {np.ptp(level_db):.0f} dB weaker than "
            "the strongest. Check its cable."
        )
    return ReceiverCalibration(
        tuple((level_db - level_db.mean()).round(3).tolist()),
        tuple(np.angle(gains / gains[0], deg=True).round(3).tolist()),
        bearing_deg=bearing_deg,
    )


def _steering(model: ArrayModel | None, bearing_deg: float) -> ComplexArray:
    require_range("The bearing", bearing_deg)
    if model is None:
        raise PhasemodeError("A known bearing needs the array. Give it, or use a splitter.")
    require_known(model.actual, BeamSettings(look_deg=bearing_deg), "source")
    expected = model.actual.response(bearing_deg)
    if np.abs(expected).min() < 0.1 * np.abs(expected).max():
        raise PhasemodeError(
            f"Element {np.abs(expected).argmin()} has a null toward {bearing_deg:g}°. "
            "Move the source, or use a splitter."
        )
    return expected


def _require_heard(
    covariance: Covariance, model: ArrayModel | None, bearing_deg: float | None
) -> None:
    """Name the channels that share nothing with the others, or hold noise alone beside a signal."""
    power = covariance.matrix.diagonal().real
    shared = np.abs(covariance.matrix) ** 2 / np.outer(power, power) - np.eye(len(power))
    best = shared.max(axis=1)
    weak = power_db(power) < power_db(power.max()) - _LEAST_DOMINANCE_DB
    deaf = np.flatnonzero((best < _DEAF) & (weak | (best.max() > _HEARD)))
    if not len(deaf):
        return
    if bearing_deg is not None:
        _steering(model, bearing_deg)  # an element's own null is no fault of its cable
    numbers = [str(model.array.wiring[n] if model else n) for n in deaf]
    which = (
        f"Channel {numbers[0]} hears" if len(deaf) == 1 else f"Channels {', '.join(numbers)} hear"
    )
    raise PhasemodeError(
        f"{which} nothing of the signal that the others receive. Check the cable and the "
        "connectors."
    )
