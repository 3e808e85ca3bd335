"""Whether PyVista can draw here."""

import os
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

from eitinv._support.errors import InputError

# Without a display or without OpenGL, VTK crashes rather than raises. So another process tries.
_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""
_WITHOUT_DISPLAY = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
_PLACE = "eitinv view"
_NO_WINDOW = "Pass --screenshot FILE.png to save a picture instead, or open report.html."


def require_graphics(needs_window: bool) -> None:
    """Load PyVista, or say why it would fail."""
    if find_spec("pyvista") is None:
        remedy = "Run pip install '.[view]' in eitinv's clone, or open model.vtu in ParaView."
        raise InputError(_PLACE, "PyVista is not installed", remedy)
    uses_x = sys.platform not in ("darwin", "win32")
    if needs_window and uses_x and not os.environ.get("DISPLAY"):
        raise InputError(_PLACE, "there is no display to open a window on", _NO_WINDOW)
    kind = _kind_of_window()
    if needs_window and (kind is None or kind in _WITHOUT_DISPLAY):
        display = f"the display {os.environ['DISPLAY']}" if uses_x else "this display"
        raise InputError(_PLACE, f"no OpenGL window can be opened on {display}", _NO_WINDOW)
    if kind is None:
        remedy = "Install OSMesa (on Debian, libosmesa6) and VTK 9.4 or newer, or use xvfb-run."
        raise InputError(_PLACE, "VTK finds no OpenGL to draw with", remedy)
    # Otherwise VTK tries the other kinds first, and warns of each.
    os.environ["VTK_DEFAULT_OPENGL_WINDOW"] = kind
    try:
        import_module("pyvista")
    except ImportError as error:
        cause = f"PyVista cannot be loaded ({error})"
        raise InputError(_PLACE, cause, "Install it again.") from None


def _kind_of_window() -> str | None:
    """The name of the class that VTK draws with, if any works."""
    try:
        # -P, or a file in the working folder could stand in for a module.
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL], capture_output=True, timeout=120, check=True
        )
    except subprocess.SubprocessError:
        return None
    name = trial.stdout.decode(errors="replace").rstrip().rpartition("\n")[2]
    return name if name.startswith("vtk") else None
