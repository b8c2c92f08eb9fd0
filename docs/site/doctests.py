"""An extension of Griffe, which reads the docstrings: it has their examples shown as code."""

import re

import griffe


class ExamplesAsCode(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_) -> None:
        # Griffe looks for doctests only under the plural. It takes the singular for a box of prose.
        if obj.docstring:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
