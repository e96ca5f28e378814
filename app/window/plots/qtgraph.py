"""pyqtgraph, bound to PySide6: left to itself it prefers PyQt wherever that is installed too."""

import PySide6.QtWidgets  # noqa: F401

# isort: split
import pyqtgraph as pg

__all__ = ["pg"]
