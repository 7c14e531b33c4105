"""`stochfire inspect`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import Json, NetworkName
from stochfire.errors import InputError, check_probability

if TYPE_CHECKING:
    from stochfire.networks.network import Network

_EXAMPLES = 5


def inspect(
    network: NetworkName,
    /,
    *,
    recovery: float = 1.0,
    json: Json = False,
    reading: NetworkOptions | None = None,
) -> None:
    """Show how a network file is read, what it holds, and the p at which an outbreak takes off.

    ```
    stochfire inspect contacts.csv
    stochfire inspect survey.xlsx --sheet Week2 --endpoints pupil,friend --directed
    ```

    Parameters
    ----------
    recovery
        The chance per round that an infectious node recovers, on which that p depends.
    """
    if not check_probability("--recovery", recovery):
        raise InputError("Without recovery any p above 0 takes off. Give a --recovery above 0.")
    facts = _facts((reading or NetworkOptions()).load(network), recovery)
    if json:
        out.print_json(facts)
        return
    if facts["reading"]:
        details = [(each["topic"], each["text"]) for each in facts["reading"]["details"]]
        out.print_table(["reading", facts["name"]], details, left=2)
        out.say()
    out.print_table(["network", facts["name"]], _rows(facts), left=2)
    if facts["takeoff_p"] is not None:
        out.say()
        out.say("Below that p, outbreaks stay small. It is a lower bound, with one p on all edges;")
        out.say("where neighbors share many neighbors, large outbreaks need more.")


def _facts(network: Network, recovery: float) -> dict[str, Any]:
    import numpy as np

    from stochfire.networks import structure
    from stochfire.networks.labels import label_to_json

    sizes, degrees = structure.component_sizes(network), network.degrees
    critical = structure.critical_transmissibility(network)
    reading = network.reading and {
        "format": network.reading.format,
        "summary": network.reading.summary,
        "details": [{"topic": topic, "text": text} for topic, text in network.reading.details],
    }
    return {
        "name": network.name,
        "reading": reading,
        "nodes": network.num_nodes,
        "edges": network.num_edges,
        "directed": network.directed,
        "first_labels": [label_to_json(label) for label in network.labels[:_EXAMPLES]],
        "sources": [label_to_json(label) for label in network.sources],
        "edge_attributes": list(network.edge_attributes),
        "node_attributes": list(network.node_attributes),
        "components": len(sizes),
        "largest_component": int(sizes[0]),
        "isolated": int((sizes == 1).sum()),
        "degree": {
            "min": int(degrees.min()),
            "median": float(np.median(degrees)),
            "mean": float(degrees.mean()),
            "max": int(degrees.max()),
        },
        "most_connected": label_to_json(network.labels[int(degrees.argmax())]),
        "recovery": recovery,
        "takeoff_p": critical and structure.chance_per_round(critical, recovery),
        "fingerprint": network.fingerprint,
    }


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    degree, largest = facts["degree"], facts["largest_component"]
    takeoff = "never, since its paths do not keep branching (it is like a tree or a ring)"
    if facts["takeoff_p"] is not None:
        takeoff = f"from p = {facts['takeoff_p']:.3g}, with recovery {facts['recovery']:g}"
    rows = {
        "nodes": f"{facts['nodes']:,} ({facts['isolated']:,} isolated)",
        "edges": f"{facts['edges']:,}, {'directed' if facts['directed'] else 'undirected'}",
        "labels": _some(facts["first_labels"], facts["nodes"]),
        "sources": _some(facts["sources"], len(facts["sources"])),
        "for --p or --weight": ", ".join(facts["edge_attributes"]),
        "node attributes": ", ".join(facts["node_attributes"]),
        "components": f"{facts['components']:,}; the largest holds {largest:,} of the nodes "
        f"({largest / facts['nodes']:.1%})",
        "out-degree" if facts["directed"] else "degree": f"min {degree['min']:,}, "
        f"median {degree['median']:g}, mean {degree['mean']:.2f}, "
        f"max {degree['max']:,} (node {_some([facts['most_connected']], 1)})",
        "takes off": takeoff,
    }
    return [(topic, text) for topic, text in rows.items() if text]


def _some(labels: list[Any], total: int) -> str:
    from stochfire.networks.labels import label_from_json

    examples = ", ".join(repr(label_from_json(label)) for label in labels[:_EXAMPLES])
    return examples + ", ..." * (total > _EXAMPLES)
