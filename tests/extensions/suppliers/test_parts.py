import re

import numpy as np
import pytest

from pipeline.extensions.suppliers.calendars import NEVER, Calendars
from pipeline.extensions.suppliers.recent_level import credibility
from pipeline.weekdays import PATTERN, week_mask


@pytest.mark.parametrize(
    ("text", "mask"),
    [("Thursday", "0001000"), ("Mon; thurs", "1001000"), ("Tue and Sat", "0100010"), ("Fri-Mon", "1000111")],
)
def test_weekdays_are_read_as_people_write_them(text, mask):
    assert re.fullmatch(PATTERN, text.lower())
    assert week_mask(text) == mask


@pytest.mark.parametrize(("review_days", "gap"), [(1, 4), (7, 7), (10, 10), (13, 11)])
def test_a_policy_allows_for_the_longest_gap_between_mondays_and_thursdays(review_days, gap):
    calendars = Calendars(np.datetime64("2026-06-03"), {("1001000", ()): np.array([0])}, np.array([NEVER]))
    assert calendars.longest_gap(np.array([review_days], float)) == [gap]


def test_credibility_is_that_of_poisson_demand_around_a_gamma_level():
    """With a shape of 10 and 20 units expected, the posterior gives the sales a weight of 20 / (20 + 10)."""
    random = np.random.default_rng(0)
    level = random.gamma(10, 0.1, 50_000)
    assert credibility(random.poisson(20 * level), random.poisson(35 * level)) == pytest.approx(2 / 3, abs=0.02)
