"""Running gmsh on the sources in ``meshes/``."""

import inspect
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eitinv._support.errors import EitinvError, InputError, InstallationError
from eitinv._support.shipped_files import shipped_folder
from eitinv.meshing.files import read_mesh
from eitinv.meshing.mesh import Mesh


class MeshingError(EitinvError):
    """gmsh made no usable mesh of a shape."""

    def at(self, place: str) -> InputError:
        remedy = "Check that all lengths are in metres, and that none dwarfs the others."
        return InputError(place, str(self), remedy)


def import_gmsh() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise InstallationError(
            f"gmsh, which meshes the built-in shapes, did not load ({error}). Run `make setup` in "
            "a clone of eitinv, or install gmsh (pip), python-gmsh (conda-forge) or python3-gmsh "
            "(Debian). The pip wheel also needs X and OpenGL libraries: `apt-get install libgl1 "
            "libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1`."
        ) from error
    return gmsh


def generate(sources: list[str], dimension: int, parameters: dict[str, Any]) -> Mesh:
    """The mesh of these .geo files, read in turn after the ``parameters``: numbers and lists."""
    gmsh = import_gmsh()
    lines = [
        f"{name}[] = {{{', '.join(map(repr, value))}}};"
        if isinstance(value, list)
        else f"{name} = {value!r};"
        for name, value in parameters.items()
    ]
    lines += [(shipped_folder("meshes") / f"{name}.geo").read_text() for name in sources]
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "shape.geo"), Path(folder, "shape.msh")
        source.write_text("\n".join(lines))
        with _running(gmsh):
            try:
                gmsh.open(str(source))
                gmsh.model.mesh.generate(dimension)
            except Exception as error:  # gmsh raises nothing more specific
                reason = str(error).strip() or "it gives no reason"
                raise MeshingError(f"gmsh could not mesh this shape ({reason})") from error
            gmsh.write(str(target))
        try:
            return read_mesh(target, least_dimension=1)
        except InputError as error:
            raise MeshingError(f"gmsh's mesh of this shape is unusable ({error.cause})") from error


@contextmanager
def _running(gmsh: Any) -> Iterator[None]:
    """A silent gmsh that reads no personal settings and leaves signals to Python."""
    has_option = "interruptible" in inspect.signature(gmsh.initialize).parameters
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    gmsh.initialize([], False, **({"interruptible": False} if has_option else {}))
    try:
        # The PETSc inside gmsh has just reset them, SIGTERM's among them.
        for number, handler in handlers.items():
            if handler not in (None, signal.SIG_DFL):
                with suppress(ValueError):  # only the main thread may
                    signal.signal(number, handler)
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.Binary", 1)
        yield
    finally:
        gmsh.finalize()
