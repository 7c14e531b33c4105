"""The nine scenarios on which policies are ranked."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from stochfire._files import PathLike
from stochfire.model.scenario import Scenario


class Entry(NamedTuple):
    """A scenario with uniform sources, on a generated network or a public file."""

    network: str
    p: float
    budget: int
    sources: int
    recovery: float = 0.0

    @property
    def needs_data(self) -> bool:
        """Whether `network` is a path inside the folder of public data sets."""
        return self.network.startswith("networks/")


SUITE = {
    "karate": Entry("karate", 0.3, 1, 1),
    "grid": Entry("grid:31x31", 0.5, 3, 4),
    "preferential": Entry("ba:n=1000,m=2,seed=1", 0.1, 3, 5),
    "erdos-renyi": Entry("er:n=1000,m=2000,seed=1", 0.1, 4, 10),
    "small-world": Entry("ws:n=1000,k=6,p=0.05,seed=1", 0.15, 4, 5),
    "geometric": Entry("geometric:n=1000,radius=0.05,seed=1", 0.2, 3, 5),
    "ca-GrQc": Entry("networks/ca-GrQc.txt.gz", 0.1, 10, 20),
    "gnutella": Entry("networks/p2p-Gnutella08.txt.gz", 0.05, 15, 10),
    "workplace": Entry("networks/workplace_InVS15_tij.dat.gz", 0.01, 3, 3, 0.2),
}


def suite_scenario(name: str, data: PathLike | None = None) -> Scenario | None:
    """One scenario of the suite; None if it needs a public file that `data` does not hold."""
    entry = SUITE[name]
    path = Path(data or ".") / entry.network
    if entry.needs_data and (data is None or not path.exists()):
        return None
    return Scenario(
        path if entry.needs_data else entry.network,
        entry.p,
        budget=entry.budget,
        num_infected=entry.sources,
        recovery=entry.recovery,
    )
