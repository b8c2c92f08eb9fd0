"""Real pulses on a real clock: their errors, and the passes that lower them."""
