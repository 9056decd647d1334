"""Textbook inventory mathematics: pure functions, no I/O."""

from pipeline.models.economic_order import EconomicOrder, eoq
from pipeline.models.normal_safety import SafetyStock, safety_stock

__all__ = ["EconomicOrder", "SafetyStock", "eoq", "safety_stock"]
