"""The [surges] section."""

from pipeline.settings.section import Section


class Surges(Section):
    pass
