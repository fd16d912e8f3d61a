"""Results go to standard output; warnings and progress go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

_WARNED = "phasemode.warned"
_ENCODER = json.JSONEncoder(allow_nan=False)


def warn(*messages: str) -> None:
    """Print each warning once in a run, however many blocks repeat it."""
    if not messages:
        return
    warned = click.get_current_context().meta.setdefault(_WARNED, set())
    for message in messages:
        if message not in warned:
            warned.add(message)
            click.echo(f"Warning: {message}", err=True)


def print_json(value: Any) -> None:
    sys.stdout.write(_ENCODER.encode(value) + "\n")
    sys.stdout.flush()


def print_table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Facts by name or, with a header, columns of numbers. Cells are text, never markup."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = [Column(name, justify="right") for name in header] or [
        Column(style="bold", no_wrap=True),
        Column(overflow="fold"),
    ]
    table = Table(*columns, box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        table.add_row(*(Text("".join(c if c.isprintable() else " " for c in cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as capture:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in capture.get().splitlines()))


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and nothing elsewhere. Call what it gives with each amount done."""
    if total is None or not sys.stderr.isatty():
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
