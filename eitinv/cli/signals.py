"""Ending a run in good order when the user or a scheduler asks."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

# A scheduler may send the last two ahead of its time limit.
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)
_GRACE = 15


class Interrupted(BaseException):
    """Its argument is the signal's name. Like KeyboardInterrupt, it is no ``Exception``."""


@contextmanager
def interruptible(is_root: bool) -> Iterator[None]:
    """Rank 0 stops at once, and ends the job once it has written what there is.

    The others work on meanwhile, or it could wait for them in a collective call and never see the
    signal. If the job still stands some seconds later, the alarm ends it.
    """

    def stop(number: int, _: object) -> None:
        for each in SIGNALS:  # a terminal and a launcher may both pass on one Ctrl-C
            signal.signal(each, signal.SIG_IGN)
        signal.alarm(_GRACE)
        if is_root:
            raise Interrupted(signal.Signals(number).name)

    before = {number: signal.signal(number, stop) for number in SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) is stop:
                signal.signal(number, handler or signal.SIG_DFL)
