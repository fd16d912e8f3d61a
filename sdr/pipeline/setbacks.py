"""How a stream goes on after a setback: the nearest settings that work, and a fault in words."""

import logging
from dataclasses import replace

from ...dsp import PhasemodeError
from .frame import Settings
from .pipeline import Pipeline
from .plan import Plan


def best_plan(pipeline: Pipeline, wanted: Settings) -> tuple[Plan | None, str | None]:
    """Meet as much as can be, keeping the last good value of the rest, and say what was refused."""
    good, refusal = pipeline.settings, None
    keep_beam = replace(wanted, beam=good.beam)
    for settings in (
        wanted,
        keep_beam,
        replace(wanted, bearings=good.bearings),
        replace(wanted, bands=good.bands, wideband=good.wideband),
        replace(wanted, compensation=good.compensation),
        replace(keep_beam, bearings=good.bearings),
        good,
    ):
        try:
            return pipeline.plan(settings), refusal
        except Exception as error:
            refusal = refusal or explained(error)
    return None, refusal


def explained(error: BaseException, log: bool = True) -> str:
    if isinstance(error, PhasemodeError):
        return str(error)
    if log:
        logging.getLogger(__name__).error("A fault in the stream", exc_info=error)
    return f"This is a fault in the program: {error!r}"
