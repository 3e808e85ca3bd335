"""Invert one file with pyGIMLi's defaults, for surveys.py. Usage: DATA OUT.npz THREADS.

It runs in the Python that has pyGIMLi, which need not have eitinv.
"""

import sys

import numpy as np
import pygimli
from pygimli.physics import ert

file, out, threads = sys.argv[1:]
data = ert.load(file)
is_flat = np.ptp(np.array(data.sensors())[:, 2]) == 0
if not data.haveData("k"):
    data["k"] = ert.createGeometricFactors(data, numerical=not is_flat)
if not data.haveData("rhoa"):
    resistance = data["r"] if data.haveData("r") else data["u"] / data["i"]
    data["rhoa"] = data["k"] * resistance
if not data.haveData("err"):
    data["err"] = np.full(data.size(), 0.03)
manager = ert.ERTManager(data)
# Without this, on two cores its Jacobian is zero and it stops at once.
manager.fop._core.setThreadCount(int(threads))
resistivity = manager.invert()
np.savez(
    out,
    version=pygimli.__version__,
    chi2=manager.inv.chi2(),
    readings=data.size(),
    centres=np.array(manager.paraDomain.cellCenters()),
    resistivity=np.array(resistivity),
    coverage=np.array(manager.coverage()),
)
