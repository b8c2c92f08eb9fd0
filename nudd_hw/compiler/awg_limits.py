"""The `[awg]` table of a profile."""

from nudd_hw.compiler.schema import Model


class AwgLimits(Model):
    driver: str
