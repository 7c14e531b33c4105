"""The flags that commands share, and the reading of their values."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from stochfire.cli import output
from stochfire.cli.network_options import NetworkOptions
from stochfire.errors import InputError

if TYPE_CHECKING:
    from stochfire.model.budgets import BudgetLike
    from stochfire.model.scenario import Scenario
    from stochfire.networks.labels import Label
    from stochfire.networks.network import Network

Flag = Annotated[bool, Parameter(negative="", show_default=False)]
Words = Annotated[list[str] | None, Parameter(consume_multiple=True, json_list=False, negative="")]
NetworkName = Annotated[
    str, Parameter(help="A file, or a name such as karate, grid:31x31 or ba:n=1000,m=2.")
]
Seed = Annotated[int, Parameter(help="The same seed gives the same result.")]
Workers = Annotated[int | None, Parameter(help="Threads. By default, one for each core.")]
ReportPath = Annotated[str | None, Parameter(help="Also write a self-contained .html page.")]
Json = Annotated[Flag, Parameter(help="Print JSON for a program, instead of a table.")]


@Parameter(name="*", group="Scenario")
@dataclass(frozen=True, kw_only=True)
class ScenarioOptions:
    """The keywords of `Scenario`, as typed."""

    p: str
    """The chance of transmission per edge and round, or the name of a column that holds it."""
    weight: str | None = None
    """A column of contact counts or durations w. An edge's chance is then 1 - (1 - p)^w."""
    budget: str = "0"
    """Doses per round: a number; a schedule such as 5,5,2 or 0:25,4:25; or a rule: egr, mgr or
    module:function."""
    stock: int | None = None
    """The most doses that an outbreak may use in all."""
    recovery: float = 0.0
    """The chance per round that an infectious node recovers."""
    infected: Words = None
    """The known cases: labels separated by commas, or a file of them."""
    vaccinated: Words = None
    """Nodes that are immune already: labels or a file."""
    recovered: Words = None
    """Past cases: labels or a file."""
    num_infected: int | None = None
    """This many sources, drawn at random for each outbreak."""
    source_probability: str | None = None
    """Each node's chance of being a source: a number, or a table of labels and chances."""
    preemptive: Flag = False
    """Give round 0's doses before the sources arise."""

    def build(
        self, source: str, reading: NetworkOptions | None, writes: str | None = None
    ) -> Scenario:
        """Load the network, say how it was read, and make the scenario.

        `writes` is the command's output, which must be none of the files read here.
        """
        from stochfire.model.scenario import Scenario

        lists = self.infected, self.vaccinated, self.recovered, self.source_probability
        check_apart(writes, source, reading.node_table if reading else None, *lists)
        output.announce_compiling()
        network = (reading or NetworkOptions()).load(source)
        if network.reading:
            output.note(network.reading.summary)
        has_source = self.infected or self.num_infected is not None or self.source_probability
        if not (has_source or network.sources):
            raise InputError(
                "The scenario has no source. Give --infected, --num-infected or "
                "--source-probability."
            )
        return Scenario(
            network,
            _number_or_text(self.p, "--p"),
            weight=self.weight,
            budget=read_budget(self.budget),
            stock=self.stock,
            recovery=self.recovery,
            infected=read_nodes(network, self.infected),
            vaccinated=read_nodes(network, self.vaccinated),
            recovered=read_nodes(network, self.recovered),
            num_infected=self.num_infected,
            source_probability=read_suspects(network, self.source_probability),
            preemptive=self.preemptive,
        )


def check_apart(output: str | None, *inputs: str | list[str] | None) -> None:
    """Refuse to write over a file that the command reads."""
    target = os.path.expanduser(output or "")
    for given in inputs if os.path.exists(target) else ():
        for name in [given] if isinstance(given, str) else given or ():
            if os.path.exists(name) and os.path.samefile(name, target):
                raise InputError(
                    f"{output} is also an input, and would be lost. Name another file."
                )


def split_list(words: Iterable[str]) -> list[str]:
    """The items of comma-separated words. A comma inside parentheses separates nothing."""
    items = []
    for word in words:
        depth, start = 0, 0
        for position, character in enumerate(word):
            depth += (character == "(") - (character == ")")
            if character == "," and depth <= 0:
                items.append(word[start:position])
                start = position + 1
        items.append(word[start:])
    return [item.strip() for item in items if item.strip()]


def read_nodes(network: Network, words: list[str] | None) -> list[Label] | None:
    """The nodes that a flag names, by their labels or through files."""
    if words is None:
        return None
    nodes: list[Label] = []
    for word in words:
        if _is_label(network, word):
            if os.path.isfile(word):
                output.note(f"{word} is taken as a node. For the file, write ./{word}.")
            nodes.append(word)
        elif os.path.exists(word) or word.lower().endswith((".txt", ".csv", ".tsv", ".xlsx")):
            from stochfire.networks.node_files import read_cases

            nodes += read_cases(word, network)
        else:
            nodes += split_list([word])
    return nodes


def read_schedule(text: str, flag: str) -> int | dict[int, int]:
    """Doses as a number, or by round as 5,5,2 or 0:25,4:25."""
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        by_round = ",".join(f"{when}:{int(doses)}" for when, doses in enumerate(text.split(",")))
        raise InputError(
            f"{flag} {text} may be a number or a schedule. Write {text.replace(',', '')} or "
            f"{by_round}."
        )
    try:
        if ":" not in text and "," not in text:
            return int(text)
        items = split_list([text])
        pairs = [item.split(":") for item in items] if ":" in text else enumerate(items)
        schedule = {int(when): int(doses) for when, doses in pairs}
        if len(schedule) == len(items):
            return schedule
    except ValueError:
        pass
    raise InputError(
        f"Cannot read {flag} {text!r}. Give a whole number, or a schedule that names each round "
        "once, such as 5,5,2 or 0:25,4:25."
    )


def read_budget(text: str) -> BudgetLike:
    """A number, a schedule or a rule."""
    from stochfire.policies.registry import make_budget_rule

    return make_budget_rule(text) if text[:1].isidentifier() else read_schedule(text, "--budget")


def describe(scenario: Scenario) -> str:
    """The scenario in a line."""
    from stochfire.model.description import describe_settings

    return describe_settings(scenario._to_json())


def _is_label(network: Network, text: str) -> bool:
    return text in network._index_by_label or text in network._index_by_text


def _number_or_text(text: str, flag: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        if text.strip("%").replace(",", "").replace(".", "").isdigit():
            raise InputError(
                f"Cannot read {flag} {text!r}. Write a number from 0 to 1, such as 0.05."
            ) from None
        return text


def read_suspects(network: Network, text: str | None) -> float | dict[Label, float] | None:
    """One chance for all nodes, or a file's chance for each."""
    given = None if text is None else _number_or_text(text, "--source-probability")
    if not isinstance(given, str):
        return given
    from stochfire.networks.node_files import read_node_values

    return read_node_values(given, network)
