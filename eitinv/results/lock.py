"""Keeping a second run out of a folder."""

import fcntl
import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from eitinv._support.errors import InputError
from eitinv._support.output import is_full, not_written

logger = logging.getLogger(__name__)


class Lock:
    """The system holds it for this process, so it cannot outlive a run that is killed."""

    def __init__(self, folder: Path, patience: float) -> None:
        """Take it, waiting at most ``patience`` seconds for another run to end."""
        self._path, deadline = folder / ".lock", time.monotonic() + patience
        self._is_new = not self._path.exists()
        while not self._take():
            if time.monotonic() >= deadline:
                remedy = "Wait for it to end, or choose another folder with --out."
                raise InputError(folder, "another run is writing this folder", remedy)
            time.sleep(0.05)

    def release(self, has_result: bool) -> None:
        """A file that was there before is a killed run's only if it is empty, beside a result."""
        with suppress(OSError):
            if self._is_new or (has_result and not self._path.stat().st_size):
                self._path.unlink()
        os.close(self._file)

    def _take(self) -> bool:
        try:
            self._file = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except OSError as error:
            if is_full(error):
                raise not_written(self._path, error) from error
            cause = f"it cannot be opened ({error.strerror})"
            raise InputError(self._path, cause, "Choose another folder with --out.") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the file since it was opened.
            if os.path.samestat(os.fstat(self._file), self._path.stat()):
                return True
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError:
            logger.warning("This file system has no locks: start no other run in this folder.")
            return True
        os.close(self._file)
        return False
