"""A generated pharmaceutical distributor, to try the product on."""

from pipeline.demo.project import write_project

__all__ = ["write_project"]
