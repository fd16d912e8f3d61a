"""IQ in motion: sources, the pipeline, and the stream that drives it."""

from .frame import Frame, Settings
from .opening import open_source
from .pipeline import Pipeline, frames
from .radios.link import RadioStatus
from .radios.radio import Radio
from .receivers import measure_receivers
from .recorder import Recorder
from .simulation.simulator import simulate
from .source import Block, Source
from .stream import Stream

__all__ = [
    "Block",
    "Frame",
    "Pipeline",
    "Radio",
    "RadioStatus",
    "Recorder",
    "Settings",
    "Source",
    "Stream",
    "frames",
    "measure_receivers",
    "open_source",
    "simulate",
]
