"""Prints docs/benchmarks.md, or only some of its sections: `python -m benchmarks [NAME ...]`."""

import os
import pkgutil
import platform
import sys
from importlib import import_module, metadata
from pathlib import Path

import benchmarks


def heading() -> str:
    described = Path("/proc/cpuinfo").read_text() if platform.system() == "Linux" else ""
    models = (line.split(":")[1].strip() for line in described.splitlines() if line.startswith("model name"))
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "qiskit", "qiskit-dynamics"))
    return (
        "# Benchmarks\n\n"
        "This page is the output of `nox -s benchmarks`. `nox -s benchmarks -- NAME` gives one section.\n"
        "Peak memory is what Python and numpy allocate. All data are simulated.\n"
        "On a shared machine, times and their ratios can differ twofold between runs.\n\n"
        f"Machine: {os.cpu_count()} cores of {next(models, platform.machine())}, {platform.system()}, "
        f"Python {platform.python_version()}, {versions}."
    )


def main() -> None:
    known = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name not in ("__main__", "harness")]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark is called {', '.join(unknown)}. Use any of: {', '.join(known)}.")
    print(heading())
    for name in sys.argv[1:] or known:
        module = import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n{(module.__doc__ or '').strip()}\n")
        print("| Case | Result | Target | Peak memory |\n| --- | --- | --- | --- |")
        for figure in module.figures():
            target = figure.target + {True: ": met", False: ": **missed**", None: ""}[figure.met]
            memory = "" if figure.peak_bytes is None else f"{figure.peak_bytes / 1e6:.1f} MB"
            print(f"| {figure.case} | {figure.result} | {target} | {memory} |", flush=True)


if __name__ == "__main__":
    main()
