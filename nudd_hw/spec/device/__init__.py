"""What users write about their hardware: calibrations and backend profiles."""
