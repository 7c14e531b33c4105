"""`stochfire/Firefighter-v0`."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from stochfire.envs import stepping
from stochfire.envs.pool import Networks, Pool, Scenarios
from stochfire.envs.rendering import RENDER_MODES, check_render_mode, render
from stochfire.envs.rows import Rows, Views
from stochfire.errors import PolicyError
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.policies.registry import PolicyLike, make_policy


class _Advice(NamedTuple):
    """A policy's choice for a round, made when `doses` had been spent."""

    policy: PolicyLike
    round: int
    doses: int
    nodes: list[int]


class FirefighterEnv(gym.Env[Any, Any]):
    """Vaccinate nodes, round by round, while an infection spreads.

    ## Actions

    | `action` | space | a step |
    |---|---|---|
    | "dose" | `Discrete(n + 1)` | one dose; `n` ends the round, as does the round's last dose |
    | "set" | `MultiBinary(n)` | a round; the marked nodes get the doses, in index order |
    | "scores" | `Box(-1, 1, (n,))` | a round; the best legal nodes get the doses |

    A dose for a node that is not healthy (or, with `first_order`, not on the frontier) is wasted
    and counted in `info["illegal_actions"]`. With `strict` it raises, and nothing changes.

    ## Observation

    | `observation` | space |
    |---|---|
    | "features" | `Box(0, 1, (n, 8))` |
    | "status" | `MultiDiscrete`: 0 healthy, 1 infectious, 2 recovered, 3 vaccinated |
    | "graph" | `spaces.Graph`: the features, and every arc that can transmit with its p |

    The features are: healthy, infectious, recovered, vaccinated, on the frontier, the chance of
    infection in this round, degree d as d / (d + 4), and the round's doses left b as b / (b + 1).

    ## Reward and ending

    The reward is minus the step's new infections. The episode terminates when the frontier is
    empty, and is truncated only by `max_episode_steps`.

    Args:
        network: What `load_network` takes; a list of such, of which each episode draws one; or a
            function from a NumPy generator to one. With no network or scenario: karate, p = 0.3,
            one dose a round and one random source.
        scenario: Instead of a network: a `Scenario`, a list of them, or such a function.
        max_nodes: The n to which smaller networks are padded. A function needs it.
        keywords: Those of `Scenario`.

    >>> env = gym.make("stochfire/Firefighter-v0", infected=[16], p=1.0, budget=2)
    >>> observation, info = env.reset(seed=0)
    >>> env.state.frontier
    (5, 6)
    >>> env.step(5)[1:3], env.step(6)[1:3]
    ((0.0, False), (0.0, True))
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        network: Networks | None = None,
        *,
        scenario: Scenarios | None = None,
        action: str = "dose",
        observation: str = "features",
        first_order: bool = False,
        strict: bool = False,
        max_nodes: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        pool = Pool(network, scenario, max_nodes, keywords)
        self._rows = Rows(1, pool, action, observation, first_order, strict)
        self.action_space = self._rows.action_space()
        self.observation_space = self._rows.observation_space()
        self.render_mode = check_render_mode(render_mode)
        self._advisers: dict[str, Policy] = {}
        self._advice: _Advice | None = None

    def __getstate__(self) -> dict[str, Any]:
        # Without the policies that were asked for advice, which may be large or lambdas.
        advice = self._advice if self._advice and isinstance(self._advice.policy, str) else None
        return {**vars(self), "_advisers": {}, "_advice": advice}

    @property
    def scenario(self) -> Scenario:
        """The scenario of the episode in progress."""
        return self._rows.scenario(0)

    @property
    def state(self) -> State:
        """A snapshot of what a policy may see."""
        return self._rows.state(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next episode. A seed starts over at its episode 0, as in `evaluate`.

        `options={"episode": k}` goes straight to episode k.
        """
        rows = self._rows
        rows.order_reset(0, seed, options)
        super().reset(seed=None if seed is None else int(seed))
        self._advice = None
        observation, _, _, _, info = self._report(rows.run())
        rows.cursors["command"] = stepping.STEP
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Carry out an action."""
        rows = self._rows
        rows.check_started()
        if rows.form == stepping.DOSE:
            try:
                node = operator.index(action)
            except TypeError:
                node = -1
            if not 0 <= node <= rows.width:
                raise PolicyError(
                    f"An action is a node's index from 0 to {rows.width - 1}, or {rows.width} to "
                    f"end the round, not {action!r}. network.index(label) gives the index."
                )
            rows.cursors["action"][0] = node
        else:
            rows.set_values(action, (rows.width,))
        return self._report(rows.run())

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions. For "set", two entries a node: may it be 0, and may it be 1."""
        mask: NDArray[np.bool_] = self._rows.masks()[0]
        return mask

    def action_for(self, policy: PolicyLike) -> Any:
        """The action that a policy takes now.

        It decides once a round, as in `evaluate`, and again if a dose has gone elsewhere.
        """
        state, width = self.state, self._rows.width
        nodes = self._advised_nodes(policy, state)
        if self._rows.form == stepping.DOSE:
            return nodes[0] if nodes else width
        if self._rows.form == stepping.SET:
            return np.isin(np.arange(width), nodes).astype(np.int8)
        ends = not state._awaits_sources and set(state.frontier_indices.tolist()) <= set(nodes)
        if len(nodes) < state.budget and not ends:
            raise PolicyError(
                "The policy leaves doses unspent, which scores cannot say. Use action='dose' or "
                "'set'."
            )
        scores = np.full(width, -1, np.float32)
        scores[nodes] = np.linspace(1, 0, len(nodes))
        return scores

    def resample(self, seed: int) -> None:
        """Draw a new future for the present state. Do so in each copy that a planner rolls out."""
        self._rows.resample(0, seed)

    def _advised_nodes(self, policy: PolicyLike, state: State) -> list[int]:
        earlier = self._advice
        if earlier and (earlier.policy, earlier.round) == (policy, state.round):
            given = state.doses - earlier.doses
            if given <= len(earlier.nodes) and state.status[earlier.nodes[:given]].all():
                return earlier.nodes[given:]
        if isinstance(policy, str) and policy not in self._advisers:
            self._advisers[policy] = make_policy(policy)
        made = self._advisers[policy] if isinstance(policy, str) else make_policy(policy)
        if made._prepare(state.scenario).budget != state.scenario.budget:
            raise PolicyError(
                f"{made.name!r} brings its own doses, but an environment keeps to its budget. "
                "Make it with budget=plan.schedule."
            )
        nodes = [] if self._rows.cursors["over"][0] else made._decide(state).tolist()
        self._advice = _Advice(policy, state.round, state.doses, nodes)
        return nodes

    def render(self) -> Any:
        """A picture as an RGB array, or text for a terminal."""
        return render(self.state, self.render_mode)

    def _report(self, views: Views) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        cursor = self._rows.cursors.item(0)
        infected, frontier_size, now, doses, doses_left, illegal, reward, over = cursor[:8]
        info = {
            "action_mask": views.masks[0],
            "infected": infected,
            "frontier_size": frontier_size,
            "round": now,
            "doses": doses,
            "doses_left": doses_left,
            "illegal_actions": illegal,
        }
        return self._rows.observed(views, 0), float(reward), over == 1, False, info
