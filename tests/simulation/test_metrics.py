import numpy as np
import pytest

from pipeline.simulation.engine import Schedule, new_state, restart, simulate
from pipeline.simulation.lead_times import InTransit, sample_arrivals
from pipeline.simulation.metrics import fast_tally, precise_tally, score, unmet_before, window_of
from pipeline.simulation.policy import ReorderPolicy


@pytest.mark.parametrize("new_tally", [fast_tally, lambda replications: precise_tally(replications, False)])
def test_a_score_worked_by_hand(new_tally):
    """Filled to 5 every second period, the shelf closes at 2, 0, 4, 3 and 0, and loses 1 and then 4."""
    demand, state, tally = np.array([[3], [3], [1], [1], [9]], np.float32), new_state(5, 1), new_tally(1)
    restart(state, np.full(1, 5, np.float32))
    simulate(state, demand, np.zeros((5, 1), np.int32), ReorderPolicy(4.0, 5.0), Schedule(2, 0, 0, 5))
    score(tally, state, demand, window_of(0, 5, 2))
    assert (tally.unmet[0], tally.stock[0], tally.orders[0], tally.short_cycles[0]) == (5, 9, 2, 2)
    assert unmet_before(state, demand, np.array([4], np.int32)) == 1


@pytest.mark.parametrize(
    ("age", "due", "arrivals"), [(0, 3, [3, 3, 3, 5]), (5, -1, [1, 1, 3, 3]), (9, -1, [1, 2, 4, 5])]
)
def test_an_open_order_arrives_as_promised_or_as_orders_of_its_age_did(age, due, arrivals):
    transit = InTransit(np.array([0, 1]), np.array([7.0]), np.array([age]), np.array([due]))
    arriving, leads = np.zeros((10, 4), np.float32), np.array([2, 4, 6, 8], np.int32)
    assert sample_arrivals(arriving, transit, 0, leads, np.arange(4, dtype=np.int32)[None]) == 7
    assert arriving.argmax(axis=0).tolist() == arrivals
