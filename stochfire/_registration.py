"""Making the environment known to Gymnasium."""

import os
import sys


def register_environment() -> None:
    """With no wrappers, `gym.make` returns the environment itself, so `action_masks()` works."""
    import gymnasium

    gymnasium.register(
        "stochfire/Firefighter-v0",
        entry_point="stochfire.envs.single:FirefighterEnv",
        vector_entry_point="stochfire.envs.vector:FirefighterVectorEnv",
        order_enforce=False,
        disable_env_checker=True,
    )


def only_asks_for_help() -> bool:
    """Whether this process is `stochfire --help` or the like, which need not wait for Gymnasium."""
    *start, last = sys.orig_argv or [""]
    is_command = bool(start) and os.path.basename(start[-1]) == "stochfire"
    return is_command and last in ("--help", "-h", "--version")
