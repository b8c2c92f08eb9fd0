"""A schedule goes to simulated qubits."""
