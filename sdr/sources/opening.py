"""From a SOURCE as the user names it to a Source."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...dsp import PhasemodeError, Pose
from ...dsp.arguments import checked
from ...fileio.files import PathLike
from ...hwconfig import Antenna, ReceiverCalibration, Tuning
from ...hwconfig.antenna import given_antenna
from ...hwconfig.radio import RadioFile, load_radio
from ...recordings import open_recording
from ..places.position import Position
from .behind import channels_of
from .covariances import CovariancePlayback
from .playback import Playback
from .radios.external import RawOptions
from .radios.kinds import connector, is_radio, is_raw_stream
from .radios.radio import Radio
from .simulation.playing import ScenePlayback
from .simulation.scene import SCENE_PREFIX, load_scene
from .source import Source


@dataclass(frozen=True)
class SourceRequest:
    """The arguments of `open_source`, which the commands and the window pass around."""

    source: str
    array: PathLike | Antenna | None = None
    calibration: PathLike | None = None
    radio: PathLike | None = None
    tuning: Tuning = field(default_factory=Tuning)
    receiver_calibration: PathLike | ReceiverCalibration | None = None
    format: str | None = None
    channels: int | None = None
    position: PathLike | None = None
    pose: Pose = field(default_factory=Pose)
    snapshots: int | None = None

    @property
    def kind(self) -> "SourceKind":
        return next(kind for kind in SOURCE_KINDS.values() if kind.matches(self.source))

    @property
    def is_radio(self) -> bool:
        return self.kind.live

    def resolved(self) -> tuple[Antenna | None, Tuning, ReceiverCalibration | None]:
        """Read every file that is named, before a radio is touched."""
        file = load_radio(self.radio) if self.radio else RadioFile(Tuning())
        receiver = self.receiver_calibration or file.receiver_calibration
        if receiver is not None and not isinstance(receiver, ReceiverCalibration):
            receiver = ReceiverCalibration.load(receiver)
        antenna = given_antenna(self.array or file.antenna, self.calibration)
        return antenna, self.tuning.over(file.tuning), receiver

    def open(self) -> Source:
        antenna, tuning, receiver = self.resolved()
        # A radio file may describe the radio behind a flowgraph or a pipe, gain and all.
        self._require_options_apply(self.tuning if self.is_radio else tuning)
        with ExitStack() as opened:
            position = None
            if self.position is not None or self.pose != Pose():
                position = opened.enter_context(closing(Position(self.position, self.pose)))
            source = opened.enter_context(self.kind.open(self, antenna, tuning))
            source.receiver = receiver and receiver.rewired(channels_of(source))
            source.station_position = position
            opened.pop_all()
        return source

    def _require_options_apply(self, tuning: Tuning) -> None:
        kind = self.kind
        if not kind.raw and (self.format is not None or self.channels is not None):
            raise PhasemodeError(f"{self.source} is not a file. Leave out --format and --channels.")
        if self.snapshots is not None and kind is not SOURCE_KINDS["file"]:
            raise PhasemodeError(f"{self.source} gives samples. Leave out --snapshots.")
        stated = Tuning(tuning.frequency_hz, tuning.sample_rate_hz) if kind.raw else Tuning()
        if not kind.tunable and tuning != stated:
            raise PhasemodeError(
                f"{self.source} is not a radio, and cannot be tuned. "
                f"Leave the {'gain and the bandwidth' if kind.raw else 'tuning'} out."
            )


class SourceKind(NamedTuple):
    """How to know a kind of SOURCE by its name, how to open it, and which options it takes.

    `raw` samples may not describe themselves, so they take a format, a number of channels, a rate
    and a frequency. A `tunable` source is a radio, and takes a whole tuning. A `live` one is a
    Radio, which may keep its caller waiting.
    """

    matches: Callable[[str], bool]
    open: Callable[[SourceRequest, Antenna | None, Tuning], Source]
    raw: bool = False
    tunable: bool = False
    live: bool = False


def _open_radio(request: SourceRequest, antenna: Antenna | None, tuning: Tuning) -> Source:
    options = RawOptions(request.format, request.channels, tuning)
    return Radio(request.source, connector(request.source, antenna, options), antenna, tuning)


def _open_scene(request: SourceRequest, antenna: Antenna | None, tuning: Tuning) -> Source:
    return ScenePlayback(load_scene(request.source), antenna)


def _open_file(request: SourceRequest, antenna: Antenna | None, tuning: Tuning) -> Source:
    recording = open_recording(
        request.source,
        antenna.array if antenna else None,
        format=request.format,
        channels=request.channels,
        sample_rate_hz=tuning.sample_rate_hz,
        frequency_hz=tuning.frequency_hz,
        snapshots=request.snapshots,
    )
    if not request.array and recording.antenna:
        antenna = given_antenna(recording.antenna, request.calibration)
    return (CovariancePlayback if recording.covariances else Playback)(recording, antenna)


# The first that matches is taken, so files come last.
SOURCE_KINDS = {
    "stream": SourceKind(is_raw_stream, _open_radio, raw=True, live=True),
    "radio": SourceKind(is_radio, _open_radio, tunable=True, live=True),
    "scene": SourceKind(lambda name: name.startswith(SCENE_PREFIX), _open_scene),
    "file": SourceKind(lambda name: True, _open_file, raw=True),
}


@checked
def open_source(
    name: PathLike,
    array: PathLike | Antenna | None = None,
    calibration: PathLike | None = None,
    *,
    radio: PathLike | None = None,
    tuning: Tuning | None = None,
    receiver_calibration: PathLike | ReceiverCalibration | None = None,
    format: str | None = None,
    channels: int | None = None,
    sample_rate_hz: float | None = None,
    frequency_hz: float | None = None,
    position: PathLike | None = None,
    pose: Pose | None = None,
    snapshots: int | None = None,
) -> Source:
    """Open a recording, a simulated scene or a radio.

    Args:
        name: A file, `example:NAME`, `sim:SCENE`, a radio such as `pluto:URI` or
            `soapy:driver=uhd`, `zmq:tcp://HOST:PORT`, or `-` for standard input.
        array: An array file, a preset or an Antenna. It replaces the source's own array, and that
            array's calibration with it.
        calibration: A calibration file. Given alone, it must fit the array that a recording or a
            radio file carries.
        radio: A radio file or preset, which the other arguments override.
        tuning: A radio's frequency, sample rate, bandwidth and gain.
        receiver_calibration: The receivers' gains, or their file, for the pipeline to take out.
        format: The datatype of raw samples, such as "cf32" or "ci16".
        channels: The number of channels in raw samples.
        sample_rate_hz: The rate of a radio, or of samples that lack one. It overrides `tuning`.
        frequency_hz: The centre frequency, likewise.
        position: `gpsd:HOST[:PORT]`, or a GPX or NMEA log, for a station that moves.
        pose: The place or heading that is fixed. Both reach the frames, and come before any that
            the source has.
        snapshots: For a file of covariances, the number of samples behind each.

    Returns:
        A Source, whose blocks are shaped (elements, samples). Close it, or use it in `with`.

    Raises:
        PhasemodeError: It cannot be opened, it does not fit the array, or an argument does not
            apply to its kind.

    Example:
        >>> with open_source("example:chamber") as source:
        ...     source.read(100).samples.shape
        (8, 100)
    """
    tuning = Tuning(frequency_hz, sample_rate_hz).over(tuning or Tuning())
    request = SourceRequest(
        str(name), array, calibration, radio, tuning, receiver_calibration, format, channels
    )
    return replace(request, position=position, pose=pose or Pose(), snapshots=snapshots).open()
