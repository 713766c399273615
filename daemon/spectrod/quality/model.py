"""The base of every model that validates what a user typed."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SerializerFunctionWrapHandler,
    StringConstraints,
    model_serializer,
)


class Model(BaseModel):
    """Immutable, with no unknown keys and no NaN. YAML scalars arrive as text and are converted here.

    Describe a field with `Field(description=...)`: for docstrings, pydantic would parse our source each time.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,  # Commands that validate nothing start sooner.
    )


class SparseModel(Model):
    """A model that dumps only what was given, so that a file written back reads as it was typed."""

    # No return annotation: pydantic would take it for the model's JSON Schema.
    @model_serializer(mode="wrap")
    def _only_what_was_given(self, handler: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        dumped: dict[str, Any] = handler(self)
        given = self.model_fields_set
        return {key: value for key, value in dumped.items() if key in given and value is not None}


def as_list(given: Any) -> Any:
    """Let one name stand for a list of one."""
    return [given] if isinstance(given, str) else given


def _without_control_characters(text: str) -> str:
    if any(ord(character) < 0x20 or 0x7F <= ord(character) < 0xA0 for character in text):
        raise ValueError("must not hold a tab, a line break or another control character")
    return text


Label = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_without_control_characters),
]
"""One line of a user's text in any script: the name of a standard, sample, lot or operator."""


AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
"""Takes a lower-case word however it was typed."""
