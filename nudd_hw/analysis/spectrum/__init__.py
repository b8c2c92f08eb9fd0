"""From decays under known pulse sequences to the spectrum of the noise that caused them."""
