"""The passes that turn a spec into schedules, and nothing else."""
