"""IQ in motion: sources, the pipeline, and the stream that drives it."""

from .calibration.guided import GuidedSweep
from .calibration.inputs import calibrate
from .calibration.receivers import measure_receivers
from .frame import BandFrame, Frame, Settings
from .opening import open_source
from .outputs.kraken_csv import KrakenServer, Station
from .outputs.weights import save_weights
from .outputs.zeromq import IqPublisher
from .pipeline import Pipeline, frames
from .radios.link import RadioStatus
from .radios.radio import Radio
from .recorder import Recorder
from .simulation.simulator import simulate
from .source import Block, Source
from .stream import Stream

__all__ = [
    "BandFrame",
    "Block",
    "Frame",
    "GuidedSweep",
    "IqPublisher",
    "KrakenServer",
    "Pipeline",
    "Radio",
    "RadioStatus",
    "Recorder",
    "Settings",
    "Source",
    "Station",
    "Stream",
    "calibrate",
    "frames",
    "measure_receivers",
    "open_source",
    "save_weights",
    "simulate",
]
