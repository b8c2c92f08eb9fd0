import json
from typing import Annotated

import typer

from nudd_hw.errors import InputError, brief, nearest


def command(kind: Annotated[str, typer.Argument(metavar="KIND", help="spec, calibration or profile.")]) -> None:
    """Print a file format's JSON Schema, for editors."""
    from nudd_hw.spec.device.calibration import Calibration
    from nudd_hw.spec.device.profile import Profile
    from nudd_hw.spec.document import Document
    from nudd_hw.spec.spec import Spec

    documents: dict[str, type[Document]] = {"spec": Spec, "calibration": Calibration, "profile": Profile}
    if kind not in documents:
        raise InputError(f"there is no schema of {brief(kind)}. {nearest(kind, documents)}")
    print(json.dumps(documents[kind].json_schema(), indent=2))
