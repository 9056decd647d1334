"""What a published rule delivers on Poisson demand. It shares no code with the product."""

import math

import numpy as np


def deliver(row, rate, lead, review, unit=1.0, cycles=3000):
    """Fill rate, cycle service, mean stock and orders per period. Demand is `unit` x Poisson(`rate`) a period."""
    point, top, min_order, pack = (row[name] for name in ("reorder_point", "order_up_to", "min_order", "pack_size"))
    demand = (np.random.default_rng(7).poisson(rate, cycles * review) * unit).tolist()
    shelf, due, lost, held, orders, short_cycles = top, {}, 0, 0, 0, set()
    for t, wanted in enumerate(demand):
        if t % review == 0 and row["policy"] != "none" and (position := shelf + sum(due.values())) <= point + 1e-9:
            quantity = max(top - position, min_order)
            due[t + lead] = math.ceil(quantity / pack - 1e-9) * pack if pack > 0 else quantity
            orders += 1
        shelf += due.pop(t, 0)
        if wanted > shelf + 1e-9:
            lost += wanted - shelf
            short_cycles.add((t - lead) // review)
        shelf = max(shelf - wanted, 0)
        held += shelf
    return {
        "fill_rate": 1 - lost / sum(demand),
        "cycle_service": 1 - len(short_cycles) / cycles,
        "stock": held / len(demand),
        "orders": orders / len(demand),
    }
