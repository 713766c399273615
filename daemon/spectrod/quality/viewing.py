"""The lamp and the observer under which a spectrum becomes a colour."""

import hashlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, GetPydanticSchema, ValidationInfo, WithJsonSchema
from pydantic_core import core_schema

from spectrod.colour import Illuminant
from spectrod.quality.model import Model


def _read_lamp(given: Any, info: ValidationInfo) -> Illuminant:
    if isinstance(given, Illuminant):
        return given
    if isinstance(given, Mapping) and set(given) == {"name", "nm", "power"}:
        try:
            return Illuminant.from_spectrum(str(given["name"]), given["nm"], given["power"])
        except TypeError:
            raise ValueError("a lamp's nm and power must be lists of numbers") from None
    if not isinstance(given, str):
        raise ValueError("must be the name of an illuminant, such as D65, or a lamp's file")
    try:
        return Illuminant.named(given)
    except ValueError:
        load = (info.context or {}).get("load_illuminant")
        if load is None:
            raise
    lamp: Illuminant = load(given)
    return lamp


def _write_lamp(lamp: Illuminant) -> str | dict[str, Any]:
    if not lamp.is_custom:
        return lamp.name
    return {"name": lamp.name, "nm": np.asarray(lamp.nm).tolist(), "power": np.asarray(lamp.power).tolist()}


def lamp_identity(lamp: Illuminant) -> str:
    """Return text that is equal for equal light, whatever a lab's own lamp or its file is called."""
    if not lamp.is_custom:
        return lamp.name
    return hashlib.sha256(np.round([lamp.nm, lamp.power], 6).astype("<f8").tobytes()).hexdigest()


Lamp = Annotated[
    Illuminant,
    GetPydanticSchema(
        lambda _type, _handler: core_schema.with_info_plain_validator_function(
            _read_lamp, serialization=core_schema.plain_serializer_function_ser_schema(_write_lamp)
        )
    ),
    WithJsonSchema({"type": ["string", "object"], "examples": ["D65", "F11", "3200K", "booth.csv"]}),
]
"""An illuminant. A lab's own is dumped with its spectrum, so that the dump outlives the lamp's file."""


def _read_observer(given: Any) -> Any:
    return {"2": 2, "10": 10}.get(given.strip().removesuffix("°"), given) if isinstance(given, str) else given


class Viewing(Model):
    """An illuminant and a CIE observer."""

    illuminant: Lamp = Field(
        default_factory=lambda: Illuminant.named("D65"),
        description="A CIE illuminant (D65 unless set), a temperature such as 3200K, or the file of a "
        "lab's own lamp.",
    )
    observer: Annotated[Literal[2, 10], BeforeValidator(_read_observer)] = Field(
        2, description="2 for the CIE 1931 observer, 10 for the CIE 1964 one."
    )

    def __str__(self) -> str:
        return f"{self.illuminant.name}/{self.observer}°"

    def over(self, default: "Viewing") -> "Viewing":
        """Return this viewing, with whatever it does not state taken from `default`."""
        stated = self.model_fields_set
        return Viewing(
            illuminant=(self if "illuminant" in stated else default).illuminant,
            observer=(self if "observer" in stated else default).observer,
        )
