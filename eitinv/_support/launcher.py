"""What an MPI launcher says through the environment, which is known before MPI starts."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Any of these says that a launcher, a scheduler or the user has decided on the cores.
_DECIDED = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("PMI_SIZE", "PMIX_RANK", "OMPI_COMM_WORLD_SIZE"),
    *("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "SGE_TASK_ID", "_CONDOR_SLOT"),
)


def free_cores(root: Path = Path("/")) -> int:
    """How many this process may take for ranks of its own."""
    if os.environ.keys() & set(_DECIDED) or not hasattr(os, "sched_getaffinity"):
        return 1
    system, cores = root / "sys/devices/system/cpu", set()
    for number in os.sched_getaffinity(0):  # a core's two threads count as one
        siblings = system / f"cpu{number}/topology/thread_siblings_list"
        cores.add(siblings.read_text() if siblings.exists() else str(number))
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # a container has no quota
            text = " ".join((root / "sys/fs/cgroup" / name).read_text() for name in files)
            quota, period = map(int, text.split())
            if quota > 0:
                return max(1, min(len(cores), quota // period))
    return len(cores)


def matching_launcher() -> str | None:
    """The ``mpirun`` that was installed with this Python, if there is one."""
    return shutil.which("mpirun", path=Path(sys.executable).parent)


def launched_ranks() -> int:
    if _is_in_slurm_shell():
        return 1
    return _first_of("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", default=1)


def launched_rank() -> int:
    return _first_of("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID", default=0)


@contextmanager
def hiding_slurm_shell() -> Iterator[None]:
    """Or MPI, as it starts, would wait for that shell's fellow tasks, which run no eitinv."""
    # A task that srun starts from that shell inherits its variables, but not its terminal.
    is_alone = _is_in_slurm_shell() and _has_terminal()
    names = [name for name in os.environ if name.startswith(("SLURM_", "PMI_", "PMIX_"))]
    hidden = {name: os.environ.pop(name) for name in names if is_alone}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _is_in_slurm_shell() -> bool:
    """Whether the shell of ``srun -n 4 --pty bash`` started this process, with no launcher."""
    return (
        "SLURM_PTY_PORT" in os.environ
        and launched_rank() == 0
        and os.environ.get("SLURM_TASK_PID") != str(os.getpid())
        # The mpirun of Open MPI sets the first, and that of MPICH the second.
        and not {"OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"} & os.environ.keys()
    )


def _has_terminal() -> bool:
    try:
        os.close(os.open(os.ctermid(), os.O_RDONLY))
    except OSError:
        return False
    return True


def _first_of(*names: str, default: int) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), default)
