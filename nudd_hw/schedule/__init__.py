"""The compiled value: verifying, storing and drawing it."""
