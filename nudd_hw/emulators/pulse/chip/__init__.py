"""More than three qubits, as two levels each: exactly where that fits, and else by neighbourhoods."""
