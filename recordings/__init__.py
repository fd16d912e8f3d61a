"""IQ on disk: a reader for each format, the SigMF writer and the bundled examples."""

from .formats import open_recording
from .readers.raw import UnstatedFormatError
from .recording import Recording
from .sigmf_writer import save_recording

__all__ = ["Recording", "UnstatedFormatError", "open_recording", "save_recording"]
