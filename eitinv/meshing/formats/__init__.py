"""One reader for each format of mesh. Each gives a mesh of meshio's."""
