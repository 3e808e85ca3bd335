"""UFL forms, assembly and solvers: the only package that imports DOLFINx and PETSc.

Call ``eitinv.fem.startup.start`` before importing any other module of it.
"""
