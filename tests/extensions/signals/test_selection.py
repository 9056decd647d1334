"""A planted signal is found, with its lag and slope. Noise is left out, and so is a signal that comes too late."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pipeline.extensions.signals.selection import Sales, fit_signal, select
from pipeline.extensions.signals.values import Shape, Streams, foreseen, streams_of
from pipeline.periods import Timeline
from pipeline.storage.panel import span

START = date(2024, 1, 1)
TIMELINES = {
    "day": Timeline("day", START, 730),
    "week": Timeline("week", START, 130),
    "month": Timeline("month", START, 48),
}


def wandering(random, timeline, persistence, count=1):
    """`persistence` is per day: 0 is white noise, and 1 a random walk."""
    values = lfilter([1], [1, -(persistence**timeline.days)], random.normal(size=(count, span(timeline))))
    past = values[:, : timeline.length]
    return (values - past.mean(axis=1, keepdims=True)) / past.std(axis=1, keepdims=True)


def streams(values, items, reach):
    stream = np.arange(items) % len(values)
    return Streams(values[stream].astype(np.float32), np.full(items, reach), stream)


def sales_of(random, timeline, log_rates, rate=10):
    sold = random.poisson(rate * timeline.days * np.exp(log_rates[:, : timeline.length])).astype(np.float32)
    return Sales(sold, np.ones_like(sold), np.full(len(sold), ""), timeline)


@pytest.mark.parametrize("period", TIMELINES)
def test_a_planted_signal_is_found_in_the_items_that_follow_it(period):
    timeline, random = TIMELINES[period], np.random.default_rng(0)
    weather, slopes = wandering(random, timeline, 0.95), np.repeat([0.3, -0.2, 0, 0], 3)
    sales, echo = sales_of(random, timeline, slopes[:, None] * weather), weather + wandering(random, timeline, 0.9)
    given = {
        name: streams(values, 12, timeline.periods(60)) for name, values in {"weather": weather, "echo": echo}.items()
    }
    (signal, trial), (_, repeated) = select(sales, given)
    assert (signal.name, trial.verdict, signal.shape.lag, repeated.verdict != "used") == ("weather", "used", 0, True)
    assert trial.gain > 0.5
    assert fit_signal(sales, signal, timeline.length)[0] == pytest.approx(slopes, abs=0.05)


def test_a_signal_with_no_future_helps_only_if_it_leads():
    timeline, random = TIMELINES["day"], np.random.default_rng(0)
    values = wandering(random, timeline, 0.5)

    def tried(lag, reach):
        sales = sales_of(random, timeline, np.tile(0.5 * np.roll(values, lag), (8, 1)), 50)
        [(signal, trial)] = select(sales, {"search": streams(values, 8, reach)})
        assert signal.shape.lag == lag
        return trial

    assert (tried(0, 60).verdict, tried(30, 0).verdict) == ("used", "used")
    assert tried(0, 0).gain < 0.3 < 0.6 < min(tried(0, 60).gain, tried(30, 0).gain)


@pytest.mark.parametrize(("period", "items"), [("day", 1), ("day", 12), ("week", 12), ("month", 12)])
def test_noise_is_left_out(period, items):
    """Demand wanders too, and all items together, which is what makes an unrelated series look related."""
    timeline, used = TIMELINES[period], []
    for seed in range(25):
        random = np.random.default_rng(seed)
        common = 0.3 * wandering(random, timeline, 1) + 0.15 * wandering(random, timeline, 0.8)
        sales = sales_of(random, timeline, seed % 2 * common + seed % 3 * 0.1 * wandering(random, timeline, 1, items))
        kinds = {"white": (0, 1), "walk": (1, 1), "own walks": (1, items), "weather": (0.9, 1)}
        given = {name: streams(wandering(random, timeline, *kind), items, 60) for name, kind in kinds.items()}
        used += [(seed, signal.name) for signal, trial in select(sales, given) if trial.verdict == "used"]
    assert used == []


def test_a_forecast_knows_as_much_of_the_future_as_is_known_today():
    values = Streams(np.tile(np.arange(1, 11, dtype=np.float32), (2, 1)), np.array([0, 2]), np.arange(2))
    assert foreseen(values, Shape(1, 0.5), 3, 8)[:, :7].tolist() == [
        [1, 2, 3, 1.5, 0.75, 0.375, 0.1875],
        [1, 2, 3, 4, 5, 2.5, 1.25],
    ]
    assert foreseen(values, Shape(1, 0.5, lag=2), 3, 8)[0, :7].tolist() == [0, 0, 1, 2, 3, 1.5, 0.75]


def test_a_series_follows_the_narrowest_rows_and_a_value_holds_until_the_next():
    timeline, scopes = Timeline("day", START, 8), [(None, None, None), (None, "tea", None), ("A", None, "Leeds")]
    days = [{0: 2, 4: 6}, {0: 1, 1: 3, 2: 2}, {0: 4, 9: 2, 10: 8}]
    rows = pd.DataFrame(
        [(*scopes[k], k, np.datetime64(START) + day, value) for k in range(3) for day, value in days[k].items()],
        columns=["sku", "category", "location", "stream", "date", "value"],
    )
    series = pd.DataFrame(
        {"sku": ["B", "A", "A"], "category": [None, "tea", "tea"], "location": ["Leeds", "York", "Leeds"]}
    )
    found = streams_of(rows.assign(is_positive=True), series, timeline, timeline.date(8))
    assert (found.stream.tolist(), found.reach.tolist()) == ([0, 1, 2], [0, -5, 3])
    assert found.departures[:, :11].tolist() == [
        [-0.5] * 4 + [0.5] * 4 + [0] * 3,
        [-0.5, 0.5] + [0] * 9,
        [0] * 9 + [-0.5, 1],
    ]
