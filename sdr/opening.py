"""From a SOURCE as the user names it to a Source."""

from dataclasses import dataclass, field

from ..dsp import PhasemodeError
from ..hwconfig import Antenna, ReceiverCalibration, Tuning, load_antenna
from ..hwconfig.files import PathLike
from ..hwconfig.radio import RadioFile, load_radio
from ..recordings import open_recording
from .playback import Playback
from .radios.kinds import connector, is_radio
from .radios.radio import Radio
from .simulation.scene import SCENE_PREFIX, load_scene
from .simulation.simulator import simulate_file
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

    @property
    def is_radio(self) -> bool:
        return is_radio(self.source)

    def resolved(self) -> tuple[Antenna | None, Tuning, ReceiverCalibration | None]:
        """Read every file that is named, before a radio is touched."""
        file = load_radio(self.radio) if self.radio else RadioFile(Tuning())
        receiver = self.receiver_calibration or file.receiver_calibration
        if receiver is not None and not isinstance(receiver, ReceiverCalibration):
            receiver = ReceiverCalibration.load(receiver)
        antenna = _given_antenna(self.array or file.antenna, self.calibration)
        return antenna, self.tuning.over(file.tuning), receiver

    def open(self) -> Source:
        antenna, tuning, receiver = self.resolved()
        name = self.source
        source: Source
        if self.is_radio:
            source = Radio(name, connector(name, antenna), antenna, tuning)
        elif tuning != Tuning():
            raise PhasemodeError(
                f"{name} is not a radio, and cannot be tuned. Leave the tuning out."
            )
        elif name.startswith(SCENE_PREFIX):
            scene = load_scene(name)
            recording = simulate_file(scene, antenna)
            source = Playback(recording, recording.antenna)
            source.beam = scene.scene.beam
        else:
            recording = open_recording(name, antenna.array if antenna else None)
            if not self.array and recording.antenna:
                antenna = _given_antenna(recording.antenna, self.calibration)
            source = Playback(recording, antenna)
        try:
            source.receiver = receiver
        except PhasemodeError:
            source.close()
            raise
        return source


def open_source(
    name: PathLike,
    array: PathLike | Antenna | None = None,
    calibration: PathLike | None = None,
    *,
    radio: PathLike | None = None,
    tuning: Tuning | None = None,
    receiver_calibration: PathLike | ReceiverCalibration | None = None,
) -> Source:
    """Open a recording, `example:NAME`, `sim:SCENE`, or a radio such as `pluto:URI`.

    An array that is given replaces the source's own, and its calibration with it. A calibration
    given alone must fit the array that a recording or a radio file carries. `radio` is a radio file
    or preset, which the other arguments override.
    """
    request = SourceRequest(
        str(name), array, calibration, radio, tuning or Tuning(), receiver_calibration
    )
    return request.open()


def _given_antenna(
    array: PathLike | Antenna | None, calibration: PathLike | None
) -> Antenna | None:
    if not isinstance(array, Antenna):
        return load_antenna(array, calibration) if array or calibration else None
    return (
        Antenna(array.array, load_antenna(None, calibration).calibration) if calibration else array
    )
