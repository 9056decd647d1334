"""Trains the learned policy on the latest run, and says what came of it."""

from __future__ import annotations

from pathlib import Path

from pipeline.cli.output import report, say
from pipeline.extensions.learned.scenario_saving import simulated_saving
from pipeline.learn import saved
from pipeline.learn.episodes import choose_series, load_paths
from pipeline.learn.history import last_memory, load_history
from pipeline.learn.shared import is_trained
from pipeline.learn.training import train_shared
from pipeline.schema.settings import load_settings
from pipeline.storage.basis import published_run


def learn_project(project: Path) -> None:
    settings, run = load_settings(project).learn, published_run(project)
    chosen = choose_series(run)
    history = load_history(run, chosen)
    say(f"  Train on the history of {len(chosen):,} item-locations of the run as of {run.as_of}")
    weights = train_shared(history, settings.steps)
    memory = last_memory(history.estimate, history.seasonal_index, history.block)
    saving, file = simulated_saving(weights, load_paths(run, chosen), memory), run.project / saved.FILE
    saved.save(run.project, saved.Saved(weights, run.settings.period, run.as_of))

    use = "shows it beside the standard order, and does not follow it."
    if settings.promote:
        use = f"follows it from now on for class {', '.join(sorted(set(settings.promote)))}, as `learn.promote` says."
    found = (
        f"On fresh draws from that run's forecasts, it costs {abs(saving):.1%} {'less' if saving >= 0 else 'more'} "
        "than the monthly rule.\nThat takes the forecasts to be right, which favours the rule. "
        "`replenish backtest` tries it on months that it has not seen."
    )
    if not is_trained(weights):
        found = "No item has enough history to learn from, so it orders as the monthly rule does. Train it again later."
    lines = [f"Trained on the run as of {run.as_of}, and saved to {file}", found, f"`replenish orders` {use}"]
    facts = {"run_id": run.run_id, "as_of": run.as_of, "items": len(chosen), "simulated_saving": round(saving, 4)}
    report("\n".join(lines), {"command": "learn", **facts, "file": file})
