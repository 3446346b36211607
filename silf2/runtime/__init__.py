"""The process around a run: threads, MPI, DOLFINx and its form compiler."""
