"""Keep a stream's latest unbroken samples, for measurements such as a receiver calibration."""

import math
from dataclasses import replace

import numpy as np

from ..sources.source import Block, Source

# They are kept up to all of these limits.
_MOST_S, _MOST_SAMPLES, _MOST_VALUES = 0.5, 2**16, 2**22


class RecentBlocks:
    """One thread adds blocks, and any may ask for them."""

    def __init__(self, source: Source, block_samples: int) -> None:
        self._source, self._block_samples = source, block_samples
        self._blocks: tuple[Block, ...] = ()

    def add(self, block: Block) -> None:
        kept, rate_hz = self._blocks, self._source.sample_rate_hz or 0
        most = min(_MOST_S * rate_hz, _MOST_SAMPLES, _MOST_VALUES / self._source.ports)
        last = kept[-1] if kept else block
        follows = block.sample == last.sample + last.samples.shape[1] and not block.gap
        if not follows or (block.frequency_hz, block.radio) != (last.frequency_hz, last.radio):
            kept = ()
        self._blocks = (*kept, block)[-max(math.ceil(most / self._block_samples), 1) :]

    def joined(self) -> Block | None:
        """The blocks as one, or None if there are fewer than two."""
        if len(blocks := self._blocks) < 2:
            return None
        samples = np.hstack([each.samples for each in blocks])
        return replace(blocks[0], samples=samples, clipped=any(each.clipped for each in blocks))
