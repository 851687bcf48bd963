"""Prints the public surface and the pinned results of the version that runs it, as JSON.

`make.py` runs it under the release, whose private modules it may therefore use.
"""

import importlib
import inspect
import json
import pkgutil
import sys

import msgspec

from noma_testbed import load_scenario, simulate

PACKAGES = ("ap_agent", "mbs_gateway", "noma_testbed")
# What the docs name, with the members that they describe. A release pins those that it has.
DOCUMENTED = {
    "noma_testbed": "load_scenario simulate Summary.to_dict Summary.to_json load_run run_sweep "
    "load_sweep validate figures",
    "noma_testbed.conformance": "check_policy",
    "noma_testbed.environment": "parallel_env NomaEnv.reset NomaEnv.step NomaEnv.summary",
    "ap_agent": "Hold Listed Signal Outcome Knowledge Ladder Ladder.affordable Ladder.signal "
    "Policy Policy.check Policy.hold Policy.report Policy.settled Policy.choose_channels "
    "Policy.choose_levels Policy.choose_jointly",
    "ap_agent.transcript": "Transcript",
    "ap_agent.policies.paper.lemmas": "slots_for_channel_means slots_for_level_means "
    "slots_for_ap_count",
}


def options():
    """By command, each option and argument. `--launcher` passes between processes of one run."""
    import typer

    from noma_testbed.cli.app import build_app

    root = typer.main.get_command(build_app())
    return {
        name: [
            word
            for parameter in command.params
            for word in parameter.opts + parameter.secondary_opts
            if word.startswith("-") and word != "--launcher"
        ]
        for name, command in {"": root, **root.commands}.items()
    }


def exported():
    modules = list(PACKAGES)
    for package in PACKAGES:
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        modules += [module.name for module in found if not module.name.endswith("__main__")]
    names = {name: getattr(importlib.import_module(name), "__all__", None) for name in modules}
    return {module: listed for module, listed in names.items() if listed}


def parameters(name):
    """Of `module:function`: the name of each, whether it goes by position, and is required."""
    return [
        [own.name, own.kind is not own.KEYWORD_ONLY, own.default is own.empty]
        for own in inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    ]


def scenario_keys():
    from mbs_gateway.scenario.settings import Settings

    keys = []
    for section, fields in msgspec.to_builtins(Settings()).items():
        is_section = isinstance(fields, dict) and fields
        keys += [f"{section}.{key}" for key in fields] if is_section else [section]
    return keys


def policy_defaults():
    from ap_agent.policies import BUILTIN_POLICIES, builtin_policy

    return {
        name: msgspec.to_builtins(builtin_policy(name).Parameters()) for name in BUILTIN_POLICIES
    }


def surface():
    names = [
        f"{module}:{name}"
        for module, words in DOCUMENTED.items()
        for name in words.split()
        if hasattr(importlib.import_module(module), name.partition(".")[0])
    ]
    return {
        "options": options(),
        "exported": exported(),
        "parameters": {name: parameters(name) for name in names},
        "scenario_keys": scenario_keys(),
        "policy_defaults": policy_defaults(),
    }


def result(case):
    """The summary, less the bulk of a large network's, which the digest covers anyway."""
    summary = simulate(load_scenario(**case)).to_dict()
    if len(summary["aps"]) > 8:
        del summary["gain_db"], summary["per_ap"], summary["optimal_allocation"]
    return summary


if __name__ == "__main__":
    cases = json.loads(sys.argv[1])
    results = {name: result(case) for name, case in cases.items()}
    print(json.dumps({"surface": surface(), "results": results}))
