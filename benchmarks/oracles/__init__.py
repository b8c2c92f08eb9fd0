"""Closed forms and a plain Monte Carlo for the benchmarks. They import nothing from the package."""
