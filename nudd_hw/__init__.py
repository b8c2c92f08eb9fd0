"""Nested Uhrig dynamical decoupling for real qubits: compile, emulate, fit."""
