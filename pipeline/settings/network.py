"""The [network] section."""

from pipeline.settings.section import Section


class Network(Section):
    pass
