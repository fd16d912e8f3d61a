"""Blocks of samples, and the sources that give them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import TracebackType
from typing import Self

from ..dsp import ArrayModel, BeamSettings
from ..dsp.types import Samples
from ..hwconfig import Antenna

DEFAULT_BLOCK_SAMPLES = 65536


@dataclass(frozen=True, eq=False)
class Block:
    """Samples shaped (elements, samples), in the array's order, with no gap or retune among them.

    `sample` is the index of the first. `gap` says that they do not follow on from the block before.
    """

    samples: Samples
    sample: int = 0
    time_s: float | None = None
    frequency_hz: float | None = None
    gap: bool = False
    clipped: bool = False


@dataclass(eq=False, kw_only=True)
class Source(ABC):
    """A supply of blocks from one array.

    `length` is None for a live source, which cannot seek and does not wait for its reader.
    `beam` is the beam that suits the source, if it knows one.
    """

    name: str
    antenna: Antenna
    length: int | None = None
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    block_samples: int | None = None
    simulated: bool = False
    description: str = ""
    beam: BeamSettings | None = None

    @abstractmethod
    def read(self, count: int = DEFAULT_BLOCK_SAMPLES) -> Block | None:
        """The next block, of at most `count` samples, or None at the end."""

    def seek(self, sample: int) -> None:  # noqa: B027
        """Go to a sample. A live source stays where it is."""

    def close(self) -> None:  # noqa: B027
        """Let go of whatever the source holds."""

    def model(self, compensation: str | None = None) -> ArrayModel:
        """The array at the source's first frequency."""
        return self.antenna.model(compensation, self.frequency_hz)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()
