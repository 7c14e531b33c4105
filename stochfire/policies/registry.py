"""Finding a policy from whatever the user gave."""

from __future__ import annotations

import ast
import copy
import importlib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import metadata
from typing import Any, TypeAlias, cast

from stochfire.errors import InputError, did_you_mean, unknown_name
from stochfire.model.budgets import BudgetRule
from stochfire.model.policy import FunctionPolicy, Policy, PolicyFunction

PolicyLike: TypeAlias = str | os.PathLike[str] | Policy | PolicyFunction

ENTRY_POINT_GROUP = "stochfire.policies"

_BUILT_IN = {
    "none": "stochfire.policies.first_order:NoDoses",
    "random": "stochfire.policies.first_order:Random",
    "cut": "stochfire.policies.first_order:Cut",
    "tree": "stochfire.policies.first_order:Tree",
    "degree": "stochfire.policies.first_order:Degree",
    "risk": "stochfire.policies.first_order:Risk",
    "lookahead": "stochfire.policies.lookahead:Lookahead",
}
_BUDGET_RULES = ("egr", "mgr")
_PLAN_PREFIX = "plan:"
_PLAN_SUFFIXES = (".json", ".csv")
_AGENT_SUFFIX = ".safetensors"
_WITH_OPTIONS = re.compile(r"([\w.:-]+)\((.*)\)")
_MODULE_AND_NAME = re.compile(r"[A-Za-z_][\w.]*:[\w.]+")


def make_policy(policy: PolicyLike, **options: Any) -> Policy:
    """A policy, which gives the labels to vaccinate when it is called with a state.

    Args:
        policy: A name, perhaps with options, as in "tree(root=3)"; "plan:METHOD"; the path of a
            saved plan or agent; "module:function"; a plan; or any function of the state.
        options: Keywords for a named policy.

    >>> make_policy("risk")
    <policy risk>
    """
    if isinstance(policy, str | os.PathLike):
        return _from_text(os.fspath(policy).strip(), options)
    return _from_object(policy, None, options)


def make_policies(
    policies: PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike],
) -> dict[str, Policy]:
    """Policies by the names under which their results are shown."""
    if isinstance(policies, Mapping):
        made = {str(name): make_policy(policy) for name, policy in policies.items()}
    else:
        several = isinstance(policies, Iterable) and not isinstance(policies, str | Policy)
        made = {}
        for policy in map(make_policy, policies if several else [policies]):  # type: ignore[arg-type]
            name, twins = policy.name, 1
            while name in made:
                twins += 1
                name = f"{policy.name} #{twins}"
            made[name] = policy
    if not made:
        raise InputError("No policy was given. Name at least one, such as 'risk'.")
    return made


def _from_text(text: str, options: dict[str, Any]) -> Policy:
    name, written = split_options(text)
    if options:
        options = written | options
        text = f"{name}({', '.join(f'{key}={value!r}' for key, value in options.items())})"
    options = options or written
    if name in _BUILT_IN:
        return _from_object(import_reference(_BUILT_IN[name]), text, options)
    if name.lower().endswith(_PLAN_SUFFIXES):
        return _from_object(
            import_reference("stochfire.plans.storage:load_plan")(name), text, options
        )
    if name.lower().endswith(_AGENT_SUFFIX):
        return _from_object(import_reference("stochfire_agents:load_agent")(name), text, options)
    if name.startswith(_PLAN_PREFIX):
        planned = import_reference("stochfire.policies.planned:Planned")
        return _from_object(planned(name.removeprefix(_PLAN_PREFIX), **options), text, {})
    if _MODULE_AND_NAME.fullmatch(name):
        return _from_object(import_reference(name), text, options)
    plugins = metadata.entry_points(group=ENTRY_POINT_GROUP)
    if name not in plugins.names:
        raise unknown_name("policy", name, [*_BUILT_IN, *sorted(plugins.names)])
    plugin = plugins[name]
    return _from_object(import_reference(f"{plugin.module}:{plugin.attr}"), text, options)


def _from_object(found: Any, name: str | None, options: dict[str, Any]) -> Policy:
    if inspect.isclass(found):
        found = construct(found, name or found.__name__, options)
    elif options:
        raise InputError(f"Policy {name or found!r} takes no options. Drop {', '.join(options)}.")
    if isinstance(found, Policy):
        if name is not None and name != found.name:
            renamed = copy.copy(found)
            renamed.name = name
            return renamed
        return found
    if not callable(found):
        raise InputError(
            f"{name or found!r} is not a policy. Give a name such as 'risk', a plan, or a "
            "function that takes the state and returns labels."
        )
    own_name = getattr(found, "name", None) or getattr(found, "__name__", type(found).__name__)
    return FunctionPolicy(found, name or str(own_name))


def construct(kind: Callable[..., Any], name: str, options: dict[str, Any]) -> Any:
    """`kind(**options)`, with an error that lists the options if they do not fit."""
    signature = inspect.signature(kind)
    try:
        signature.bind(**options)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "none"
        raise InputError(f"{name!r}: {error}. Its options are: {takes}.") from None
    return kind(**options)


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """Read "name(key=value, ...)", whose values are literals or bare words. Nothing is run."""
    called = _WITH_OPTIONS.fullmatch(text)
    if not called:
        return text, {}
    try:
        call = ast.parse(f"policy({called[2]})", mode="eval").body
        if isinstance(call, ast.Call) and not call.args and all(k.arg for k in call.keywords):
            return called[1], {
                str(k.arg): k.value.id
                if isinstance(k.value, ast.Name)
                else ast.literal_eval(k.value)
                for k in call.keywords
            }
    except (SyntaxError, ValueError, TypeError):
        pass
    raise InputError(f"Cannot read the options of {text!r}. Write them as in tree(root='a17').")


def import_reference(reference: str) -> Any:
    """The object that "module:name" names."""
    module_name, _, path = reference.partition(":")
    try:
        found = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"Cannot import {reference!r}: {error}. Check that {module_name} is valid "
            "Python, and is installed or in the current folder."
        ) from error
    for attribute in path.split("."):
        if not hasattr(found, attribute):
            hint = did_you_mean(attribute, dir(found))
            raise InputError(f"{module_name} has no {attribute!r}.{hint}")
        found = getattr(found, attribute)
    return found


def make_budget_rule(text: str) -> BudgetRule:
    """The rule that a command names: "egr" or "mgr", perhaps with options, or "module:function"."""
    name, options = split_options(text)
    if name in _BUDGET_RULES:
        kind = partial(import_reference("stochfire.policies.growth_budget:GrowthBudget"), name)
        return cast("BudgetRule", construct(kind, name, options))
    if not _MODULE_AND_NAME.fullmatch(text):
        raise InputError(
            f"Unknown budget {text!r}.{did_you_mean(name, _BUDGET_RULES)} Give a whole number, "
            "a schedule, egr, mgr or module:function."
        )
    return cast("BudgetRule", import_reference(text))
