"""Policy evaluation by simulation: the sample average of a policy's stock, orders, waste and shortages.

Every policy of a series meets the same sample paths (common random numbers), so differences between policies are not
noise. After a warm-up, it is scored on the periods that the horizon's orders supply:

    fill rate = 1 - unmet / demand         cycle service = 1 - short review cycles / review cycles
    cost per period = holding_cost * stock + order_cost * orders + waste_cost * waste + shortage_cost * shortage

The shortage is the sales lost or, where customers wait, the back orders. Those are charged in every scored period and
inherited from the warm-up, so a policy gains nothing by ending in debt.

Here and in the searches, quantities are in quanta, and a period is one of the series' own steps: see `steps`.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import njit

from pipeline.optimize.starting_positions import cycle_span, demand_walks, start_with_backorders, start_with_lost_sales
from pipeline.schema.artifacts.declaration import artifact
from pipeline.simulation.ageing import Ages, new_ages, restart_ages, simulate_ageing
from pipeline.simulation.engine import InventoryState, Schedule, new_state, restart, schedule_receipt, simulate
from pipeline.simulation.lead_times import sample_lead_times
from pipeline.simulation.metrics import Window, fast_tally, score, score_waste, total
from pipeline.simulation.policy import NOT_STOCKED, ReorderPolicy
from pipeline.simulation.random_numbers import GOLDEN_RATIO, shuffled_ranks
from pipeline.simulation.scenarios import REPLICATIONS, PathLibrary, ScenarioParameters
from pipeline.simulation.steps import sample_steps
from pipeline.simulation.waste_approximation import approximate_waste, expiry_stockout_rate, is_long, shelf_life_demand

MIN_MAX, BASE_STOCK, FIXED_QUANTITY = range(3)  # the kinds of policy
FILL_RATE, CYCLE_SERVICE, COST, UNSTOCKED = range(4)  # the objectives
LONGEST_WARM_UP_REVIEWS = 12  # Conventional: it bounds the work where a few deliveries are very late.
RANK_ROWS = 64  # Conventional: two shuffles for the warm-up, and the rest for the lead times of successive orders.
DAILY_REPLICATIONS = REPLICATIONS["day"]

Record = TypeVar("Record", bound=tuple[Any, ...])


@artifact("item_parameters", written_by="policies")
class ItemParameters(NamedTuple):
    """One row for each series: what its policy is chosen for, and how it is bought."""

    objective: np.ndarray
    target: np.ndarray  # the fill rate or cycle service to reach in simulation
    least_marginal_sales: np.ndarray  # the sales per period that the last quantum must save; 0 for no limit
    holding_cost: np.ndarray  # per quantum and period
    shortage_cost: np.ndarray  # per quantum lost or, where customers wait, per quantum owed and period
    order_cost: np.ndarray
    min_order: np.ndarray
    pack_size: np.ndarray
    review: np.ndarray
    lead_times: np.ndarray  # series by equally likely values, rising
    kind: np.ndarray
    fill_rate_floor: np.ndarray  # to be reached whatever it costs; 0 for none
    shelf_life: np.ndarray  # periods in which a unit can be sold; 0 if it keeps
    is_lifo: np.ndarray  # the freshest unit is sold first
    waste_cost: np.ndarray  # per quantum that expires
    steps: np.ndarray  # in one of the forecast's periods
    customers_wait: np.ndarray


class SimulationModel(NamedTuple):
    """All that a kernel needs to evaluate the policies of some series."""

    items: ItemParameters
    library: PathLibrary
    parameters: ScenarioParameters
    horizon: int  # the forecast's periods until the next run sets new policies
    ranks: np.ndarray  # from `common_ranks`, with a column for each replication

    def take(self, rows: np.ndarray) -> SimulationModel:
        return self._replace(items=take(self.items, rows), parameters=take(self.parameters, rows))

    def with_items(self, **fields: Any) -> SimulationModel:
        return self._replace(items=self.items._replace(**fields))


@artifact("policy_solution", written_by="policies")
class PolicySolution(NamedTuple):
    """One row for each series: its policy and how that performs. Both levels are 0 where it is not stocked."""

    is_stocked: np.ndarray
    reorder_point: np.ndarray
    order_up_to: np.ndarray
    eoq: np.ndarray
    protection_demand: np.ndarray  # mean demand over the lead time and a review
    rate: np.ndarray  # mean demand per period over the horizon
    fill_rate: np.ndarray
    cycle_service: np.ndarray
    stock: np.ndarray
    order_size: np.ndarray
    shortage_cost: np.ndarray  # under a service constraint, its shadow price
    waste: np.ndarray
    backorders: np.ndarray
    wait: np.ndarray  # the mean periods for which a back order stands


@artifact("candidate_performance", written_by="policies")
class Performance(NamedTuple):
    """Series by candidate policies. The fields mean what they do in `PolicySolution` and `Outcome`."""

    reorder_point: np.ndarray
    order_up_to: np.ndarray
    fill_rate: np.ndarray
    cycle_service: np.ndarray
    stock: np.ndarray
    order_size: np.ndarray
    waste: np.ndarray
    orders: np.ndarray
    backorders: np.ndarray
    wait: np.ndarray


SOLUTION_FIELDS = tuple(name for name in Performance._fields if name in PolicySolution._fields)


class ScenarioSet(NamedTuple):
    """The same demand and lead times for every policy. Periods before `first_review` are the warm-up."""

    demand: np.ndarray
    lead_times: np.ndarray
    state: InventoryState
    start_share: np.ndarray  # where each replication starts between the two levels
    walks: np.ndarray  # from `demand_walks`, where customers wait
    review: int
    first_review: int  # of the horizon
    scored_from: int  # when that review's order usually arrives
    periods_scored: int
    scored_demand: float  # in those periods, over all replications
    rate: float  # mean demand per period over the horizon
    later_rate: float  # the same, on until the last order of the horizon has been used
    ages: Ages  # its shelf life is 0 if the item keeps, or lasts too long to simulate
    long_shelf_life: int  # a shelf life whose waste is estimated instead; else 0
    demand_in_shelf_life: np.ndarray  # equally likely demands in that life


class Outcome(NamedTuple):
    """Means per period and replication."""

    demand: float
    unmet: float  # not served at once
    lost: float  # all of that, or none where customers wait
    backorders: float
    stock: float
    orders: float
    cycle_service: float
    waste: float


def take(record: Record, index: Any) -> Record:
    """The same part of each of a record's arrays."""
    return type(record)(*(field[index] for field in record))


