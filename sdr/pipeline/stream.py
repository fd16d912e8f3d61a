"""Drive a pipeline from a source in the background, with the controls of a player."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...dsp import PhasemodeError
from ...dsp.arguments import checked
from ...fileio.files import PathLike
from ..outputs.recorder import Recorder
from ..sources.source import Block, Source, default_block_samples
from .frame import Frame, Settings
from .pipeline import Pipeline
from .plan import Plan
from .recent import RecentBlocks
from .setbacks import best_plan, explained
from .solver import Solver

_QUEUE_BLOCKS = 4
# A radio's samples come in bursts, of 0.44 s from a KrakenSDR, and its queue must hold one.
_BURST_S = 0.5
_BURST_VALUES = 2**24
# A reader that has fallen further behind its pace than this does not rush to catch up.
_MAX_LAG_S = 0.25
_SOON_S = 0.05


class Stream:
    """Runs a source through a pipeline in the background, with the controls of a player.

    A reader thread feeds the recorder and a bounded queue, and a worker turns the queue into
    frames. A third thread plans for new settings and tunings. A file waits for the worker, and a
    live source drops whole blocks. No method but `wait` and `close` waits for a thread. Only a
    failing source stops the stream: no setting and no fault in processing stops it or a recording.

    Args:
        source: From `open_source`. The stream closes it.
        settings: What to compute. `block_samples` cannot be "all".
        pace_hz: The samples a second at which a file is played. None is as fast as can be.
        loop: Start a file again at its end.
        on_frame: Called in the worker thread with each block's frame, in order.
        solve_apart: Design `optimal` and `omni`, and find slow bearings, in other processes, to
            keep a window responsive.

    Attributes:
        latest: The newest Frame, or None.
        dropped: The number of a live source's blocks that the worker had no time for.
        refusal: Why the newest settings are not wholly in force.
        failure: Why the stream stopped, if it is `closed`. Otherwise the last fault in processing
            or in `on_frame`, until the next `configure`.
        recorder: The Recorder, for as long as it is recording.
        recording_failure: Why a recording stopped. The stream goes on without it.

    Raises:
        PhasemodeError: An argument has the wrong type, or the source has no array.

    Example:
        >>> from phasemode.sdr import open_source
        >>> seen = []
        >>> stream = Stream(open_source("example:chamber"), Settings(), on_frame=seen.append)
        >>> stream.play()
        >>> stream.wait(), len(seen)
        (True, 36)
        >>> stream.close()
    """

    @checked
    def __init__(
        self,
        source: Source,
        settings: Settings,
        *,
        pace_hz: float | None = None,
        loop: bool = False,
        on_frame: Callable[[Frame], None] | None = None,
        solve_apart: bool = False,
    ) -> None:
        self.source = source
        self.loop = loop
        self.latest: Frame | None = None
        self.refusal: str | None = None
        self.failure: str | None = None
        self.dropped = 0
        self.recorder: Recorder | None = None
        self.recording_failure: str | None = None
        size = settings.block_samples or default_block_samples(source)
        if size == "all":
            raise PhasemodeError("A stream needs a block size in samples. Use `frames` for 'all'.")
        self._block_samples = size
        self._depth = _QUEUE_BLOCKS
        if source.length is None and source.sample_rate_hz:
            burst = min(_BURST_S * source.sample_rate_hz, _BURST_VALUES / source.ports)
            self._depth += int(burst / size)
        self._pace_hz = pace_hz
        self.on_frame = on_frame
        self._pipeline = Pipeline.for_source(
            source, Settings(displays=settings.displays), tunable=source.length is None
        )
        self._solver = Solver(apart=solve_apart)
        self._pipeline.use_solver(self._solver)
        if pace_hz or source.length is None:
            self._pipeline.solve_later(self._solver)
        self._frequency_hz: float | None = None
        self._skipped = False
        self._recent = RecentBlocks(source, size)
        # The condition guards all that follows.
        self._changed = threading.Condition()
        self._queue: deque[Block] = deque()
        self._asked = settings
        self._ready: Plan | None = None
        self._plan_owed = True
        self._planning = self._redo_owed = self._flush_owed = False
        self._seek_to: int | None = None
        self._playing = self._ended = self._closed = self._reading = self._working = False
        self._threads = [
            threading.Thread(
                target=self._guarded, args=(job,), name=f"phasemode{job.__name__}", daemon=True
            )
            for job in (self._read, self._plan, self._work)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def latest_block(self) -> Block | None:
        """The samples that were last processed, as received."""
        return self._pipeline.latest_block

    @property
    def recent_block(self) -> Block | None:
        """As `latest_block`, joined to up to half a second from before it that it follows on."""
        return self._recent.joined() or self.latest_block

    @property
    def playing(self) -> bool:
        return self._playing

    @property
    def closed(self) -> bool:
        """Whether it has been closed, or has failed."""
        return self._closed

    def play(self) -> None:
        """Start or resume. A file that has ended starts again, and a radio goes to the present."""
        with self._changed:
            resumed_live = self.source.length is None and self.latest and not self._playing
            if (self._ended or resumed_live) and self._seek_to is None:
                self._seek_to = 0
            self._playing = not self._closed
            self._changed.notify_all()

    def pause(self) -> None:
        with self._changed:
            self._playing = False
            self._changed.notify_all()

    @checked
    def seek(self, sample: int) -> None:
        """Go to a sample of a file. While paused, the block there is still processed."""
        with self._changed:
            self._seek_to = sample
            self._queue.clear()
            self._changed.notify_all()

    @checked
    def configure(self, settings: Settings) -> None:
        """Swap all settings but the block size. `latest` is redone under them, even if paused."""
        with self._changed:
            self._asked, self._plan_owed = settings, True
            if not self._closed:
                self.failure = None
            self._changed.notify_all()

    @checked
    def record(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Record each block as it is read, before any is dropped. A replay has the same blocks."""
        if self._closed:
            raise PhasemodeError("The stream has stopped. Open the source again to record it.")
        recorder = Recorder(
            self.source, path, overwrite=overwrite, block_samples=self._block_samples
        )
        self.stop_recording()
        self.recorder, self.recording_failure = recorder, None

    def stop_recording(self) -> None:
        """Finish the recording, if there is one."""
        recorder, self.recorder = self.recorder, None
        if recorder:
            try:
                recorder.close()
            except PhasemodeError as error:
                self.recording_failure = self.recording_failure or str(error)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait until the stream has stopped and nothing is left to do. False if time ran out."""

        def idle() -> bool:
            owed = (self._plan_owed, self._ready, self._redo_owed, self._flush_owed, self._queue)
            busy = (self._playing, self._reading, self._planning, self._working)
            return self._closed or not (any(owed) or any(busy) or self._seek_to is not None)

        with self._changed:
            return self._changed.wait_for(idle, timeout_s)

    def close(self) -> None:
        """Stop the threads, close the source, and finish any recording."""
        self._stop()
        self.source.close()
        self._solver.close()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join()
        self.stop_recording()

    def _stop(self) -> None:
        with self._changed:
            self._closed, self._playing = True, False
            self._changed.notify_all()

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:
            self.stop_recording()
            with self._changed:
                self.failure = explained(error)
                self._stop()

    # The reader.

    def _read(self) -> None:
        due = 0.0
        while self._await_turn(due):
            target = self._seek_to
            block = self._next_block(target)
            if block and (recorder := self.recorder):
                try:
                    recorder.write(block)
                except Exception as error:
                    self.recording_failure = explained(error)
                    self.stop_recording()
            self._hand_over(block, target)
            if block and self._pace_hz:
                now = time.monotonic()
                start = due if target is None and now - due < _MAX_LAG_S else now
                due = start + block.samples.shape[1] / self._pace_hz

    def _await_turn(self, due: float) -> bool:
        """Wait until the next block is due, or a seek asks for one. False once closed."""
        with self._changed:
            self._reading = False
            self._changed.notify_all()
            while not self._reading:
                self._changed.wait_for(lambda: self._playing or self._interrupted())
                self._changed.wait_for(self._interrupted, due - time.monotonic())
                self._reading = self._playing or self._interrupted()
            return not self._closed

    def _next_block(self, target: int | None) -> Block | None:
        if target is not None:
            self.source.seek(target)
        block = self.source.read_with_station_pose(self._block_samples)
        if block is None and self.loop and self.source.length:
            self.source.seek(0)
            block = self.source.read_with_station_pose(self._block_samples)
        return block

    def _interrupted(self) -> bool:
        return self._closed or self._seek_to is not None

    def _hand_over(self, block: Block | None, target: int | None) -> None:
        with self._changed:
            if self.source.length is not None:
                self._changed.wait_for(
                    lambda: (
                        len(self._queue) < self._depth or self._closed or self._seek_to != target
                    )
                )
            if self._seek_to != target:
                return  # a newer seek has made this block stale
            self._seek_to = None
            self._ended = self._flush_owed = block is None
            if block is None:
                self._playing = False
            else:
                self._queue.append(block)
                if len(self._queue) > self._depth:
                    self._queue.popleft()
                    self._queue[0] = replace(self._queue[0], gap=True)
                    self.dropped += 1
            self._changed.notify_all()

    # The worker.

    def _work(self) -> None:
        while True:
            with self._changed:
                self._working = False
                self._changed.notify_all()
                job = self._changed.wait_for(self._take_job)
                self._working, closed = True, self._closed
                self._changed.notify_all()
            assert job
            self._attempt("A block could not be processed", job)
            if closed:
                return

    def _take_job(self) -> Callable[[], None] | None:
        if self._closed:
            return self._flush
        if self._ready:
            self._pipeline.adopt(self._ready)
            self._ready, self._redo_owed = None, True
            self._changed.notify_all()
        if self._queue and not self._must_wait():
            self._redo_owed = False
            return partial(self._process, self._queue.popleft())
        if self._flush_owed and not self._queue:
            self._flush_owed = False
            return self._flush
        # A file that is playing will show new settings soon enough on its next block.
        soon = self._playing and self._pace_hz and self._block_samples / self._pace_hz < _SOON_S
        if self._redo_owed and not soon:
            self._redo_owed = False
            return self._redo
        return None

    def _must_wait(self) -> bool:
        """Blocks wait for a new plan, unless the stream is already running against the clock."""
        on_clock = self.latest and (self._pace_hz or self.source.length is None)
        return (self._plan_owed or self._planning) and not on_clock

    def _process(self, block: Block) -> None:
        if self._skipped:
            block = replace(block, gap=True)
        self._skipped = True
        if self._retune(block.frequency_hz):
            with self._changed:
                if self._must_wait():
                    self._queue.appendleft(block)
                    self._skipped = False
                    return
        self._recent.add(block)
        frames = self._pipeline.feed(block)
        self._skipped, self._frequency_hz = False, block.frequency_hz
        self._publish(frames)
        held = not frames or frames[-1].sample != block.sample
        if held and not (self._playing or self._ended):
            self._redo_owed = True  # its frame is waiting for samples that may never come

    def _retune(self, frequency_hz: float | None) -> bool:
        """Follow a new frequency at once, and leave what is slow to the planner."""
        if retuned := self._pipeline.retune(frequency_hz, hurried=True):
            with self._changed:
                self._plan_owed = True
                self._changed.notify_all()
        return retuned

    def _redo(self) -> None:
        self._retune(self._frequency_hz)
        self.latest = self._pipeline.redo()

    def _flush(self) -> None:
        self._publish(self._pipeline.flush())

    def _publish(self, frames: list[Frame]) -> None:
        for frame in frames:
            self.latest = frame
            if on_frame := self.on_frame:
                self._attempt("A frame could not be passed on", partial(on_frame, frame))

    def _attempt(self, what: str, job: Callable[[], None]) -> None:
        try:
            job()
        except (Exception, SystemExit) as error:
            if not (self._closed and self.failure):
                self.failure = f"{what}. {explained(error, log=not self.failure)}"

    # The planner.

    def _plan(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: (self._plan_owed and not self._ready) or self._closed
                )
                if self._closed:
                    return
                wanted, self._plan_owed, self._planning = self._asked, False, True
            plan, refusal = best_plan(self._pipeline, wanted)
            with self._changed:
                self._planning, self._ready, self.refusal = False, plan, refusal
                self._changed.notify_all()
