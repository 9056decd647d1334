"""The comparison as one offline page: how each policy's simulated years are spread."""

from __future__ import annotations

from typing import Any

import numpy as np

from pipeline.evaluate.what_if.comparison import CONFIDENCE, Comparison
from pipeline.evaluate.what_if.policies import PUBLISHED
from pipeline.publish.report.page import HERE, render_page

PERCENTILES = np.arange(1, 100)
MEASURES = {
    "cost": ("Cost a year", "money"),
    "fill_rate": ("Fill rate", "percent"),
    "cycle_service": ("Cycle service", "percent"),
    "mean_stock": ("Mean stock, in units", "units"),
    "waste": ("Waste a year, in units", "units"),
    "backorders": ("Mean back orders, in units", "units"),
}


def comparison_page(result: Comparison, subject: str, heading: str, notes: list[str], currency: str) -> str:
    known = [name for name in MEASURES if not np.isnan(result.figures[PUBLISHED][name]).any()]
    measures = [
        {
            "title": MEASURES[name][0],
            "kind": MEASURES[name][1],
            "rules": [_spread(result, policy, name) for policy in result.figures],
        }
        for name in known
        if {"waste": result.perishable, "backorders": result.waiting}.get(name, True)
    ]
    return render_page(
        HERE / "templates" / "simulate.html",
        {"measures": measures},
        scripts=[HERE / "static" / "simulate.js"],
        currency=currency,
        subject=subject,
        heading=heading,
        notes=notes,
        confidence=CONFIDENCE,
        measures=measures,
        levels={_name(policy): levels for policy, levels in result.levels.items()},
    )


def _spread(result: Comparison, policy: str, measure: str) -> dict[str, Any]:
    difference = result.difference(policy, measure)
    return {
        "name": _name(policy),
        "mean": result.estimate(policy, measure).mean,
        "difference": None if policy == PUBLISHED else difference.mean,
        "margin": difference.high - difference.mean,
        "percentiles": np.percentile(result.figures[policy][measure], PERCENTILES).round(6).tolist(),
    }


def _name(policy: str) -> str:
    return policy.replace("min_max", "min-max").replace("_", " ").capitalize()
