# DOLFINx from conda-forge, for macOS and clusters. With it active, `make setup` adds the rest.
name: fenicsx
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - fenics-dolfinx
  - petsc=*=real*
  - mpich
  - python-gmsh
