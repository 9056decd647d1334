"""A learned ordering policy. Importing this needs only NumPy; `pipeline.learn.environment` needs Gymnasium."""

from pipeline.learn.single import Policy, train

__all__ = ["Policy", "train"]
