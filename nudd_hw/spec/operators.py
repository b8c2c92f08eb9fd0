"""Exact operators and Hamiltonians as values in a spec or a calibration."""

from typing import Annotated, Any

from pydantic import BeforeValidator, GetCoreSchemaHandler, GetJsonSchemaHandler, WithJsonSchema
from pydantic_core import core_schema

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief
from nudd_hw.theory.expressions import evaluate, operator_text, precise_context

_ENTRY = {"type": ["number", "string"]}
_SCHEMA = {
    "description": 'Exact text like "XZ" or "(X+Z)/sqrt(2)", the rows of a matrix, or {Pauli string = coefficient}.',
    "anyOf": [
        {"type": "string"},
        {"type": "array", "items": {"type": "array", "items": _ENTRY}},
        {"type": "object", "additionalProperties": _ENTRY},
    ],
}

# Not evaluated here: a Pauli string on a thousand qubits has no matrix that fits in memory.
OperatorText = Annotated[str, BeforeValidator(operator_text), WithJsonSchema(_SCHEMA)]


class Operator(str):
    """A Hermitian operator for a field of a Model, held and saved as exact text.

    It is given as text ("0.5 ZZ + XI/3"), as a table ({ZZ = 0.5, XI = "1/3"}), or as the rows of a
    matrix whose entries are numbers or text ([[0, "-i"], ["i", 0]], or a numpy or mpmath matrix).
    """

    __slots__ = ()

    def __new__(cls, value: Any) -> "Operator":
        operator = super().__new__(cls, operator_text(value))
        operator._check_hermitian(13)
        return operator

    @property
    def dimension(self) -> int:
        return evaluate(str(self), 13).size

    def matrix(self, digits: int) -> Any:
        """An mpmath.matrix that is right, and Hermitian, to `digits` digits."""
        self._check_hermitian(digits)
        return evaluate(str(self), digits).to_mpmath()

    def array(self) -> Array:
        return evaluate(str(self), 13).to_numpy()

    def _check_hermitian(self, digits: int) -> None:
        matrix = evaluate(str(self), digits)
        scale = max(map(abs, matrix.entries.values()), default=0)
        if matrix.hermitian_defect() > scale * precise_context(digits).mpf(10) ** -digits:
            raise InputError(
                f"{brief(str(self))} is not Hermitian to {digits} digits. "
                "Give Pauli terms real coefficients, and make entry (j, k) the exact conjugate of entry (k, j)."
            )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        as_text = core_schema.plain_serializer_function_ser_schema(str, return_schema=core_schema.str_schema())
        return core_schema.no_info_plain_validator_function(cls, serialization=as_text)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return dict(_SCHEMA)
