"""Hear a scene through an array's real patterns."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...dsp import Manifold
from ...dsp.types import FloatArray, Samples
from ...dsp.units import wrap_deg
from ...hwconfig import Antenna, load_antenna
from ...hwconfig.files import PathLike
from ...recordings import Recording
from ...recordings.recording import Segment, Stop
from .scene import SCENE_PREFIX, Echo, Emitter, Scene, SceneFile, load_scene
from .waveforms import WAVEFORMS, gaussian, phasor

_PAGE = 8192
# A moving emitter's response is renewed at steps of this size, too small to spread its spectrum.
_STEP_DEG = 0.002


class Simulator:
    """Narrowband: a wave crosses the array in no time, so elements differ by no delay."""

    def __init__(self, scene: Scene, manifold: Manifold, wiring: Sequence[int]) -> None:
        self._scene = scene
        self._manifold = manifold
        self._wiring = list(wiring)
        self.channels = max(self._wiring) + 1
        self.length = round(scene.duration_s * scene.sample_rate_hz)
        table = scene.turntable
        self._dwell = round(table.dwell_s * scene.sample_rate_hz) if table else self.length
        self._turn_deg = table.step_deg if table else 0.0
        self._page = lru_cache(maxsize=2)(self._make_page)

    def read(self, start: int, count: int) -> Samples:
        first, last = start // _PAGE, (start + count - 1) // _PAGE
        pages = np.concatenate([self._page(number) for number in range(first, last + 1)])
        return pages[start - first * _PAGE :][:count].T

    def stops(self) -> tuple[Stop, ...]:
        """Where the turntable holds the first emitter."""
        if not (self._scene.turntable and self._scene.emitter):
            return ()
        starts = np.arange(0, self.length, self._dwell)
        azimuths = self._scene.emitter[0].azimuths_deg(starts / self._scene.sample_rate_hz)
        return tuple(
            Stop(
                start, min(self._dwell, self.length - start), wrap_deg(azimuth + n * self._turn_deg)
            )
            for n, (start, azimuth) in enumerate(zip(starts.tolist(), azimuths, strict=True))
        )

    def _make_page(self, number: int) -> Samples:
        scene = self._scene
        index = np.arange(number * _PAGE, (number + 1) * _PAGE, dtype=float)
        turned_deg = index // self._dwell * self._turn_deg
        heard = np.zeros((_PAGE, len(self._wiring)), dtype=np.complex64)
        for which, emitter in enumerate(scene.emitter):
            direct = emitter.azimuths_deg(index / scene.sample_rate_hz)
            for echo in (None, *emitter.echo):
                azimuths = turned_deg + (echo.azimuth_deg if echo else direct)
                heard += (
                    self._responses(azimuths) * self._signal(which, emitter, echo, index)[:, None]
                )
        page = gaussian((scene.seed, 0, number), _PAGE * self.channels).reshape(_PAGE, -1)
        page *= np.float32(10 ** (scene.noise_db / 20))
        page[:, self._wiring] += heard
        return page

    def _signal(
        self, which: int, emitter: Emitter, echo: Echo | None, index: FloatArray
    ) -> Samples:
        rate_hz = self._scene.sample_rate_hz
        echo = echo or Echo(0, loss_db=0)
        time = index - echo.delay_s * rate_hz
        bandwidth = emitter.bandwidth_hz and emitter.bandwidth_hz / rate_hz
        signal = WAVEFORMS[emitter.waveform.lower()](time, bandwidth, (self._scene.seed, 1 + which))
        signal *= phasor(time * emitter.offset_hz / rate_hz + echo.phase_deg / 360)
        signal *= np.float32(10 ** ((emitter.power_db - echo.loss_db) / 20))
        if emitter.start_s:
            signal[time < emitter.start_s * rate_hz] = 0
        if emitter.stop_s is not None:
            signal[time >= emitter.stop_s * rate_hz] = 0
        return signal

    def _responses(self, azimuths_deg: FloatArray) -> Samples:
        steps = np.floor(azimuths_deg / _STEP_DEG)
        starts = np.flatnonzero(np.diff(steps, prepend=np.nan))
        responses = self._manifold.response(azimuths_deg[starts]).T.astype(np.complex64)
        return np.repeat(responses, np.diff(starts, append=len(steps)), axis=0)


def simulate(scene: PathLike, antenna: Antenna | None = None) -> Recording:
    """A scene file or bundled scene, as a recording whose samples are made when they are read.

    `antenna` takes the place of the array that the scene names.
    """
    return simulate_file(load_scene(scene), antenna)


def simulate_file(file: SceneFile, antenna: Antenna | None = None) -> Recording:
    scene = file.scene
    antenna = antenna or file.antenna() or load_antenna()
    simulator = Simulator(scene, antenna.model().actual, antenna.array.wiring)
    return Recording(
        SCENE_PREFIX + file.path.stem,
        simulator.channels,
        simulator.length,
        simulator.read,
        sample_rate_hz=scene.sample_rate_hz,
        segments=(Segment(0, antenna.array.frequency_hz),),
        stops=simulator.stops(),
        antenna=antenna,
        simulated=True,
        description=f"Simulated. {scene.description}".strip(),
        block_samples=scene.block_samples,
        files=(file.path,),
    )
