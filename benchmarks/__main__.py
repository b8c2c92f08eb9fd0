"""Prints every measured figure as Markdown: `python -m benchmarks [NAME ...]`."""

import pkgutil
import sys
from importlib import import_module

import benchmarks


def main() -> None:
    known = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name not in ("__main__", "harness")]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark is called {', '.join(unknown)}. Use any of: {', '.join(known)}.")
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
