"""The [substitution] section."""

from pipeline.settings.section import Section


class Substitution(Section):
    pass
