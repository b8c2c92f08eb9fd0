"""A sweep goes to a real-time controller. The modules here are what all makers share."""
