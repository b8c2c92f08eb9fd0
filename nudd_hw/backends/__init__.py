"""Everything that takes a Schedule: Qiskit, OpenPulse, AWGs and the emulator."""
