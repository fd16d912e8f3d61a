"""What lies behind a source: the files that it reads, and the radio's channels."""

from pathlib import Path

from .playback import Playback
from .source import Source


def files_of(source: Source) -> tuple[Path, ...]:
    """The files that no output may replace."""
    return source.recording.files if isinstance(source, Playback) else ()


def channels_of(source: Source) -> tuple[int, ...]:
    """The radio's channel for each row of a block, however a recording has ordered them."""
    if isinstance(source, Playback) and source.source_channels:
        return source.source_channels
    return source.antenna.array.wiring if source.known_antenna else tuple(range(source.ports))
