"""Giving a long run the machine's cores, when no launcher started it."""

import ctypes
import logging
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from eitinv._support.companion import dismiss_companion
from eitinv._support.launcher import matching_launcher
from eitinv._support.memory import machine_memory
from eitinv.cli.signals import SIGNALS

if TYPE_CHECKING:
    from eitinv.physics.experiment import Experiment

logger = logging.getLogger(__name__)

_HANDED = "EITINV_PREPARED"
# Ranks take about two seconds to start, so each has to have this many seconds of work.
_SECONDS_A_RANK = 2.5
_SHARE_OF_MEMORY = 0.6
_PR_SET_PDEATHSIG = 1


def ranks_for(experiment: "Experiment", cores: int) -> int:
    from eitinv.methods.table import named_method
    from eitinv.pipeline.inputs import files_read

    settings = experiment.problem.settings.parallel
    if settings.given("groups", "memory"):  # those are meant for one rank
        return 1
    if not all(map(_is_lasting, files_read(experiment.problem))):
        return 1
    cost = experiment.cost(named_method(experiment.problem))
    fits = 1 if experiment.is_uniform else len(experiment.frames)
    most = min(cores, int(cost.seconds(fits) / _SECONDS_A_RANK))
    room = _SHARE_OF_MEMORY * machine_memory()
    fitting = (n for n in range(2, most + 1) if n * cost.memory("cholesky", 1, n) < room)
    return max(fitting, default=1)


def _is_lasting(path: Path) -> bool:
    """Whether another process could read it too, unlike a pipe or /dev/stdin."""
    return (path.is_file() or path.is_dir()) and path.absolute().parts[1] not in ("dev", "proc")


def run_on_ranks(count: int, experiment: "Experiment", warnings: list[str]) -> int | None:
    """Repeat this command on so many ranks. Gives its status, or None if they did not start."""
    if (launcher := matching_launcher() or shutil.which("mpirun")) is None:
        return None
    logger.info("Starting %d ranks. OMP_NUM_THREADS=1 keeps a run on one core", count)
    with tempfile.TemporaryDirectory(prefix="eitinv-") as folder:
        handed = Path(folder, "experiment")
        command = [launcher, "-n", str(count), sys.executable, "-P", "-m", "eitinv", *sys.argv[1:]]
        try:
            with handed.open("wb") as file:
                pickle.dump((experiment, warnings), file, pickle.HIGHEST_PROTOCOL)
            dismiss_companion()
            status = _awaited(command, _environment() | {_HANDED: str(handed)})
        except OSError:
            status = 1
            handed.touch()
        if not handed.exists() or status < 0:
            return status if 0 <= status <= 3 else 1
    logger.info("%s did not start them, so this runs on one core", launcher)
    return None


def was_handed_over() -> bool:
    return _HANDED in os.environ


def handed_over() -> "Experiment":
    """For rank 0. That the file is gone tells the first process that the ranks have started."""
    from eitinv.pipeline.hearing import hearing

    experiment, warnings = pickle.loads((handed := Path(os.environ[_HANDED])).read_bytes())
    handed.unlink()
    with hearing() as heard:
        heard += warnings
    return experiment


def _environment() -> dict[str, str]:
    """For ranks that find this very eitinv, and write as if to this terminal."""
    paths = [str(Path(__file__).parents[2]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    own = {"PYTHONUNBUFFERED": "1"}
    if not (Path(paths[0]) / "numpy").exists():  # it is not installed among the libraries
        own["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    own |= dict.fromkeys(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"], "1")
    if sys.stdout.isatty() and sys.stderr.isatty():
        own |= {"FORCE_COLOR": "1", "COLUMNS": str(shutil.get_terminal_size().columns)}
    return os.environ | own


def _awaited(command: list[str], environment: dict[str, str]) -> int:
    """It hears each signal once, from here, and ends with this process. -1 if it was stopped."""
    prctl, passed = getattr(ctypes.CDLL(None), "prctl", None), []
    process = subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)),
    )

    def pass_on(number: int, _: object) -> None:
        passed.append(number)
        process.send_signal(signal.SIGTERM if number == signal.SIGUSR2 else number)

    before = {number: signal.signal(number, pass_on) for number in SIGNALS}
    try:
        status = process.wait()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
    return -1 if passed else abs(status)
