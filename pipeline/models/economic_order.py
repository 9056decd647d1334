"""The economic order quantity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.models.arguments import Numbers, checked, plain


class EconomicOrder(NamedTuple):
    quantity: Numbers
    cost: Numbers  # ordering plus holding, per year


def eoq(annual_demand: ArrayLike, order_cost: ArrayLike, holding_cost: ArrayLike) -> EconomicOrder:
    """The order size that costs least under steady demand. `holding_cost` is per unit per year.

    >>> eoq(annual_demand=1200, order_cost=50, holding_cost=3)
    EconomicOrder(quantity=200.0, cost=600.0)
    """
    holding = checked("holding_cost", holding_cost, is_positive=True)
    quantity = np.sqrt(2 * checked("annual_demand", annual_demand) * checked("order_cost", order_cost) / holding)
    return EconomicOrder(plain(quantity), plain(quantity * holding))
