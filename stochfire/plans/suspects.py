"""Zhang and Prakash's models of who may be infected without being known to be."""

from __future__ import annotations

import numpy as np

from stochfire.errors import InputError, check_probability, check_seed, unknown_name
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.worlds import stream

_MODELS = ("uniform", "surveillance", "degree")


def add_suspects(scenario: Scenario, model: str, share: float, seed: int = 0) -> Scenario:
    """The scenario, with a random `share` of the other nodes than its known ones as suspects.

    A suspect's chance of being a source is 0.6 ("uniform"), 0.1 or 0.5 at random ("surveillance"),
    or its degree over the largest ("degree"). For chances of your own, use `source_probability`.

    >>> scenario = add_suspects(Scenario("karate", p=0.3, infected=[0]), "uniform", 0.1)
    >>> list(scenario.source_probability.values())
    [0.6, 0.6, 0.6]
    """
    network = check_scenario(scenario).network
    if model not in _MODELS:
        raise unknown_name("uncertainty model", model, _MODELS)
    if scenario.source_probability:
        raise InputError("The scenario has a source_probability already. Give that, or a model.")
    known = network.indices_of([*scenario.infected, *scenario.vaccinated, *scenario.recovered])
    others = np.setdiff1d(np.arange(network.num_nodes), known)
    rng = np.random.default_rng(stream(check_seed(seed), "suspects"))
    # Drawn for all and then cut, so that a larger share keeps the suspects of a smaller.
    nodes, levels = rng.permutation(others), rng.choice([0.1, 0.5], len(others))
    chances = {
        "uniform": np.full(len(nodes), 0.6),
        "surveillance": levels,
        "degree": network.degrees[nodes] / max(network.degrees.max(), 1),
    }[model]
    count = round(check_probability("share", share) * len(nodes))
    suspects = zip(network.labels_at(nodes[:count]), chances[:count].tolist(), strict=True)
    return scenario.replace(source_probability=dict(suspects))
