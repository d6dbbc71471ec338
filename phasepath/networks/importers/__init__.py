"""Maps and network files of other kinds, turned into a folder that runs."""

from phasepath.networks.importers.folder import ImportResult, import_network

__all__ = ["ImportResult", "import_network"]
