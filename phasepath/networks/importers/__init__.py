"""Maps and network files of other kinds, turned into a folder that runs."""

from phasepath.networks.importers.folder import Imported, import_network

__all__ = ["Imported", "import_network"]
