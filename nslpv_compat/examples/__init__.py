"""The papers' models, and the reproduction of their figures."""

from ._figure import Figure
from .files import example
from .reproduction import reproduce

__all__ = ["Figure", "example", "reproduce"]
