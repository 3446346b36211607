"""Observers of a simulation: the files of the output folder, and reading them back."""
