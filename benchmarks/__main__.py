"""Prints docs/benchmarks.md, or only some of its sections: `python -m benchmarks [NAME ...]`.

Each section runs in a process of its own. A module that sets EXTRA needs packages that cannot stand beside
Qiskit 1, and runs in the Python that `--python EXTRA=PATH` names.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import time
from importlib import import_module, metadata
from pathlib import Path

FOLDER = Path(__file__).parent
_NOT_SECTIONS = ("__init__", "__main__", "harness")


def heading() -> str:
    described = Path("/proc/cpuinfo").read_text() if platform.system() == "Linux" else ""
    models = (line.split(":")[1].strip() for line in described.splitlines() if line.startswith("model name"))
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy"))
    return (
        "# Benchmarks\n\n"
        "This page is the output of one run of `nox -s benchmarks`. `nox -s benchmarks -- NAME` gives one section.\n"
        "Peak memory is what Python and numpy allocate. All data are simulated.\n"
        "On a shared machine, times and their ratios can differ twofold between runs.\n\n"
        f"Machine: {os.cpu_count()} cores of {next(models, platform.machine())}, {platform.system()}, "
        f"Python {platform.python_version()}, {versions}."
    )


def print_section(name: str) -> None:
    module = import_module(f"benchmarks.{name}")
    print(f"\n## {name}\n\n{(module.__doc__ or '').strip()}\n")
    print("| Case | Result | Target | Peak memory |\n| --- | --- | --- | --- |")
    for figure in module.figures():
        target = figure.target + {True: ": met", False: ": **missed**", None: ""}[figure.met]
        memory = "" if figure.peak_bytes is None else f"{figure.peak_bytes / 1e6:.1f} MB"
        print(f"| {figure.case} | {figure.result} | {target} | {memory} |", flush=True)


def extra_of(name: str) -> str:
    """Read from the text, since the module may not import here."""
    found = re.search(r'^EXTRA = "(\w+)"', (FOLDER / f"{name}.py").read_text("utf-8"), re.MULTILINE)
    return found[1] if found else ""


def main() -> None:
    known = sorted(path.stem for path in FOLDER.glob("*.py") if path.stem not in _NOT_SECTIONS)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--python", action="append", default=[], metavar="EXTRA=PATH")
    parser.add_argument("--section", choices=known, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.section:
        return print_section(arguments.section)
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(unknown)}. Use any of: {', '.join(known)}.")

    pythons = dict(given.split("=", 1) for given in arguments.python)
    print(heading(), flush=True)
    failed = []
    for name in arguments.names or known:
        python = pythons.get(extra_of(name), sys.executable)
        start = time.perf_counter()
        if subprocess.run([python, "-m", "benchmarks", "--section", name]).returncode:
            failed.append(name)
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if failed:
        sys.exit(f"These sections failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