def common_ranks(replications: int) -> np.ndarray:
    return shuffled_ranks(RANK_ROWS, replications)


def evaluate_levels(simulation: SimulationModel, reorder_point: np.ndarray, order_up_to: np.ndarray) -> Performance:
    """The levels are series by candidates. Unless customers wait, an order-up-to level of 0 means not to stock.

    A candidate whose reorder point is NaN is left at 0, and so is a whole series whose last candidate's is.
    """
    performance = Performance(*np.zeros((len(Performance._fields), *reorder_point.shape)))
    _evaluate_levels(simulation, np.array(reorder_point, order="C"), np.array(order_up_to, order="C"), performance)
    return performance


@njit(cache=True, error_model="numpy")
def _evaluate_levels(
    simulation: SimulationModel, reorder_point: np.ndarray, order_up_to: np.ndarray, performance: Performance
) -> None:
    for row in range(len(reorder_point)):
        if np.isnan(reorder_point[row, -1]):
            continue
        scenarios = sample_scenarios(simulation, row)
        for candidate in range(reorder_point.shape[1]):
            at = row, candidate
            if not np.isnan(reorder_point[at]):
                policy = policy_of(simulation.items, row, reorder_point[at], order_up_to[at])
                is_ordered = order_up_to[at] > 0 or (simulation.items.customers_wait[row] and reorder_point[at] < 0)
                outcome = evaluate_policy(scenarios, policy if is_ordered else NOT_STOCKED)
                performance.reorder_point[at], performance.order_up_to[at] = reorder_point[at], order_up_to[at]
                performance.orders[at] = outcome.orders
                record_outcome(performance, at, outcome)


@njit(cache=True, error_model="numpy")
def record_outcome(results: PolicySolution | Performance, at: Any, outcome: Outcome) -> None:
    results.fill_rate[at], results.cycle_service[at] = fill_rate(outcome), outcome.cycle_service
    results.stock[at], results.waste[at] = outcome.stock, outcome.waste
    results.backorders[at] = outcome.backorders
    results.wait[at] = outcome.backorders / outcome.unmet if outcome.unmet > 0 else 0.0  # by Little's law
    # Over time, what is bought is what is sold or wasted.
    bought = outcome.demand - outcome.lost + outcome.waste
    results.order_size[at] = bought / outcome.orders if outcome.orders > 0 else 0.0


@njit(cache=True)
def policy_of(items: ItemParameters, row: int, reorder_point: float, order_up_to: float) -> ReorderPolicy:
    """A stocked item's policy. A fixed quantity's lot is the distance between its two levels."""
    lot = order_up_to - reorder_point if items.kind[row] == FIXED_QUANTITY else 0.0
    return ReorderPolicy(reorder_point, order_up_to, lot, items.min_order[row], items.pack_size[row], True, False)


