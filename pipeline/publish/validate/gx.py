"""Runs Great Expectations on a frame of rows, and gives its answers as plain values."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from pipeline.errors import ReplenishError
from pipeline.publish.validate.check import SAMPLE_ROWS, Row, sample
from pipeline.publish.validate.light_imports import deferred, without

# The values held at once, as rows times columns. Conventional: some hundreds of megabytes, with the library's copies.
BATCH_VALUES = 5_000_000
# The library imports these if it finds them, to read from databases and buckets. It is only ever given frames.
UNUSED_EXTRAS = ("sqlalchemy", "boto3", "botocore")


class Expectation(NamedTuple):
    """One entry of a suite, under the names that Great Expectations saves it by."""

    type: str
    kwargs: dict[str, Any]
    severity: str = "critical"
    description: str | None = None


class Outcome(NamedTuple):
    is_passed: bool
    result: dict[str, Any]  # the library's own: `unexpected_count` or `observed_value`, and what goes with them
    sample_rows: list[Row]


class ExpectationError(ReplenishError):
    """Great Expectations could not judge an expectation, which is neither a pass nor a failure."""


@cache
def load() -> Any:
    """Great Expectations takes seconds to import, so only a process that has rows to judge does so."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)  # its errors are raised here instead
    with without(*UNUSED_EXTRAS), deferred("altair"):  # it draws the charts of one kind of expectation
        import great_expectations

    return great_expectations


@cache
def batches() -> Any:
    """The batch definition through which every frame is given to the library."""
    context = load().get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("run").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


def configuration(expectation: Expectation, **meta: Any) -> Any:
    load()
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    given: dict[str, Any] = expectation._asdict() | {"kwargs": dict(expectation.kwargs)}
    return ExpectationConfiguration(**given, meta=meta)


def built(expectation: Expectation, **meta: Any) -> Any:
    """The library's own object. It raises an error for an unknown type or a wrong argument."""
    with warnings.catch_warnings(action="ignore"):  # of spellings that it will drop one day
        return configuration(expectation, **meta).to_domain_obj()


def validate(rows: pd.DataFrame, expectations: Sequence[Expectation]) -> list[Outcome]:
    """An outcome for each expectation, in their order."""
    return _validate(rows, expectations, {"result_format": "SUMMARY", "partial_unexpected_count": SAMPLE_ROWS})


def holds(rows: pd.DataFrame, expectation: Expectation) -> bool:
    """The verdict alone, which spares the library its search for the rows at fault."""
    return _validate(rows, [expectation], {"result_format": "BOOLEAN_ONLY"})[0].is_passed


def _validate(rows: pd.DataFrame, expectations: Sequence[Expectation], wanted: dict[str, Any]) -> list[Outcome]:
    rows = rows.reset_index(drop=True)
    batch = batches().get_batch({"dataframe": rows})
    # Results come back in another order, so each expectation carries its place.
    listed = [built(each, place=place) for place, each in enumerate(expectations)]
    try:
        with warnings.catch_warnings(action="ignore"):
            found = batch.validate(load().ExpectationSuite("rows", expectations=listed), result_format=wanted)
    except Exception as error:  # the library catches most of its errors, but not all
        raise ExpectationError(f"Great Expectations could not run: {type(error).__name__}: {error}") from error
    results = {result.expectation_config.meta["place"]: result for result in found.results}
    return [_outcome(rows, each, results[place]) for place, each in enumerate(expectations)]


def _outcome(rows: pd.DataFrame, expectation: Expectation, result: Any) -> Outcome:
    # The library reports its own errors as failures: as one record, or as one for each metric.
    records = result.exception_info or {}
    for record in [records] if "raised_exception" in records else records.values():
        if record["raised_exception"]:
            said = " ".join(str(record["exception_message"]).split())
            raise ExpectationError(f"Great Expectations could not judge {label(expectation)}: {said}")
    at_fault = result.result.get("partial_unexpected_index_list") or []
    return Outcome(bool(result.success), dict(result.result), sample(rows.loc[at_fault]) if at_fault else [])


def label(expectation: Expectation) -> str:
    """The expectation as a call, with its arguments."""
    arguments = ", ".join(f"{name}={value}" for name, value in expectation.kwargs.items())
    return f"{expectation.type}({arguments if len(arguments) <= 300 else arguments[:300] + '...'})"


def counted(judged: int, unexpected: int, missing: int = 0, values: Sequence[Any] = ()) -> dict[str, Any]:
    """The result that the library gives for an expectation on each row, made from counts over several batches."""
    given = judged - missing
    return {
        "element_count": judged,
        "missing_count": missing,
        "unexpected_count": unexpected,
        "unexpected_percent": 100 * unexpected / given if given else 0.0,
        "partial_unexpected_list": list(values[:SAMPLE_ROWS]),
    }
