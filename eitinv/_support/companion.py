"""A second process, which loads slow libraries on a spare core and later does a task with them."""

import os
import pickle
import signal
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import IO, Any, TypeVar

from eitinv._support.launcher import launched_ranks

T = TypeVar("T")

_waiting: list[tuple[int, IO[bytes], IO[bytes]]] = []


def start_companion(module: str) -> None:
    """It calls that module's ``warm_up``. Start it before any thread, and before MPI."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    if _waiting or cores < 2 or launched_ranks() > 1:
        return
    with suppress(OSError):  # no more processes are allowed
        (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
        if not (process := os.fork()):
            _serve(module, their_in, their_out, unused=(our_in, our_out))
        os.close(their_in)
        os.close(their_out)
        _waiting.append((process, os.fdopen(our_out, "wb"), os.fdopen(our_in, "rb")))


def dismiss_companion() -> None:
    for process, orders, answers in _waiting:
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
        orders.close()
        answers.close()
    _waiting.clear()


def meanwhile(task: Callable[..., T], *arguments: Any) -> Callable[[], T]:
    """Gives a function that waits for the result. Without a companion, that does the task."""
    here = partial(task, *arguments)
    if not _waiting:
        return here
    process, orders, answers = _waiting.pop()
    with suppress(OSError), orders:
        pickle.dump(here, orders)

    def result() -> T:
        with answers:
            answer = answers.read()
        with suppress(ChildProcessError):
            os.waitpid(process, 0)
        try:
            return pickle.loads(answer)
        except (EOFError, pickle.UnpicklingError):  # if the task is at fault, it will say so here
            return here()

    return result


def _serve(module: str, orders: int, answers: int, unused: tuple[int, ...]) -> None:
    """It ends in silence after one task, or when the first process has gone."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        for descriptor in unused:
            os.close(descriptor)
        for descriptor in range(3):  # or a pipeline of the shell's would wait for it
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        import_module(module).warm_up()
        with os.fdopen(answers, "wb") as file:
            pickle.dump(pickle.load(os.fdopen(orders, "rb"))(), file)
    finally:
        os._exit(0)
