"""What `noise_from` stands for: a spec, or a noise file."""

import os
import tomllib
from typing import cast

from nudd_hw.files import PathLike, read_text
from nudd_hw.spec.document import MAX_DOCUMENT_BYTES
from nudd_hw.spec.noise_file import NoiseModel
from nudd_hw.spec.spec import Spec, load_spec

NoiseFrom = PathLike | Spec | NoiseModel


def as_noise_model(source: NoiseFrom) -> NoiseModel | None:
    """None for a spec, and for whatever `load_spec` is to refuse."""
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, NoiseModel) else None
    text = read_text(source, MAX_DOCUMENT_BYTES)
    try:
        is_spec = "sequence" in tomllib.loads(text)
    except (ValueError, RecursionError):
        return None
    return None if is_spec else NoiseModel.read(source)


def load_noise_from(source: NoiseFrom) -> Spec:
    """The spec whose [noise], [emulate] and shots apply. A noise file gives one with defaults for all but its noise."""
    if model := as_noise_model(source):
        return Spec.parse({"sequence": {"family": "free"}, "noise": model.noise}, model.place)
    return load_spec(cast(PathLike | Spec, source))
