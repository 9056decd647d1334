from datetime import date

import pandas as pd

from pipeline.cli.urgent import urgent_alerts
from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import PUBLISH
from pipeline.schema.tables.alerts import ALERTS


def test_errors_come_first_and_a_common_kind_does_not_crowd_out_a_rare_one(project):
    run = start_run(project.write('[sources.sales]\npath = "sales.csv"').path, date(2024, 1, 1))
    rows = [("stockout", "warning", f"S{number:02}", "shop", "It runs out.") for number in range(30)]
    rows += [
        ("surge", "warning", "Z", None, "Up."),
        ("excess", "info", "X", None, "No."),
        ("z", "error", None, None, "!"),
    ]
    run.write(ALERTS, pd.DataFrame(rows, columns=ALERTS.names))
    run_stage(run, PUBLISH[0], PUBLISH)
    urgent = urgent_alerts(project.path, "run", ["stockout", "surge"])
    lines = urgent["text"].splitlines()
    assert lines[:3] == ["z: !", "stockout (S00 at shop): It runs out.", "surge (Z): Up."]
    assert (urgent["count"], len(urgent["alerts"]), lines[-1]) == (32, 20, "12 more are in the table `alerts`.")
    assert urgent_alerts(project.path, "run", [])["count"] == 1
    assert urgent_alerts(project.path, "orders", ["stockout"])["count"] == 0
