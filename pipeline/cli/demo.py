"""`replenish demo`: writes the generated project, plans it, and makes its first order list."""

from __future__ import annotations

from pathlib import Path

from pipeline import demo
from pipeline.cli.next_steps import about_an_item, command, listed
from pipeline.cli.orders import order_facts, summarize_orders
from pipeline.cli.output import report, say
from pipeline.cli.progress import run_stages
from pipeline.cli.summary import plan_facts, summarize
from pipeline.runner.execute import start_run
from pipeline.runner.stages import ORDERS, RUN


def run_demo(folder: Path) -> None:
    say(f"Writing a pharmaceutical distributor to {folder}. All of its data is generated.")
    as_of = demo.write_project(folder)
    run_stages(plan := start_run(folder, as_of), RUN)
    run_stages(today := start_run(folder, as_of, "orders"), ORDERS)
    facts, bought = plan_facts(plan), order_facts(today)
    steps = {
        about_an_item(plan, "explain"): "why an item has its numbers",
        about_an_item(plan, "simulate"): "its rule against others",
        command(folder, "export"): "the orders as CSV and Excel",
        command(Path(), "init", "YOUR_EXPORTS"): "start on your own data",
    }
    texts = [summarize(plan, with_paths=False), summarize_orders(today), listed(steps)]
    texts.append(f"Open the report in a browser: {facts['report'].absolute().as_uri()}")
    report("\n" + "\n\n".join(texts), facts | {name: bought[name] for name in ("lines", "value")})
