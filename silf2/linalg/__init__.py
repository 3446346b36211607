"""Sparse products, distributed matrices and linear solvers, all on PETSc."""
