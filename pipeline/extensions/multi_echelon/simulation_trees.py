"""One shard's series as the simulator's trees."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.simulation.multi_echelon import Nodes, roots_and_depths
from pipeline.storage.lead_times import lead_periods
from pipeline.storage.network import read_tree
from pipeline.storage.panel import Panel
from pipeline.storage.run_folder import RunFolder


class Trees(NamedTuple):
    """One entry for each series of the shard."""

    nodes: Nodes
    root: np.ndarray
    level: np.ndarray

    @property
    def is_source(self) -> np.ndarray:
        return np.isin(np.arange(len(self.root)), self.nodes.source)

    def anywhere(self, is_so: np.ndarray) -> np.ndarray:
        """Whether it is so at any location of the series' tree."""
        return np.isin(self.root, self.root[is_so])

    def pooled(self, values: np.ndarray, how: np.ufunc = np.add) -> np.ndarray:
        """Each series' values together with those of all below it."""
        out, source = values.copy(), self.nodes.source
        for level in range(self.level.max(initial=0), 0, -1):
            rows = np.flatnonzero(self.level == level)
            rows = rows[np.argsort(source[rows], kind="stable")]
            above, starts = np.unique(source[rows], return_index=True)
            out[above] = how(out[above], how.reduceat(out[rows], starts))
        return out

    def among(self, is_kept: np.ndarray) -> Nodes:
        """The nodes of whole trees, numbered anew."""
        nodes = Nodes(*(field[is_kept] for field in self.nodes))
        return nodes._replace(source=np.where(nodes.source < 0, -1, (np.cumsum(is_kept) - 1)[nodes.source]))


def load_trees(run: RunFolder, shard: str, panel: Panel) -> Trees | None:
    """None if no series of the shard has a source."""
    if not (tree := read_tree(run)):
        return None
    series = panel.series
    sku, location = series["sku"], series["location"].astype(object)
    wanted = pd.MultiIndex.from_arrays([sku, location.map(tree.parents)])
    source = pd.MultiIndex.from_arrays([sku, location]).get_indexer(wanted)
    if (source < 0).all():
        return None
    unit = np.where(series["is_fractional"].to_numpy(bool), 0.0, 1.0)
    nodes = Nodes(
        source,
        panel.first,
        series["seed"].to_numpy(),
        lead_periods(run, shard),
        unit,
        series["customers_wait"].to_numpy(bool),
    )
    trees = Trees(nodes, *roots_and_depths(source))
    return trees._replace(nodes=nodes._replace(first=trees.pooled(panel.first, np.minimum)))
