"""The passes that lower the errors of real pulses on a real clock."""
