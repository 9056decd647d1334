"""The commands. Each imports what it needs when it is called, so that `--help` is instant."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline import __version__
from pipeline.cli.output import Json, say
from pipeline.errors import InputError
from pipeline.runner.stages import RUN

app = typer.Typer(
    help="How much stock to hold, and when to reorder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Project = Annotated[Path, typer.Option("--project", metavar="DIR", help="The folder that holds replenish.toml.")]
LoadId = Annotated[str, typer.Argument(metavar="LOAD_ID", help="As `replenish loads` lists it.")]
AsOf = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="The morning of the run: only earlier rows are seen.  [default: today]"),
]
ConfirmDate = Annotated[
    bool, typer.Option("--confirm-date", help="Use a date that is far after today, or long after the last sales.")
]


def _today(is_confirmed: bool) -> date | None:
    """What a date is judged against, unless it is confirmed."""
    return None if is_confirmed else date.today()


def _date(text: str | None, flag: str = "--as-of") -> date:
    try:
        return date.today() if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} is {text!r}, which is not a date. Write it as YYYY-MM-DD.") from None


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"replenish {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE...", help="Your exports: files, globs or folders.")
    ] = None,
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Work out what your files hold, and write replenish.toml or finish it."""
    from pipeline.cli.init import init_project

    init_project(project, files or [])


@app.command()
def run(
    as_of: AsOf = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change, and publish nothing.")] = False,
    target: Annotated[
        float | None, typer.Option(metavar="SHARE", help="In a dry run, the service target of every class, as 0.99.")
    ] = None,
    confirm_date: ConfirmDate = False,
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Load the sources, recompute every policy, validate and publish."""
    day = _date(as_of)
    if dry_run:
        from pipeline.cli.dry_run import dry_run_project

        dry_run_project(project, day, target, _today(confirm_date))
    elif target is not None:
        raise InputError("--target needs --dry-run. To change the targets for good, set `targets` under [policy].")
    else:
        from pipeline.cli.progress import run_project

        run_project(project, day, _today(confirm_date))


@app.command()
def orders(as_of: AsOf = None, confirm_date: ConfirmDate = False, project: Project = Path(), _: Json = False) -> None:
    """Load the sources, and publish what to order now by the latest run."""
    day = _date(as_of)
    from pipeline.cli.progress import order_project

    order_project(project, day, _today(confirm_date))


@app.command()
def export(
    warehouse: Annotated[
        str | None, typer.Option(metavar="NAME", help="The ERP's name for the location, if the sources name none.")
    ] = None,
    keep_levels: Annotated[
        bool, typer.Option("--keep-levels", help="Write the policies' own levels, not those for an ERP's daily check.")
    ] = False,
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Write the policies for Odoo and ERPNext, and the order list by supplier."""
    from pipeline.cli.export import export_project

    export_project(project, warehouse, keep_levels=keep_levels)


@app.command()
def backfill(
    first: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD", help="Run each first of a month from here.")],
    last: Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="Up to and including this date.")],
    confirm_date: ConfirmDate = False,
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Run and publish past months. Repeat it to resume."""
    days = _date(first, "--from"), _date(last, "--to")
    from pipeline.cli.backfill import backfill_project

    backfill_project(project, *days, _today(confirm_date))


@app.command()
def backtest(
    first: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD", help="Plan each first of a month from here.")],
    last: Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="Up to and including this date.")],
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Replay past months' policies beside the textbook rule."""
    days = _date(first, "--from"), _date(last, "--to")
    from pipeline.cli.backtest import backtest_project

    backtest_project(project, *days)


