"""The models of a decay, and the statistics that they share."""
