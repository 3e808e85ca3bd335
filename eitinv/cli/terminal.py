"""Printing. Whatever is printed is plain text to rich, so users' words are never markup."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

_out = Console(soft_wrap=True, highlight=False)
_err = Console(soft_wrap=True, highlight=False, stderr=True)


def say(message: str, style: str = "") -> None:
    _out.print(_text(message, style, _out))


def complain(message: str, style: str = "red") -> None:
    _err.print(_text(message, style, _err))


def say_pairs(pairs: Mapping[str, object]) -> None:
    width = max(map(len, pairs))
    for name, value in pairs.items():
        say(f"{name:<{width}}  {value}")


def _text(message: str, style: str, console: Console) -> Text:
    """With control characters, and those that the terminal cannot show, spelt out."""
    safe = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    return Text(safe.encode(console.encoding, "backslashreplace").decode(console.encoding), style)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            complain(f"Warning: {record.getMessage()}", "yellow")
        else:
            say(record.getMessage())


def show_logs(level: int = logging.INFO) -> None:
    logger = logging.getLogger("eitinv")
    logger.handlers, logger.propagate = [_Handler()], False
    logger.setLevel(level)


@contextmanager
def progress() -> Iterator[Callable[[Mapping[str, float]], None]]:
    """A line for each iteration, above a spinner if this is a terminal."""
    with _out.status("Preparing") as spinner:

        def show(row: Mapping[str, float]) -> None:
            say(
                f"iteration {row['iteration']:>2}   chi2 {row['chi2']:<9.4g} "
                f"sources {row['samples']:<7,}solves {row['requested']:,} requested, "
                f"{row['performed']:,} performed   {row['seconds']:.1f} s"
            )
            spinner.update(f"Working on from iteration {row['iteration']}")

        yield show
