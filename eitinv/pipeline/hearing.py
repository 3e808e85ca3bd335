"""Keeping a run's warnings for its summary."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_MOST = 50


class _Ear(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.heard: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.heard) < _MOST and record.getMessage() not in self.heard:
            self.heard.append(record.getMessage())
        # Python shows a warning that no handler takes, and this one must not count as a taker.
        handlers = [*logging.getLogger("eitinv").handlers, *logging.getLogger().handlers]
        if handlers == [self] and logging.lastResort:
            logging.lastResort.handle(record)


@contextmanager
def hearing() -> Iterator[list[str]]:
    """The warnings since the outermost such block began."""
    logger = logging.getLogger("eitinv")
    outer = [each for each in logger.handlers if isinstance(each, _Ear)]
    ear = outer[0] if outer else _Ear()
    logger.addHandler(ear)
    try:
        yield ear.heard
    finally:
        if not outer:
            logger.removeHandler(ear)
