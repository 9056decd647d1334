"""The [perishables] section."""

from pipeline.settings.section import Section


class Perishables(Section):
    pass
