"""Textbook inventory mathematics: pure functions, no I/O."""

from pipeline.models.economic_order import EconomicOrder, eoq, eoq_curve, eoq_sensitivity
from pipeline.models.exact_fill import base_stock_for_fill_rate, fill_rate
from pipeline.models.fixed_quantity import optimal_fixed_quantity
from pipeline.models.guaranteed import guaranteed_service
from pipeline.models.min_max import optimal_min_max
from pipeline.models.normal_safety import SafetyStock, safety_stock, safety_stock_curve
from pipeline.models.order_up_to import base_stock
from pipeline.models.serial import serial_base_stock
from pipeline.models.single_period import newsvendor, newsvendor_curve
from pipeline.models.transportation import transport, transport_ranges

__all__ = [
    "EconomicOrder",
    "SafetyStock",
    "base_stock",
    "base_stock_for_fill_rate",
    "eoq",
    "eoq_curve",
    "eoq_sensitivity",
    "fill_rate",
    "guaranteed_service",
    "newsvendor",
    "newsvendor_curve",
    "optimal_fixed_quantity",
    "optimal_min_max",
    "safety_stock",
    "safety_stock_curve",
    "serial_base_stock",
    "transport",
    "transport_ranges",
]
