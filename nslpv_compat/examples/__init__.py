"""The papers' models, and the reproduction of their figures."""

from ._catalogue import example
from ._figure import Figure
from .reproduction import reproduce

__all__ = ["Figure", "example", "reproduce"]
