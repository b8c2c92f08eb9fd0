"""What is released keeps working: the API, the command line, the stored formats, and the wheel's contents."""

import ast
import inspect
import json
import tomllib
from functools import partial
from pathlib import Path

import pytest
import typer
from support import ROOT, SAMPLES

import nudd_hw
from nudd_hw.analysis.options import FitOptions
from nudd_hw.cli.app import build_app

PINNED = Path(__file__).with_name("public-api.txt")


def arguments(name, value):
    if hasattr(value, "model_fields"):
        yield from (f"{name}({field}=)" for field in value.model_fields)
    elif callable(value) and name not in ("InputError", "NuddError", "Schedule"):
        # Qiskit's metaclass hides the signature of a pass.
        signature = inspect.signature(partial(value.__init__, None) if name == "PadNudd" else value)
        for position, parameter in enumerate(signature.parameters.values()):
            place = f" at {position}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
            optional = "" if parameter.default is parameter.empty else "="
            if parameter.kind is not parameter.VAR_KEYWORD:
                yield f"{name}({parameter.name}{optional}){place}"


def surface():
    for name in nudd_hw.__all__:
        yield name
        yield from arguments(name, getattr(nudd_hw, name))
    yield from (f"fit({name}=)" for name in inspect.signature(FitOptions).parameters)
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"nudd {name}"
        flags = (flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts))
        yield from (f"nudd {name} {flag}" for flag in flags if flag.startswith("-"))


def test_the_api_is_the_pinned_one():
    assert set(surface()) == set(PINNED.read_text().splitlines())


def test_editors_and_the_manual_know_every_name():
    guard = next(node for node in ast.parse(inspect.getsource(nudd_hw)).body if isinstance(node, ast.If))
    assert {node.names[0].name: node.module.removeprefix("nudd_hw.") for node in guard.body} == nudd_hw._HOMES
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in nudd_hw.__all__ if f"`{name}`" not in page] == []


def test_every_folder_of_the_source_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {".".join(path.parent.relative_to(ROOT).parts) for path in ROOT.glob("nudd_hw/**/*.py")} <= set(listed)


def test_a_stored_spec_calibration_and_profile_give_the_stored_schedules():
    stored = nudd_hw.load_schedules(SAMPLES / "schedules-1.json")
    compiled = nudd_hw.compile_spec(SAMPLES / "spec-1.toml")
    assert [schedule.pulses for schedule in stored] == [schedule.pulses for schedule in compiled]
    assert (stored[0].calibration, stored[0].profile) == (compiled[0].calibration, compiled[0].profile)


def test_compile_keeps_every_stored_field(nudd):
    stored = json.loads((SAMPLES / "schedules-1.json").read_text())
    printed = nudd("compile", SAMPLES / "spec-1.toml", "--json", "--budget").json
    for part in (lambda d: d, lambda d: d["schedules"][0], lambda d: d["schedules"][0]["pulses"][0]):
        assert part(stored).keys() <= part(printed).keys()
    assert printed["budget"]["rows"]


def test_a_stored_table_opens():
    results = nudd_hw.fit(SAMPLES / "table-1.csv")
    assert results.simulated
    assert list(results["+x,-z"].curve.time) == pytest.approx([2e-6, 3e-6])
