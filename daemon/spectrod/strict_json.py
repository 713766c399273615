"""JSON as the journal, the topics and the command line give it: compact, with null for NaN and infinity."""

from typing import Any

import orjson
from pydantic_core import to_json

_ONLY_PLAIN = orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_PASSTHROUGH_DATETIME


def encode_bytes(value: Any) -> bytes:
    try:
        return orjson.dumps(value, option=_ONLY_PLAIN)  # Three times as quick, for dictionaries and lists.
    except TypeError:  # Only pydantic knows the form of a model, a set or a time.
        return to_json(value, inf_nan_mode="null")


def encode(value: Any) -> str:
    return encode_bytes(value).decode()
