"""A sweep goes to a Zurich Instruments HDAWG, SHFSG or SHFQC, through LabOne Q."""
