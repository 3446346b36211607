"""Meshes split between ranks, their boundaries, and their DOLFINx spaces."""
