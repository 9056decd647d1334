"""What the forecast stage keeps of the series that borrow their demand."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

LAUNCH_CLASSES = RunTable(
    "launch_classes", "forecast", "series_id abc", "The class that a year of its forecast would earn a launch."
)


@artifact("launch_priors", written_by="forecast")
class LaunchPriors(NamedTuple):
    """What is expected of a shard's new series before their own sales. A shard that has none has no file."""

    series_id: np.ndarray
    lender: np.ndarray  # in words
    is_named: np.ndarray  # it has a model item, rather than its category
    rate: np.ndarray  # units per period at an index of 1
    cv: np.ndarray  # how far the true rate may be from that
    drift: np.ndarray  # the coefficient of variation that the level of an established item has
    dispersion: np.ndarray  # variance over mean, in units
    unit_worth: np.ndarray  # what a unit of the model counts for in ABC; NaN with none
    uplift: np.ndarray  # of the model's promotions
    calendar: np.ndarray  # the model's index without its promotions, from a year ago to a year ahead
    class_ends: np.ndarray  # two numbers: the least annual value in class A, and in class B
