"""The warm start: learning to give the doses that another policy gives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from stochfire._threads import Progress
from stochfire.errors import InputError
from stochfire.model.policy import Policy
from stochfire_agents.config import TrainConfig
from stochfire_agents.frontier_env import FrontierVecEnv
from stochfire_agents.networks import GraphPolicy


def watch(
    env: FrontierVecEnv, teacher: Policy, steps: int, progress: Progress
) -> tuple[dict[str, torch.Tensor], torch.Tensor]:
    """The views that the teacher meets, and in each the slots that it will dose in that round.

    A view that holds none of its choices is left out.
    """
    rows, observations = env._rows, env.reset()
    plans: list[list[int]] = [[] for _ in range(env.num_envs)]
    seen: list[dict[str, NDArray[Any]]] = []
    labels = []
    for done in range(0, steps, env.num_envs):
        candidates, cursors = env.candidates, rows.cursors
        wanted = np.zeros(candidates.shape, np.bool_)
        for row, plan in enumerate(plans):
            if not plan and not cursors["over"][row]:
                teacher._prepare(rows.scenario(row))
                plan += teacher._decide(rows.state(row)).tolist()
                plan.append(rows.width)  # Ends the round, should doses be left.
            wanted[row] = (candidates[row, :, None] == plan).any(axis=1)
        useful = wanted.any(axis=1)
        seen.append({name: values[useful] for name, values in observations.items()})
        labels.append(wanted[useful])

        rounds = cursors["round"].copy()
        nodes = np.array([plan.pop(0) if plan else rows.width for plan in plans])
        observations, _, ended, _ = env._step_nodes(nodes)
        for row in np.flatnonzero(ended | (cursors["round"] != rounds)).tolist():
            plans[row].clear()
        progress(min(env.num_envs, steps - done))
    if not sum(map(len, labels)):
        raise InputError(
            f"{teacher.name!r} gave no dose near the frontier, so there is nothing to imitate. "
            "Choose another, such as 'risk'."
        )
    views = {name: torch.from_numpy(np.concatenate([e[name] for e in seen])) for name in seen[0]}
    return views, torch.from_numpy(np.concatenate(labels))


def imitate(
    policy: GraphPolicy, views: dict[str, torch.Tensor], wanted: torch.Tensor, config: TrainConfig
) -> Iterator[float]:
    """Fit the policy, yielding for each epoch how often its best slot was one of the teacher's.

    The order of a round's doses does not matter, so any wanted slot counts as right.
    """
    optimizer = torch.optim.Adam(policy.parameters(), config.learning_rate)
    batches = config.imitation_epochs * -(-len(wanted) // config.batch_size)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, batches)
    for _ in range(config.imitation_epochs):
        agreed = 0
        for batch in torch.split(torch.randperm(len(wanted)), config.batch_size):
            scores, _ = policy._score({name: values[batch] for name, values in views.items()})
            chances = scores.log_softmax(1).masked_fill(~wanted[batch], -torch.inf)
            optimizer.zero_grad()
            (-chances.logsumexp(1).mean()).backward()  # type: ignore[no-untyped-call]
            optimizer.step()
            schedule.step()
            agreed += int(wanted[batch].gather(1, scores.argmax(1, keepdim=True)).sum())
        yield agreed / len(wanted)
