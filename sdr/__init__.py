"""IQ in motion: sources, the pipeline, and the stream that drives it."""

from .frame import Frame, Settings
from .opening import open_source
from .pipeline import Pipeline, frames
from .simulation.simulator import simulate
from .source import Block, Source
from .stream import Stream

__all__ = [
    "Block",
    "Frame",
    "Pipeline",
    "Settings",
    "Source",
    "Stream",
    "frames",
    "open_source",
    "simulate",
]
