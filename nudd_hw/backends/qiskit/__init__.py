"""Lowering to Qiskit. Qiskit itself is imported only when one of these modules is."""
