"""IQ on disk: a reader for each format, the SigMF writer and the bundled examples."""

from .formats import open_recording
from .recording import Recording
from .sigmf_writer import save_recording

__all__ = ["Recording", "open_recording", "save_recording"]