@njit(cache=True)
def sample_scenarios(simulation: SimulationModel, row: int) -> ScenarioSet:
    """The simulated time has three parts. The forecast is read from `wait` on, from the end of the first.

    | warm-up, until `first_review` | the usual lead time | the month's reviews, which are scored |
    """
    items, library, parameters, _, ranks = simulation
    steps = items.steps[row]
    horizon = simulation.horizon * steps
    if steps > 1 and ranks.shape[1] > DAILY_REPLICATIONS:
        ranks = _fewer_ranks(ranks, DAILY_REPLICATIONS)
    samples, review, replications = items.lead_times[row], items.review[row], ranks.shape[1]
    reviews = max(1, int(horizon / review + 0.5))
    # The warm-up lasts until a late order, the ninth of ten, has come in.
    late, usual_lead = samples[len(samples) * 9 // 10], int(samples.sum() / len(samples) + 0.5)
    first_review = review * max(min(late // review + 1, max(LONGEST_WARM_UP_REVIEWS, usual_lead // review + 1)), 2)
    long_shelf_life = items.shelf_life[row] if is_long(items.shelf_life[row], review, horizon) else 0
    shelf_life = items.shelf_life[row] - long_shelf_life
    if shelf_life > 0:  # until the opening stock, whose ages are a guess, has gone
        first_review = max(first_review, review * ((usual_lead + shelf_life) // review + 1))
    # The first review falls, on average, half a review into the month.
    wait = min(review, horizon) // 2
    ahead = usual_lead + reviews * review
    future = sample_steps(library, parameters, row, steps, max(wait + ahead, horizon), replications)
    demand = np.empty((first_review + ahead, replications), np.float32)
    lead_times = np.zeros((first_review + ahead, replications), np.int32)
    for t in range(ahead):
        for r in range(replications):
            demand[first_review + t, r] = future[wait + t, r]
    for t in range(first_review):
        # Another replication's demand: how the stock stands now says nothing of the future.
        for r in range(replications):
            demand[t, r] = future[(t - first_review) % len(future), ranks[1, r]]
    sample_lead_times(lead_times, samples, review, ranks[2:])
    start_share = ((ranks[0] + 0.5) / replications).astype(np.float32)
    state = new_state(len(demand), replications)
    state.customers_wait.fill(items.customers_wait[row])
    walks = demand_walks(future, review, ranks[2:]) if items.customers_wait[row] else np.zeros((0, 0), np.float32)
    rate, later_rate = _mean(future[:horizon]), _mean(future)
    ages = new_ages(len(demand), replications, shelf_life, items.is_lifo[row])
    return ScenarioSet(
        demand,
        lead_times,
        state,
        start_share,
        walks,
        review,
        first_review,
        first_review + usual_lead,
        reviews * review,
        total(demand[first_review + usual_lead :].ravel()),
        rate,
        later_rate,
        ages,
        long_shelf_life,
        shelf_life_demand(future, long_shelf_life),
    )


@njit(cache=True)
def _fewer_ranks(ranks: np.ndarray, replications: int) -> np.ndarray:
    """The same shuffles, of the first `replications` alone."""
    fewer = np.empty((len(ranks), replications), np.int32)
    for row in range(len(ranks)):
        kept = 0
        for rank in ranks[row]:
            if rank < replications:
                fewer[row, kept] = rank
                kept += 1
    return fewer


@njit(cache=True)
def _mean(values: np.ndarray) -> float:
    return total(values.ravel()) / values.size


@njit(cache=True, fastmath=True, error_model="numpy")
def evaluate_policy(scenarios: ScenarioSet, policy: ReorderPolicy) -> Outcome:
    demand, state, review = scenarios.demand, scenarios.state, scenarios.review
    periods, replications = demand.shape
    span, customers_wait = cycle_span(policy), state.customers_wait[0]
    if customers_wait:
        start_with_backorders(state.on_hand, policy, scenarios.start_share, scenarios.walks)
    else:
        start_with_lost_sales(state.on_hand, policy, scenarios.start_share)
    tally = fast_tally(replications)
    window = Window(scenarios.scored_from, periods, review, scenarios.first_review, review)
    if scenarios.ages.shelf_life > 0:
        _simulate_with_expiry(scenarios, policy)
        score_waste(tally, scenarios.ages.waste, window)
    else:
        restart(state, state.on_hand)
        simulate(state, demand, scenarios.lead_times, policy, Schedule(review, 0, 0, periods))
    score(tally, state, demand, window)
    cells, wanted = replications * scenarios.periods_scored, scenarios.scored_demand
    unmet, stock, orders, short = total(tally.unmet), total(tally.stock), total(tally.orders), total(tally.short_cycles)
    waste, backorders = total(tally.waste) / cells, total(tally.backorders) / cells
    if scenarios.long_shelf_life > 0 and policy.is_stocked:
        lot = max(span, scenarios.later_rate * review)
        closing = state.closing[scenarios.scored_from :]
        shelf_life, demand_in_life = scenarios.long_shelf_life, scenarios.demand_in_shelf_life
        waste = approximate_waste(closing, lot, demand_in_life, shelf_life, scenarios.ages.is_lifo)
        orders += cells * waste / lot
        # The shelf then stands empty until the next review's order arrives.
        times = cells * expiry_stockout_rate(span - policy.reorder_point, demand_in_life, shelf_life)
        empty = scenarios.scored_from - scenarios.first_review + (review - 1) / 2
        unserved = wanted / cells * empty
        unmet = min(unmet + times * unserved, wanted)
        backorders += times / cells * unserved * (empty + 1) / 2 if customers_wait else 0.0
        short = min(short + times * (1 - np.exp(-unserved)), cells / review)
    lost, cycle_service = 0.0 if customers_wait else unmet / cells, 1 - short * review / cells
    return Outcome(wanted / cells, unmet / cells, lost, backorders, stock / cells, orders / cells, cycle_service, waste)


@njit(cache=True, error_model="numpy")
def _simulate_with_expiry(scenarios: ScenarioSet, policy: ReorderPolicy) -> None:
    """Simulate from the positions in `on_hand`.

    Stock that expires together is reordered together, for ever. So each position is first spread over orders in
    transit and over ages, as it would be after long use.
    """
    state, ages, review = scenarios.state, scenarios.ages, scenarios.review
    (periods, replications), usual_lead = scenarios.demand.shape, scenarios.scored_from - scenarios.first_review
    in_transit, pack, order_up_to = usual_lead // review, max(policy.pack_size, 1.0), max(policy.order_up_to, 0.0)
    # What a review replaces: what sold, or else what expired of a position that turns over once in its life.
    bought_per_review = review * max(scenarios.rate, order_up_to / (usual_lead + ages.shelf_life))
    even_share = min(order_up_to / (in_transit + 1), bought_per_review)
    is_ordered_each_review = even_share >= max(order_up_to - policy.reorder_point, policy.min_order)
    usual_order = np.floor(even_share / pack + 0.5) * pack if is_ordered_each_review else 0.0
    if policy.is_standing:
        usual_order = policy.lot_size
        state.on_hand.fill(0)
    expiring = np.zeros((ages.shelf_life, replications))
    for r in range(replications):
        share, position = scenarios.start_share[r], state.on_hand[r]
        shelf = max(position - (in_transit + 1) * usual_order, 0.0)
        state.on_hand[r] = shelf + min(position, 0.0)
        # What is above the reorder point is one delivery: the less of it is left, the older it is.
        latest = min(max(position - max(policy.reorder_point, 0.0), 0.0), shelf)
        expiring[int(share * ages.shelf_life), r] = latest
        # The rest is of every age alike, in whole quanta. Each replication rounds it differently.
        daily, offset = (shelf - latest) / ages.shelf_life, r * GOLDEN_RATIO % 1
        for k in range(ages.shelf_life):
            expiring[k, r] += np.floor((k + 1) * daily + offset) - np.floor(k * daily + offset)
    restart(state, state.on_hand)
    for k in range(1, in_transit + 1):
        for r in range(replications):
            schedule_receipt(state, r, usual_lead - k * review, usual_order)
    schedule = Schedule(review, 0, 0, periods)
    restart_ages(ages, state, expiring, schedule.start)
    simulate_ageing(state, ages, scenarios.demand, scenarios.lead_times, policy, schedule)


@njit(cache=True, error_model="numpy")
def fill_rate(outcome: Outcome) -> float:
    return max(1 - outcome.unmet / outcome.demand, 0.0) if outcome.demand > 0 else 1.0


@njit(cache=True, error_model="numpy")
def service(outcome: Outcome, objective: int) -> float:
    """The measure of service in which the objective's target is set."""
    return outcome.cycle_service if objective == CYCLE_SERVICE else fill_rate(outcome)


@njit(cache=True)
def shortage(outcome: Outcome) -> float:
    """What the shortage cost is paid on. One of the two terms is always 0."""
    return outcome.lost + outcome.backorders


@njit(cache=True, error_model="numpy")
def operating_cost(outcome: Outcome, items: ItemParameters, row: int) -> float:
    """The cost per period, apart from shortages, which each search prices in its own way."""
    holding, ordering = items.holding_cost[row] * outcome.stock, items.order_cost[row] * outcome.orders
    return holding + ordering + items.waste_cost[row] * outcome.waste


@njit(cache=True, error_model="numpy")
def outcome_at(scenarios: ScenarioSet, items: ItemParameters, row: int, reorder_point: float, gap: float) -> Outcome:
    return evaluate_policy(scenarios, policy_of(items, row, reorder_point, reorder_point + gap))


@njit(cache=True)
def whole_step(share: float, reorder_point: float) -> float:
    """The step of a finite difference: this share of the reorder point, in whole quanta."""
    return max(1.0, np.floor(share * reorder_point + 0.5))
