"""From a SOURCE as the user names it to a Source."""

from ..hwconfig import Antenna, load_antenna
from ..hwconfig.files import PathLike
from ..recordings import open_recording
from .playback import Playback
from .simulation.scene import SCENE_PREFIX, load_scene
from .simulation.simulator import simulate_file
from .source import Source


def open_source(
    name: PathLike, array: PathLike | Antenna | None = None, calibration: PathLike | None = None
) -> Source:
    """Open a recording, `example:NAME` or `sim:SCENE`."""
    return open_playback(name, array, calibration)


def open_playback(
    name: PathLike, array: PathLike | Antenna | None = None, calibration: PathLike | None = None
) -> Playback:
    """An array that is given replaces the source's own, and its calibration with it.

    A calibration given alone must fit the array that a recording carries.
    """
    if isinstance(array, Antenna):
        given: Antenna | None = (
            _recalibrated(array, load_antenna(None, calibration)) if calibration else array
        )
    else:
        given = load_antenna(array, calibration) if array or calibration else None
    if str(name).startswith(SCENE_PREFIX):
        file = load_scene(name)
        recording = simulate_file(file, given)
        assert recording.antenna
        return Playback(recording, recording.antenna, file.scene.beam)
    recording = open_recording(name, given.array if given else None)
    if given and not array and recording.antenna:
        given = _recalibrated(recording.antenna, given)
    return Playback(recording, given or recording.antenna or load_antenna())


def _recalibrated(antenna: Antenna, calibrated: Antenna) -> Antenna:
    return Antenna(antenna.array, calibrated.calibration)
