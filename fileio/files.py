"""Open and replace files, turning the system's errors into ours."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..dsp import PhasemodeError

PathLike = str | os.PathLike[str]
MAX_TEXT_BYTES = 64 * 2**20


@contextmanager
def about(path: PathLike) -> Iterator[None]:
    """Name the file in any error raised while it is read."""
    try:
        yield
    except PhasemodeError as error:
        error.args = (f"{path}: {error}",)  # the same error, so that its class can be caught
        raise error from None
    except FileNotFoundError:
        raise PhasemodeError(f"{path}: no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise PhasemodeError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise PhasemodeError(f"{path} cannot be read: {error.strerror or error}.") from None


def read_bytes(path: PathLike) -> bytes:
    """The whole of a description or a table."""
    with Path(path).open("rb") as file:
        require_text_size(os.fstat(file.fileno()).st_size)
        data = file.read(MAX_TEXT_BYTES + 1)
    require_text_size(len(data))
    return data


def require_text_size(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise PhasemodeError(
            f"it is larger than the {MAX_TEXT_BYTES // 2**20} MiB allowed for a text file. "
            "Check that it is the right file."
        )


@contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[BinaryIO]:
    """Write beside the target, and replace it only when all is written.

    `durable` also waits for the disk, which a running recording cannot afford.
    """
    temporary = temporary_beside(path)
    with moving(temporary, path), temporary.open("xb") as file:
        yield file
        file.flush()
        if durable:
            os.fsync(file.fileno())


def temporary_beside(path: PathLike) -> Path:
    return Path(os.path.realpath(path)).parent / f".phasemode-{os.urandom(6).hex()}.part"


@contextmanager
def moving(temporary: Path, path: PathLike) -> Iterator[None]:
    """Move a file over the target if its writing ends well, and otherwise remove it."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise PhasemodeError(f"{path} is a folder or a device. Name a file to write.")
        try:
            yield
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise PhasemodeError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Check that its folder exists, is writable and has room."
        ) from None


def require_distinct(output: PathLike, *inputs: PathLike | None) -> None:
    """Refuse to write over a file that is being read."""
    for source in filter(None, inputs if Path(output).exists() else ()):
        if Path(source).exists() and Path(output).samefile(source):
            raise PhasemodeError(f"{output} is also an input. Choose another name for the output.")
