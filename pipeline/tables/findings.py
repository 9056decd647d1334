"""Published tables of what a run found wrong or worth a look."""

from pipeline.tables.declaration import Table, flag, text

ALERTS = Table(
    "alerts",
    "Findings that a person should look at.",
    (),
    (
        text("kind", "What was found.", required=True),
        text("severity", "How much it matters.", "info", "warning", "error", required=True),
        text("sku", "The item; empty for a finding about the whole run."),
        text("location", "The location; empty for a finding about all of them."),
        text("message", "What was found, and what to do.", required=True),
    ),
)

CHECKS = Table(
    "checks",
    "Every check of the run, with its result.",
    ("subject", "name"),
    (
        text("subject", "The table or total that was checked.", required=True),
        text("name", "What was expected of it.", required=True),
        flag("is_passed", "Whether it held.", required=True),
        flag("is_blocking", "Whether a failure stops the publication.", required=True),
        text("detail", "What was observed and, on failure, what to do."),
    ),
    command=None,
)
