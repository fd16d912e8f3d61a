"""Choose the reader for a file."""

from collections.abc import Callable
from pathlib import Path

from ..dsp import Array, PhasemodeError
from ..dsp.array import MAX_ELEMENTS
from ..dsp.errors import require_choice, require_range
from ..hwconfig.files import PathLike, about
from .iqf import open_iqf
from .npy import open_npy
from .recording import Recording
from .sigmf_meta import SUFFIXES, sigmf_paths
from .sigmf_reader import open_sigmf

EXAMPLE_PREFIX = "example:"
_EXAMPLES = Path(__file__).parent / "examples"

READERS: dict[str, Callable[[Path, Array | None], Recording]] = {
    **dict.fromkeys(SUFFIXES, open_sigmf),
    ".npy": open_npy,
    ".iqf": open_iqf,
}


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.sigmf-meta"))


def locate(name: PathLike) -> Path:
    """The file that a name stands for: itself, a bundled example, or a SigMF pair."""
    if str(name).startswith(EXAMPLE_PREFIX):
        example = str(name).removeprefix(EXAMPLE_PREFIX)
        require_choice("example", example, example_names())
        name = _EXAMPLES / example
    meta_path = sigmf_paths(name)[0]
    return meta_path if not Path(name).is_file() and meta_path.exists() else Path(name)


def open_recording(name: PathLike, array: Array | None = None) -> Recording:
    """Open SigMF by either of its names, a .npy matrix, a folder of .iqf frames, or `example:NAME`.

    The array tells which axis of a matrix holds the channels.
    """
    with about(name):
        path = locate(name)
        if not path.is_dir():
            path.open("rb").close()
        reader = READERS.get(".iqf" if path.is_dir() else path.suffix.lower())
        if reader is None:
            raise PhasemodeError(
                f"it is not a recording that phasemode reads. Give one of: {', '.join(READERS)}; "
                "or put sim: before the name of a scene."
            )
        recording = reader(path, array)
        require_range("The number of channels", recording.channels, 1, MAX_ELEMENTS)
        return recording
