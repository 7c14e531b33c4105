"""What programs may rely on. A line of the pinned file may be added or extended, never dropped."""

import dataclasses
import functools
import inspect
from pathlib import Path

import gymnasium as gym
import pytest

import stochfire as sf
import stochfire_agents
from stochfire.cli.main import _COMMANDS, build_app
from stochfire.envs.single import FirefighterEnv
from stochfire.envs.vector import FirefighterVectorEnv

PINNED = Path(__file__).with_name("public_surface.txt")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature([each for each in bare if not each.name.startswith("_")]))


def describe(name, item):
    if inspect.ismodule(item):
        for member in item.__all__:
            yield from describe(f"{name}.{member}", getattr(item, member))
    elif not inspect.isclass(item):
        yield name + signature(item)
    else:
        own = [vars(kind) for kind in item.__mro__ if kind.__module__.startswith("stochfire")]
        # Users get these from functions, so how they are built is no promise.
        is_record = dataclasses.is_dataclass(item) or issubclass(
            item, Exception | tuple | sf.Results
        )
        yield name + (
            "" if is_record or not any("__init__" in each for each in own) else signature(item)
        )
        members = {key for each in own for key in (*each, *each.get("__annotations__", ()))}
        for member in sorted(key for key in members if not key.startswith("_")):
            value = inspect.getattr_static(item, member, None)
            is_method = callable(value) and not isinstance(value, functools.cached_property)
            yield f"{name}.{member}{signature(value) if is_method else ''}"


def surface():
    yield from describe("stochfire", sf)
    yield from describe("stochfire_agents", stochfire_agents)
    yield from (name for name in gym.registry if name.startswith("stochfire/"))
    yield from describe("env", FirefighterEnv)
    yield from describe("envs", FirefighterVectorEnv)
    for name in _COMMANDS:
        arguments = build_app([name])[name].assemble_argument_collection()
        flags = (flag for each in arguments if not each.children for flag in each.names)
        yield from (f"stochfire {name} {flag}" for flag in sorted(set(flags)))


def test_the_public_surface_is_the_pinned_one():
    pytest.importorskip("torch")
    assert list(surface()) == PINNED.read_text().splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n")
