"""The graph network and its baseline, as policies for MaskablePPO."""

from __future__ import annotations

from typing import Any, ClassVar

import gymnasium as gym
import torch
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from stochfire.errors import InputError, check_count
from stochfire_agents import view
from stochfire_agents.config import TrainConfig
from stochfire_agents.scoring import SCORE_GAIN, Shape

_RULED_OUT = -1e8


class GraphNetwork(nn.Module):
    """Passes messages among the candidates. No weight is sized by a graph, or by the view."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        width, self.message = shape.width, shape.message

        def for_each_layer(inputs: int, bias: bool) -> nn.ModuleList:
            return nn.ModuleList(nn.Linear(inputs, width, bias) for _ in range(shape.layers))

        self.embed = nn.Linear(view.NODE_FEATURES, width, bias=False)
        self.context = nn.Linear(view.CONTEXT_FEATURES, width)
        self.own = for_each_layer(width, bias=False)
        self.said = nn.ModuleList(nn.Linear(width, shape.message, False) for _ in self.own)
        self.heard = for_each_layer(view.ARC_KINDS * shape.message, bias=False)
        self.pooled = for_each_layer(width, bias=True)
        self.score = nn.Linear(width, 1, bias=False)
        self.direct = nn.Linear(view.NODE_FEATURES, 1, bias=False)
        self.value = nn.Sequential(
            nn.Linear(width + view.CONTEXT_FEATURES, 2 * width), nn.ReLU(), nn.Linear(2 * width, 1)
        )
        for output in (self.score, self.direct, self.value[-1]):
            for weights in output.parameters():
                nn.init.zeros_(weights)

    def forward(self, nodes: Tensor, arcs: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """A score for each slot, and a value for each row."""
        rows, slots, _ = nodes.shape
        row, place = arcs[:, :, view.WEIGHT].nonzero(as_tuple=True)
        target, source, kind, weight = arcs[row, place].unbind(1)
        inbox = (row * slots + target.long()) * view.ARC_KINDS + kind.long()
        inbox, senders = (
            places[:, None].expand(-1, self.message)
            for places in (inbox, row * slots + source.long())
        )
        silence = nodes.new_zeros(rows * slots * view.ARC_KINDS, self.message)
        filled = nodes[:, None, :, 0]
        mean = filled / filled.sum(2, keepdim=True).clamp(min=1)

        hidden = (self.embed(nodes) + self.context(context)[:, None]).relu()
        layers = zip(self.own, self.said, self.heard, self.pooled, strict=True)
        for own, said, heard, pooled in layers:
            messages = said(hidden).flatten(0, 1).gather(0, senders) * weight[:, None]
            received = silence.scatter_add(0, inbox, messages).view(rows, slots, -1)
            hidden = hidden + (own(hidden) + heard(received) + pooled(mean @ hidden)).relu()
        scores = SCORE_GAIN * (self.score(hidden) + self.direct(nodes))[:, :, 0]
        return scores, self.value(torch.cat([(mean @ hidden)[:, 0], context], 1))


class FlatNetwork(nn.Module):
    """A multilayer perceptron on the same features, laid end to end. It sees no arcs."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        sizes = [shape.slots * view.NODE_FEATURES + view.CONTEXT_FEATURES]
        sizes += [shape.width] * shape.layers
        self.hidden = nn.ModuleList(map(nn.Linear, sizes[:-1], sizes[1:]))
        self.score = nn.Linear(sizes[-1], shape.slots)
        self.value = nn.Linear(sizes[-1], 1)
        for weights in (*self.score.parameters(), *self.value.parameters()):
            nn.init.zeros_(weights)

    def forward(self, nodes: Tensor, arcs: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """A score for each slot, and a value for each row."""
        hidden = torch.cat([nodes.flatten(1), context], 1)
        for layer in self.hidden:
            hidden = layer(hidden).tanh()
        return SCORE_GAIN * self.score(hidden), self.value(hidden)


class GraphPolicy(MaskableActorCriticPolicy):
    """The graph network as a policy for `MaskablePPO` on a `FrontierVecEnv`.

    Its `policy_kwargs` are `width`, the numbers held for a node, and `layers`, the rounds of
    message passing.
    """

    _agent: ClassVar[str] = "gnn"
    _network_class: ClassVar[type[GraphNetwork | FlatNetwork]] = GraphNetwork

    def __init__(
        self,
        observation_space: gym.Space[Any],
        action_space: gym.Space[Any],
        lr_schedule: Schedule,
        width: int = TrainConfig.width,
        layers: int = TrainConfig.layers,
        **keywords: Any,
    ) -> None:
        if "arcs" not in getattr(observation_space, "spaces", ()):
            raise InputError(
                f"{type(self).__name__} reads the view of a FrontierVecEnv. Give the model "
                "FrontierVecEnv(gym.make_vec('stochfire/Firefighter-v0', ...))."
            )
        slots = int(action_space.n)  # type: ignore[attr-defined]
        width, layers = check_count("width", width, least=1), check_count("layers", layers)
        self.shape = Shape(self._agent, slots, width, layers)
        super().__init__(observation_space, action_space, lr_schedule, **keywords)

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Actions, values and the actions' log probabilities."""
        distribution, values = self._judge(obs, action_masks)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """Values, the actions' log probabilities, and entropies."""
        distribution, values = self._judge(obs, action_masks)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        """The chance of each slot."""
        return self._judge(obs, action_masks)[0]

    def predict_values(self, obs: Any) -> Tensor:
        """The value of each row."""
        return self._judge(obs, None)[1]

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = self._network_class(self.shape)
        self.optimizer = self.optimizer_class(
            self.parameters(),
            lr=lr_schedule(1),  # type: ignore[call-arg]
            **self.optimizer_kwargs,
        )

    def _get_constructor_parameters(self) -> dict[str, Any]:
        sizes = {"width": self.shape.width, "layers": self.shape.layers}
        return super()._get_constructor_parameters() | sizes

    def _score(self, obs: Any) -> tuple[Tensor, Tensor]:
        """Scores that rule out the empty slots, so that `predict` needs no mask, and values."""
        scores, values = self.network(**obs)
        empty = obs["nodes"][:, :, 0] == 0
        empty[:, 0] = False
        return scores.masked_fill(empty, _RULED_OUT), values

    def _judge(self, obs: Any, masks: Any) -> tuple[MaskableDistribution, Tensor]:
        scores, values = self._score(obs)
        if masks is not None:
            legal = torch.as_tensor(masks, device=scores.device).reshape(scores.shape).bool()
            scores = scores.masked_fill(~legal, _RULED_OUT)
        return self.action_dist.proba_distribution(scores), values


class FlatPolicy(GraphPolicy):
    """The baseline: the same view and training, with a multilayer perceptron."""

    _agent = "mlp"
    _network_class = FlatNetwork
