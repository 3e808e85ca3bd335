"""What an MPI launcher says through the environment, which is known before MPI starts."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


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
