"""The standard view of a result in ParaView.

    pvpython scripts/paraview_view.py results/dc-cube/model.vtu --screenshot cube.png

Given no file, as when it is a macro, it takes the one that is selected in the pipeline browser.
It runs in ParaView's own Python, and needs no eitinv.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from paraview import servermanager, simple
from paraview.vtk.util.numpy_support import vtk_to_numpy

MOST_ELECTRODES = 600


def standard_view(reader, folder):
    """Of the file's last time step. Returns the view."""
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    view = simple.GetActiveViewOrCreate("RenderView")
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.GoToLast()
    reader.UpdatePipeline(scene.AnimationTime)
    bounds = np.reshape(reader.GetDataInformation().GetBounds(), (3, 2))
    # Every file of a result has the conductivity, but an iterate has nothing else.
    shown, name = reader, "conductivity"
    if "layout" in summary:
        name = "resistivity"
        shown = simple.Calculator(Input=reader, AttributeType="Cell Data", ResultArrayName=name)
        shown.Function = "1 / conductivity"
    simple.Hide(reader, view)
    model = simple.XMLUnstructuredGridReader(FileName=[str(folder / "model.vtu")])
    centres = simple.CellCenters(Input=model)
    cells = servermanager.Fetch(centres)
    simple.Delete(centres)
    simple.Delete(model)
    is_volume = np.ptp(bounds[2]) > 0
    parts = slices(shown, strongest_anomaly(cells)) if is_volume else [shown]
    for part in parts:
        display = simple.Show(part, view)
        simple.ColorBy(display, ("CELLS", name))
        display.Ambient, display.Diffuse = 1, 0
        display.LineWidth = 10  # for a rod
    display.SetScalarBarVisibility(view, True)
    set_colours(view, name, cells, summary)
    show_electrodes(view, folder / "electrodes.csv", np.count_nonzero(np.ptp(bounds, axis=1)))
    aim(view, bounds.mean(axis=1), is_volume)
    simple.SetActiveSource(reader)
    return view


def field(cells, *names):
    """The first of them that the model has."""
    data = cells.GetPointData()
    return next(vtk_to_numpy(data.GetArray(name)) for name in names if data.HasArray(name))


def strongest_anomaly(cells):
    logs = np.log(field(cells, "true_conductivity", "conductivity"))
    contrast = logs - np.median(logs)
    strongest = contrast[np.abs(contrast).argmax()]
    centres = vtk_to_numpy(cells.GetPoints().GetData())
    centres = centres[contrast * np.sign(strongest) >= 0.9 * abs(strongest)]
    return centres[np.linalg.norm(centres - np.median(centres, axis=0), axis=1).argmin()]


def slices(source, centre):
    parts = [simple.Slice(Input=source, registrationName=f"slice {axis}") for axis in "xyz"]
    for part, normal in zip(parts, np.eye(3), strict=True):
        part.SliceType.Origin, part.SliceType.Normal = centre.tolist(), normal.tolist()
    return parts


def set_colours(view, name, cells, summary):
    """Logarithmic, and fixed by the final model, so that time steps can be compared."""
    colours, values = simple.GetColorTransferFunction(name), field(cells, "conductivity")
    if name == "resistivity":
        low, high = np.percentile(1 / values, [0.5, 99.5])
        low, high, preset, unit = low / 1.01, high * 1.01, "Viridis (matplotlib)", "ohm m"
    else:
        start = summary.get("background")
        has_truth = cells.GetPointData().HasArray("true_conductivity")
        truth = field(cells, "true_conductivity", "conductivity")
        background = np.median(truth) if has_truth or not start else start
        reach = np.exp(max(0.1, np.abs(np.log(np.append(values, truth) / background)).max()))
        low, high = background / reach, background * reach
        preset, unit = "Cool to Warm", summary.get("conductivity_unit")
    colours.AutomaticRescaleRangeMode = "Never"
    colours.UseLogScale = 0
    colours.ApplyPreset(preset, True)
    colours.RescaleTransferFunction(float(low), float(high))
    colours.MapControlPointsToLogSpace()
    colours.UseLogScale = 1
    bar = simple.GetScalarBar(colours, view)
    bar.Title, bar.ComponentTitle = f"{name} ({unit})" if unit else name, ""
    # ParaView's own labels run into each other on a short logarithmic scale.
    bar.UseCustomLabels, bar.CustomLabels = 1, np.geomspace(low, high, 5)[1:-1].tolist()
    bar.AutomaticLabelFormat, bar.LabelFormat, bar.RangeLabelFormat = 0, "%.3g", "%.3g"


def show_electrodes(view, path, dimension):
    if not path.exists():
        return
    table = np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
    if "remote" in table.dtype.names:
        table = table[table["remote"] == 0]
    if len(table) > MOST_ELECTRODES:
        return
    points = np.zeros((len(table), 3))
    points[:, :dimension] = np.column_stack([table[axis] for axis in "xyz"[:dimension]])
    source = simple.PolyPointSource(registrationName="electrodes", Points=points.ravel().tolist())
    display = simple.Show(source, view)
    display.PointSize, display.DiffuseColor, display.AmbientColor = 6, [0, 0, 0], [0, 0, 0]


def aim(view, middle, is_volume):
    simple.LoadPalette("WhiteBackground")
    view.InteractionMode = "3D" if is_volume else "2D"
    grid = view.AxesGrid
    grid.Visibility, grid.XTitle, grid.YTitle, grid.ZTitle = 1, "x (m)", "y (m)", "z (m)"
    view.CameraParallelProjection = 1
    view.CameraFocalPoint = middle.tolist()
    view.CameraPosition = (middle + ([1, -1.4, 0.9] if is_volume else [0, 0, 1])).tolist()
    view.CameraViewUp = [0, 0, 1] if is_volume else [0, 1, 0]
    simple.Render(view)
    simple.ResetCamera(view)


def main():
    parser = argparse.ArgumentParser(description="The standard view of a result of eitinv.")
    parser.add_argument("file", type=Path, help="model.vtu, iterations.pvd or frames.pvd")
    parser.add_argument("--screenshot", metavar="PNG", help="save a picture, and open no window")
    arguments = parser.parse_args()
    folder = arguments.file.parent
    if not (arguments.file.is_file() and (folder / "summary.json").is_file()):
        parser.error(f"{arguments.file} is not a file of a finished result")
    simple.GetActiveViewOrCreate("RenderView").ViewSize = [1280, 900]
    view = standard_view(simple.OpenDataFile(str(arguments.file)), folder)
    if arguments.screenshot:
        simple.SaveScreenshot(arguments.screenshot, view)
    else:
        simple.Interact(view)


def as_macro(source):
    names = source.FileName
    standard_view(source, Path(names if isinstance(names, str) else names[0]).parent)


if __name__ == "__main__":
    if selected := simple.GetActiveSource():
        as_macro(selected)
    else:
        main()
