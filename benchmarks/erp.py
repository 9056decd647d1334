"""Plays a project's exported rules under Odoo's and ERPNext's ordering rules, beside the policies themselves.

replenish demo demo && python -m benchmarks.erp demo
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

from pipeline.runner.environment import configure_process

configure_process()

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

from pipeline.publish.export.project import export  # noqa: E402
from pipeline.storage.basis import published_run  # noqa: E402
from tests.publish.export.erp_rules import SYSTEMS, Player, policy_rule, rule_of  # noqa: E402


def summary(name: str, played: pd.DataFrame) -> dict[str, object]:
    """Stock is by value. Fill rate is by value and by units, of the items that are meant to be stocked."""
    sold = played[played["is_meant_to_be_stocked"]]
    line = {
        "rule": name,
        "stock / planned": played["stock"] @ played["unit_value"] / played["expected_stock_value"].sum(),
    }
    for label, weight in (("value", sold["unit_value"]), ("units", np.ones(len(sold)))):
        wanted = sold["demand"] * weight
        line[f"fill by {label}"] = sold["served"] @ weight / wanted.sum()
        line[f"promised by {label}"] = sold["expected_fill_rate"] @ wanted / wanted.sum()
    return line | {"lines a day": played["orders"].sum()}


def main(project: Path) -> None:
    player = Player(published_run(project), months=8, replications=16)
    lines = [summary("The policies", player.play(policy_rule(player.series)))]
    for keep_levels in (True, False):
        started = time.process_time()
        folder = export(project, keep_levels=keep_levels)["folder"]
        print(f"export{' --keep-levels' * keep_levels}: {time.process_time() - started:.1f} CPU s")
        for system in SYSTEMS:
            played = player.play(rule_of(folder, system, player.series))
            lines.append(summary(system + ", own levels" * keep_levels, played))
    print(pd.DataFrame(lines).round(4).to_string(index=False))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
