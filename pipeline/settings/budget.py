"""The [budget] section."""

from pipeline.settings.section import Section


class Budget(Section):
    pass
