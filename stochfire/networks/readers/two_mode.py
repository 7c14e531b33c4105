"""Bipartite files, whose two kinds of node are each numbered from the start."""

from __future__ import annotations

import numpy as np

from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import Findings


def number_sides_apart(draft: Draft, findings: Findings) -> None:
    """Make a label in the first column a different node from the same label in the second."""
    left, tails = np.unique(draft.tails, return_inverse=True)
    right, heads = np.unique(draft.heads, return_inverse=True)
    draft.tails, draft.heads = tails.astype(np.int32), (heads + len(left)).astype(np.int32)
    labels = draft.labels
    name_sides(draft, [labels[at] for at in left], [labels[at] for at in right], findings)


def name_sides(draft: Draft, left: list[object], right: list[object], findings: Findings) -> None:
    """Label the nodes of both sides, with a prefix only if they would otherwise clash."""
    draft.node_columns["side"] = ["left"] * len(left) + ["right"] * len(right)
    if set(left).isdisjoint(right):
        draft.labels = [*left, *right]
        findings.tell("labels", "bipartite")
    else:
        draft.labels = [f"L{label}" for label in left] + [f"R{label}" for label in right]
        findings.tell(
            "labels", "bipartite, so labels begin with L for one side and R for the other"
        )
