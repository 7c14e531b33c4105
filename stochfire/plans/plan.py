"""A plan: whom to vaccinate in which round, fixed before the outbreak is seen."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike
from stochfire._text import html_table
from stochfire.errors import InputError, PolicyError, check_count
from stochfire.model.board import new_board
from stochfire.model.budgets import encode_supply
from stochfire.model.policy import Player, Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.networks.labels import Label
from stochfire.networks.network import Network
from stochfire.plans.playing import play_plan
from stochfire.plans.report import Report


class Plan(Policy):
    """Doses fixed in advance. It is also a policy, so it can be evaluated or stepped.

    `stochfire.plan` makes one, with a `report`, for one network. A plan of your own, made from a
    list of labels or a mapping from round to labels, fits any network that has those labels.

    >>> Plan({0: ["a", "b"], 4: ["c"]}).schedule
    {0: 2, 4: 1}
    """

    report: Report | None
    """Intervals, baselines and notes. None for a plan of your own, or one read from CSV."""

    def __init__(self, stages: Mapping[int, Iterable[Label]] | Iterable[Label]) -> None:
        by_round = stages if isinstance(stages, Mapping) else {0: stages}
        checked = {
            check_count("A plan's round", when, most=2**40): _check_labels(labels)
            for when, labels in by_round.items()
        }
        self._stages = dict(sorted(checked.items()))
        self.name, self.report = "plan", None
        seen: set[Label] = set()
        for label in self.nodes:
            if label in seen:
                raise InputError(f"The plan names node {label!r} twice. Keep its earlier dose.")
            seen.add(label)

    @classmethod
    def _reported(cls, stages: Mapping[int, Iterable[Label]], report: Report) -> Plan:
        made = cls(stages)
        made.name, made.report = f"plan:{report.method}", report
        return made

    @property
    def stages(self) -> dict[int, list[Label]]:
        """For each round that has doses, the labels to vaccinate."""
        return {when: list(labels) for when, labels in self._stages.items()}

    @property
    def nodes(self) -> list[Label]:
        """All the labels, stage after stage."""
        return [label for labels in self._stages.values() for label in labels]

    @property
    def schedule(self) -> dict[int, int]:
        """The doses that it needs in each round: a `budget` that fits it."""
        return {when: len(labels) for when, labels in self._stages.items() if labels}

    @property
    def expected_infected(self) -> float | None:
        """The mean ever infected in fresh outbreaks. `report.infected` has its interval."""
        return self.report.infected.mean if self.report else None

    @property
    def lower_bound(self) -> float | None:
        """What no plan with these doses can beat. `report.bound_meaning` says how surely."""
        return self.report.lower_bound if self.report else None

    def save(self, path: PathLike) -> None:
        """Write it for `load_plan`: whole as .json, or its rounds and nodes as .csv."""
        from stochfire.plans.storage import save_plan

        save_plan(self, path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        parts = [f"doses {self.schedule}"]
        if self.report:
            parts = [self.report.method, *parts, f"{self.report.infected} infected"]
            parts += ["stopped early"] * self.report.stopped_early
        return f"Plan({', '.join(parts)})"

    def _repr_html_(self) -> str:
        rows = [[when, ", ".join(map(str, labels))] for when, labels in self._stages.items()]
        stages = html_table(self.name, rows, ["round", "nodes to vaccinate"])
        if self.report is None:
            return stages
        headers, figures = self.report._table()
        return stages + html_table(" ".join(self.report._notes()), figures, headers)

    def __call__(self, state: State) -> list[Label]:
        self._check_budget(state.scenario)
        return super().__call__(state)

    def _key(self) -> frozenset[tuple[int, Label]]:
        return frozenset((when, label) for when, labels in self._stages.items() for label in labels)

    def _prepare(self, scenario: Scenario) -> Scenario:
        self._indices(scenario.network, self.nodes)
        if not scenario.budget and self.nodes:
            scenario = scenario.replace(budget=self.schedule)
        self._check_budget(scenario)
        return scenario

    def _choose(self, state: State) -> NDArray[np.int32]:
        nodes = self._indices(state.network, self._stages.get(state.round, ()))
        # An environment may ask again after each dose of the round.
        earlier = state.scenario._game.start.vaccinated
        nodes = nodes[(state.status[nodes] != State.VACCINATED) | np.isin(nodes, earlier)]
        if len(nodes) > state.budget:
            nodes = nodes[state.status[nodes] == State.HEALTHY]
        return np.asarray(nodes[: state.budget], np.int32)

    def _player(self, scenario: Scenario) -> Player:
        game = scenario._game._replace(supply=encode_supply(self.schedule, None))
        board = new_board(scenario.network.num_nodes)
        nodes = self._indices(scenario.network, self.nodes)
        return lambda streams, first, outcomes: play_plan(
            game, board, nodes, streams.worlds, first, outcomes
        )

    def _indices(self, network: Network, labels: Iterable[Label]) -> NDArray[np.int32]:
        own = self.report.scenario["network"] if self.report else None
        if own and own["fingerprint"] != network.fingerprint:
            raise InputError(
                f"The plan was made for {own['name']}, and {network.name} differs from that in "
                "its nodes, their order or its edges. Plan again. If the labels mean the same "
                "nodes, use stochfire.Plan(plan.stages), or the plan saved as CSV."
            )
        try:
            return network.indices_of(labels)
        except InputError as error:
            raise InputError(f"The plan does not fit this network: {error}") from None

    def _check_budget(self, scenario: Scenario) -> None:
        budget, schedule = scenario.budget, self.schedule
        cure = "Use scenario.replace(budget=plan.schedule), or in the command leave out --budget."
        if callable(budget) and schedule:
            raise PolicyError(f"A plan's doses are fixed, and a budget rule's are not. {cure}")
        for when, doses in schedule.items():
            allowed = budget.get(when, 0) if isinstance(budget, Mapping) else budget
            if isinstance(allowed, int) and doses > allowed:
                raise PolicyError(
                    f"The plan overspends: it gives {doses:,} doses in round {when}, and the "
                    f"scenario's budget there is {allowed:,}. {cure}"
                )
        if scenario.stock is not None and sum(schedule.values()) > scenario.stock:
            raise PolicyError(
                f"The plan overspends: it gives {sum(schedule.values()):,} doses, and the "
                f"scenario's stock is {scenario.stock:,}. Raise the stock, or plan fewer doses."
            )


def _check_labels(labels: Iterable[Label]) -> tuple[Label, ...]:
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InputError(f"A stage must be a list of labels. For one node, write [{labels!r}].")
    # A set's order varies between processes.
    listed = tuple(sorted(labels, key=repr) if isinstance(labels, set | frozenset) else labels)
    try:
        hash(listed)
    except TypeError:
        raise InputError(
            "A plan's labels must be numbers, strings or tuples. For several stages, give a "
            "mapping from round to labels."
        ) from None
    return listed