@app.command()
def simulate(
    sku: Annotated[str | None, typer.Argument(metavar="[SKU]", help="The item to simulate.")] = None,
    cell: Annotated[
        str | None, typer.Option("--class", metavar="CLASS", help="Instead of a SKU: a class or cell, such as A or AX.")
    ] = None,
    location: Annotated[str | None, typer.Option(metavar="NAME", help="Only here.  [default: everywhere]")] = None,
    years: Annotated[int, typer.Option(metavar="N", help="How many years to simulate.")] = 1000,
    reorder_point: Annotated[float | None, typer.Option(metavar="UNITS", help="Add a rule of your own.")] = None,
    order_up_to: Annotated[float | None, typer.Option(metavar="UNITS", help="Your rule's top.")] = None,
    order_quantity: Annotated[float | None, typer.Option(metavar="UNITS", help="Or your rule's fixed lot.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the distributions as a page.")] = None,
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Compare the published rule with others, on simulated years."""
    from pipeline.cli.simulate import simulate_project

    simulate_project(project, sku, location, cell, years, (reorder_point, order_up_to, order_quantity), html)


@app.command()
def explain(
    sku: Annotated[str, typer.Argument(metavar="SKU", help="The item's code.")],
    location: Annotated[str | None, typer.Option(metavar="NAME", help="Only here.  [default: everywhere]")] = None,
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Say why an item has its numbers, and what changed since the last run."""
    from pipeline.cli.explain import explain_item

    explain_item(project, sku, location)


@app.command()
def learn(project: Project = Path(), _: Json = False) -> None:
    """Train the learned policy, which `orders` and `backtest` then show beside the standard one."""
    from pipeline.cli.learn import learn_project

    learn_project(project)


@app.command()
def status(project: Project = Path(), _: Json = False) -> None:
    """Show what is published, and list the runs."""
    from pipeline.cli.status import show_status

    show_status(project)


@app.command()
def loads(project: Project = Path(), _: Json = False) -> None:
    """List the loads, with the rows that each added, changed and removed."""
    from pipeline.cli.loads import show_loads

    show_loads(project)


@app.command()
def unload(load_id: LoadId, project: Project = Path(), _: Json = False) -> None:
    """Leave the warehouse as if one load had not happened."""
    from pipeline.cli.loads import unload_one

    unload_one(project, load_id)


@app.command()
def reload(load_id: LoadId, project: Project = Path(), _: Json = False) -> None:
    """Put back a load that was unloaded."""
    from pipeline.cli.loads import reload_one

    reload_one(project, load_id)


@app.command()
def rollback(project: Project = Path(), _: Json = False) -> None:
    """Restore the previous publication."""
    from pipeline.cli.publication import roll_back

    roll_back(project)


@app.command()
def withdraw(
    as_of: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The date whose runs are to go.")],
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Take a date's runs out of the publication. The date before becomes current."""
    day = _date(as_of)
    from pipeline.cli.withdraw import withdraw_date

    withdraw_date(project, day)


@app.command()
def publish(
    run_id: Annotated[str | None, typer.Argument(metavar="[RUN_ID]", help="A dry run, or a blocked run.")] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why a blocked run is right. Recorded in `runs`.")] = "",
    project: Project = Path(),
    _: Json = False,
) -> None:
    """Publish a dry run or a blocked run. With no RUN_ID, bring PostgreSQL and S3 up to date."""
    if run_id is not None:
        from pipeline.cli.progress import publish_held_run

        publish_held_run(project, run_id, reason)
    elif reason:
        raise InputError("--reason needs the RUN_ID of a blocked run. `replenish status` lists the runs.")
    else:
        from pipeline.cli.publication import complete_targets

        complete_targets(project)


@app.command()
def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to write it.  [default: replenish-demo]")
    ] = None,
    project: Annotated[Path | None, typer.Option("--project", metavar="DIR", help="The same as DIR.")] = None,
    _: Json = False,
) -> None:
    """Write a project of generated data, plan it, and make its order list."""
    if folder and project and folder.resolve() != project.resolve():
        raise InputError(f"Both {folder} and --project {project} were given. Give one folder.")
    from pipeline.cli.demo import run_demo

    run_demo(folder or project or Path("replenish-demo"))


@app.command(hidden=True)
def start(as_of: AsOf = None, confirm_date: ConfirmDate = False, project: Project = Path()) -> None:
    """Create a run folder and print its path. For the DAGs; not a public interface."""
    from pipeline.runner.execute import start_run

    typer.echo(start_run(project, _date(as_of), today=_today(confirm_date)).path)


@app.command(hidden=True)
def stage(name: str, run_folder: Path) -> None:
    """Execute one stage of a run that `start` created. For the DAGs; not a public interface."""
    stages = {each.name: each for each in RUN}
    if name not in stages:
        raise InputError(f"There is no stage {name!r}. The stages are {', '.join(stages)}.")
    from pipeline.cli.summary import summarize
    from pipeline.runner.execute import open_run, run_stage

    folder = open_run(run_folder)
    say(f"{stages[name].title} ...")
    typer.echo(f"{stages[name].title}: {run_stage(folder, stages[name]):.1f} s", err=True)
    if stages[name] == RUN[-1]:
        typer.echo(summarize(folder))


@app.command(hidden=True)
def urgent(command: str, kinds: str, project: Project = Path()) -> None:
    """Print a command's errors, and its alerts of these kinds, as JSON. For the DAGs; not a public interface."""
    from pipeline.cli.urgent import urgent_alerts

    typer.echo(json.dumps(urgent_alerts(project, command, kinds.replace(",", " ").split())))
