"""Meshes as plain arrays: made with gmsh or read with meshio, and given electrodes."""
