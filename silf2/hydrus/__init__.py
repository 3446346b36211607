"""Turn HYDRUS-1D projects into case files."""

from silf2.hydrus.importer import import_project

__all__ = ["import_project"]
