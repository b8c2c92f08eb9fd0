"""A sweep goes to a Swabian Instruments Pulse Streamer 8/2."""
