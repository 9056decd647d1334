"""The [validation] section: when a run is blocked, and when it only raises an alert."""

from pipeline.settings.section import Section


class Validation(Section):
    pass
