"""A training run, from the first step or from its checkpoint."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from stochfire._files import PathLike
from stochfire._threads import Progress
from stochfire.envs.pool import Scenarios
from stochfire.envs.vector import FirefighterVectorEnv
from stochfire.errors import FileError, InputError
from stochfire.model.policy import Policy
from stochfire.model.worlds import stream
from stochfire.policies.registry import PolicyLike, make_policies, make_policy
from stochfire.viz.events import check_log_folder
from stochfire_agents import checkpoints, imitation
from stochfire_agents.agent import Agent, load_agent
from stochfire_agents.charts import Charts
from stochfire_agents.config import TrainConfig
from stochfire_agents.frontier_env import FrontierVecEnv
from stochfire_agents.networks import FlatPolicy, GraphPolicy
from stochfire_agents.trials import Trial, draw_scenarios, score
from stochfire_agents.wrapping import agent_of

AGENT_FILE, CHECKPOINT_FILE = "agent.safetensors", "checkpoint.safetensors"


def train(
    scenario: Scenarios | None = None,
    output: PathLike = "runs/agent",
    config: TrainConfig | None = None,
    *,
    resume: bool = False,
    teacher: PolicyLike | None = None,
    progress: Progress | None = None,
    report: Callable[[str], None] | None = None,
    **settings: Any,
) -> Agent:
    """Train an agent, and give the one that did best in the validation worlds.

    Like any Stable-Baselines3 run, it seeds the global generators of Python, NumPy and torch.

    Args:
        scenario: One, a list, or a function from a NumPy generator to one. None generates graphs.
        output: The folder for the agent, the checkpoint, curve.png and the TensorBoard logs.
        config: The settings.
        resume: Go on from the folder's checkpoint, if it has one.
        teacher: A policy to imitate first, in place of the setting `imitate`.
        progress: Called with the number of steps just done, of `config.total_steps`.
        report: Called with a line of text at each validation.
        settings: Changes to `config`, by name.
    """
    if not isinstance(config, TrainConfig | None):
        raise InputError(f"config must be a TrainConfig. For a file: TrainConfig.load({config!r}).")
    config = (config or TrainConfig()).replace(**settings)
    teacher = config.imitate if teacher is None else teacher
    imitated = None if teacher is None else make_policy(teacher)
    if imitated is not None:
        config = config.replace(imitate=imitated.name)
    if not config.total_steps:
        raise InputError("steps is 0 and no policy is imitated, so nothing would be learnt.")
    if not resume and any(
        Path(output, n).expanduser().exists() for n in (AGENT_FILE, CHECKPOINT_FILE)
    ):
        raise FileError(
            f"{output} holds a run. Resume it (--resume), or name another folder (--output)."
        )
    threads = torch.get_num_threads()
    torch.set_num_threads(config.threads)
    try:
        run = _Run(scenario, output, config, progress or _ignore, report or _ignore)
        return run.finish(imitated)
    finally:
        torch.set_num_threads(threads)


def _ignore(news: object) -> None:
    """Stands in for a listener."""


class _Run:
    """Each stretch between two checkpoints is seeded afresh, so that a resumed run is the same."""

    def __init__(
        self,
        scenario: Scenarios | None,
        output: PathLike,
        config: TrainConfig,
        progress: Progress,
        report: Callable[[str], None],
    ) -> None:
        self._clock = time.process_time()
        self.config, self.progress, self.report = config, progress, report
        references = make_policies(config.references) if config.references else {}
        pool = draw_scenarios(scenario, config, "training", config.graphs)
        if not any(each.budget and each.stock != 0 for each in pool):
            raise InputError("The budget is 0, so an agent has nothing to decide. Set a budget.")
        self.folder = check_log_folder(output)
        envs = FirefighterVectorEnv(config.num_envs, scenario=pool, observation="status")
        self.env = FrontierVecEnv(envs, config.slots, config.futures)
        if not config.futures:  # Raw counts would let the value's loss drown the policy's.
            usual = Trial(pool[:16], config, "scale", 64).infected(make_policy("risk"))
            self.env._reward_unit = score(usual)
        self.model = MaskablePPO(
            GraphPolicy if config.agent == "gnn" else FlatPolicy,
            self.env,
            learning_rate=self._learning_rate,
            n_steps=config.rollout_steps,
            batch_size=config.batch_size,
            n_epochs=config.epochs,
            gamma=config.gamma,
            gae_lambda=config.gae_lambda,
            clip_range=config.clip_range,
            ent_coef=config.entropy,
            policy_kwargs={"width": config.width, "layers": config.layers},
            seed=stream(config.seed, "weights") % 2**32,
            device="cpu",
        )
        self.policy = cast("GraphPolicy", self.model.policy)
        self.record = checkpoints.new_record(config, pool)
        if (self.folder / CHECKPOINT_FILE).exists():
            self.record = checkpoints.read_checkpoint(
                self.folder / CHECKPOINT_FILE, self.policy, self.record
            )
            load_agent(self.folder / AGENT_FILE)
        elif (self.folder / AGENT_FILE).exists():
            # A run killed between its first save and its first checkpoint has nothing to lose.
            made = load_agent(self.folder / AGENT_FILE).training
            if made.get("steps") != 0 or "curve" in made:
                raise FileError(
                    f"{output} holds an agent but no checkpoint, so a run there would replace it. "
                    "Name another folder (--output)."
                )
        self.trial = Trial(scenario, config, "validation", config.validation_episodes)
        self.charts = Charts(self.folder, self.trial, references)
        self.model.set_logger(Logger(None, [self.charts]))
        described = pool[0]._to_json() if len(pool) == 1 else {}
        self.charts.log.settings({**described, **self.record.settings})

    def finish(self, teacher: Policy | None) -> Agent:
        """Train until the steps are done."""
        config, model = self.config, self.model
        levels = ", ".join(f"{name} {level:,.2f}" for name, level in self.charts.levels.items())
        if levels:
            self.report(f"Infected in the validation worlds: {levels}")
        if self.record.curve:
            model.num_timesteps = self.record.curve[-1][0]
            self.charts.log.forget_from(model.num_timesteps + 1)
            self.report(f"Resuming from step {model.num_timesteps:,}.")
            self.progress(config.total_steps - max(0, config.steps - model.num_timesteps))
        else:
            if teacher is not None:
                self._imitate(teacher)
            self._validate()
        while model.num_timesteps < config.steps:
            self._reinforce(min(config.validate_every, config.steps - model.num_timesteps))
            self._validate()

        best = load_agent(self.folder / AGENT_FILE)
        best.name = "agent"
        self.charts.add_replays(best)
        self.charts.draw_curve(self.record.curve)
        best.training |= {"curve": self.record.curve, "cpu_seconds": self.record.cpu_seconds}
        best.save(self.folder / AGENT_FILE)
        return best

    def _learning_rate(self, _: float) -> float:
        model = getattr(self, "model", None)
        before = model.num_timesteps - model.n_steps * model.n_envs if model else 0
        return self.config.learning_rate * (1 - before / max(1, self.config.steps))

    def _seed(self, purpose: str) -> None:
        key = stream(self.config.seed, purpose)
        self.model.set_random_seed(key % 2**32)
        self.env.seed(key)
        self.model._last_obs = None

    def _imitate(self, teacher: Policy) -> None:
        self._seed("imitation")
        views, wanted = imitation.watch(
            self.env, teacher, self.config.imitation_steps, self.progress
        )
        for epoch, share in enumerate(imitation.imitate(self.policy, views, wanted, self.config)):
            self.charts.log.scalars({"imitation/agreement": share}, epoch + 1)
        self.report(f"Imitating {teacher.name}: {share:.0%} agreement on {len(wanted):,} doses.")

    def _reinforce(self, steps: int) -> None:
        model, env = self.model, self.env
        self._seed(f"training/{model.num_timesteps}")
        first, began, spent = model.num_timesteps, time.perf_counter(), time.process_time()
        env.env_seconds = env.view_seconds = env.reward_seconds = 0.0

        def advance(*_: object) -> bool:
            self.progress(env.num_envs)
            return True

        model.learn(steps, advance, reset_num_timesteps=False)
        spent = time.process_time() - spent
        parts = {
            "environment": env.env_seconds,
            "views": env.view_seconds,
            "rewards": env.reward_seconds,
        }
        for name, seconds in parts.items():
            self._charge(name, seconds)
            model.logger.record(f"speed/{name}_share", seconds / max(spent, 1e-9))
        pace = (model.num_timesteps - first) / (time.perf_counter() - began)
        model.logger.record("speed/steps_per_second", pace)
        model.logger.dump(model.num_timesteps)
        self._charge("ppo", spent)

    def _validate(self) -> None:
        """Judge the agent, keep it if it is the best so far, and write the checkpoint."""
        record, steps, agent = self.record, self.model.num_timesteps, agent_of(self.policy)
        infected = self.trial.infected(agent)
        result = score(infected)
        is_best = all(result <= earlier for _, earlier in record.curve)
        record.curve.append((steps, result))
        if is_best:
            agent.training = {"settings": record.settings, "steps": steps, "validation": result}
            agent.save(self.folder / AGENT_FILE)
        self.charts.add_validation(infected, steps)
        self._charge("total", time.process_time() - self._clock)
        self._clock = time.process_time()
        checkpoints.write_checkpoint(self.folder / CHECKPOINT_FILE, self.policy, record)
        self.report(f"Step {steps:,}: agent {result:,.2f}" + (" (best so far)" if is_best else ""))

    def _charge(self, name: str, seconds: float) -> None:
        self.record.cpu_seconds[name] = self.record.cpu_seconds.get(name, 0.0) + seconds
