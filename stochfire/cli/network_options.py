"""The flags that say how to read a network, shared by every command that takes one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

if TYPE_CHECKING:
    from stochfire.networks.network import Network


@Parameter(name="*", group="Reading the network")
@dataclass(frozen=True)
class NetworkOptions:
    """How to read the network. A flag left out is settled by looking at the file."""

    directed: Annotated[bool, Parameter(negative="", show_default=False)] = False
    """Infection passes only from an edge's first node to its second."""
    node_table: str | None = None
    """A table of node attributes. Nodes that only it names are added, without contacts."""
    format: str | None = None
    """edges, contacts (t i j), matrix, adjacency-list, sif, firefighter, matrix-market, pajek,
    gml, graphml, gexf or json."""
    endpoints: str | None = None
    """The two columns that hold an edge's nodes, by name or position: from,to or 2,3."""
    header: bool | None = None
    """Whether the table's first row names its columns."""
    delimiter: str | None = None
    """The character between cells, or tab or space."""
    decimal: str | None = None
    """The decimal mark: point or comma."""
    encoding: str | None = None
    """The text's encoding, such as cp1251."""
    skip_lines: int | None = None
    """The number of lines above the table to pass over."""
    sheet: str | None = None
    """The sheet of a workbook."""
    member: str | None = None
    """The file to read in an archive."""
    node_label: str | None = None
    """The node attribute that gives the labels, in Pajek, GML, GraphML, GEXF and JSON."""
    bipartite: bool | None = None
    """Whether the two endpoints are numbered apart, so that 1 and 1 are two nodes."""
    mirrored: bool | None = None
    """Whether a row from b to a repeats the row from a to b, and is no new contact."""

    def load(self, source: str) -> Network:
        """The network in the file, or with the name, `source`."""
        from stochfire.networks.load import load_network

        return load_network(source, **vars(self))
