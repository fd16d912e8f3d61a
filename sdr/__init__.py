"""IQ in motion: sources, the pipeline, and the stream that drives it."""

from typing import TYPE_CHECKING

from ..dsp.exports import on_first_use

if TYPE_CHECKING:
    from ..dsp.audio.settings import ListenSettings
    from .calibration.free_turn import FreeTurn
    from .calibration.guided import GuidedSweep
    from .calibration.inputs import calibrate
    from .calibration.receivers import measure_receivers
    from .outputs.kraken_csv import KrakenServer, Station
    from .outputs.listening import listen
    from .outputs.recorder import Recorder
    from .outputs.speaker import Speaker
    from .outputs.wav import save_audio
    from .outputs.weights import save_weights
    from .outputs.zeromq import IqPublisher
    from .pipeline.frame import BandFrame, Frame, Settings
    from .pipeline.pipeline import Pipeline, frames
    from .pipeline.scan_run import scan
    from .pipeline.stream import Stream
    from .places.logs import locate_files
    from .places.maps import save_map
    from .sources.opening import open_source
    from .sources.radios.radio import Radio
    from .sources.radios.status import RadioStatus
    from .sources.simulation.simulator import simulate
    from .sources.source import Block, Source
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "BandFrame",
    "Block",
    "Frame",
    "FreeTurn",
    "GuidedSweep",
    "IqPublisher",
    "KrakenServer",
    "ListenSettings",
    "Pipeline",
    "Radio",
    "RadioStatus",
    "Recorder",
    "Settings",
    "Source",
    "Speaker",
    "Station",
    "Stream",
    "calibrate",
    "frames",
    "listen",
    "locate_files",
    "measure_receivers",
    "open_source",
    "save_audio",
    "save_map",
    "save_weights",
    "scan",
    "simulate",
]
