"""IQ on disk: a reader for each format, the SigMF writer and the bundled examples."""

from typing import TYPE_CHECKING

from ..dsp.exports import on_first_use

if TYPE_CHECKING:
    from .formats import open_recording
    from .readers.raw import UnstatedFormatError
    from .recording import Recording
    from .sigmf_writer import save_recording
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["Recording", "UnstatedFormatError", "open_recording", "save_recording"]
