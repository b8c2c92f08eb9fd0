"""A sweep goes to a Qblox Cluster."""
