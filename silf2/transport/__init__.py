"""Advection, dispersion and reactions in space."""
