"""The former name of ``FiniteModel``."""

from .finite import FiniteModel as LatticeModel

__all__ = ["LatticeModel"]
