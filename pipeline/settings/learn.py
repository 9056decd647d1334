"""The learned policy."""

from pipeline.settings.section import Section


class Learn(Section):
    """The learned ordering policy."""
