"""An action of a model in the language: its text, which can also be taken apart."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

Signatures = Mapping[str, Sequence[str]]

CALL = re.compile(r"(\w+)\((.*)\)", re.DOTALL)
TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[^,"\[\]]+|.', re.DOTALL)
WHOLE = re.compile(r"0|-?[1-9][0-9]*")
REAL = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:e-?[0-9]+)?"
RANGE = re.compile(rf"({REAL})\.\.({REAL})(?: by ({REAL}))?")

# The fields of a command's JSON, and the columns of its tables, that hold an action.
ACTION_FIELDS = ("action", "first_action")


class Action(str):
    """The text of an action, such as `order(5)`, with its `name` and its `arguments`. It equals that text."""

    _names: tuple[str, ...]

    def __new__(cls, text: str, argument_names: Sequence[str] = ()) -> "Action":
        action = super().__new__(cls, text)
        action._names = tuple(argument_names)
        return action

    def __reduce__(self) -> tuple[Any, ...]:
        return Action, (str(self), self._names)

    @property
    def name(self) -> str:
        """`order`, for `order(5)`."""
        call = CALL.fullmatch(self)
        return call[1] if call else str(self)

    @property
    def arguments(self) -> dict[str | int, Any]:
        """Each value by its declared name, or by its position from 0 where the names are not known."""
        call = CALL.fullmatch(self)
        if call is None:
            return {}
        # The name of a table's row is not quoted, and may hold commas.
        texts = [call[2]] if len(self._names) == 1 else _items(call[2])
        keys: Sequence[str | int] = self._names if len(self._names) == len(texts) else range(len(texts))
        return {key: _value(text) for key, text in zip(keys, texts, strict=True)}


def declared_action(text: str, signatures: Signatures) -> Action:
    return Action(text, signatures.get(text.partition("(")[0], ()))


def with_actions(json: Any, signatures: Signatures) -> Any:
    """A copy of a command's JSON in which each action is an `Action`."""
    if isinstance(json, list):
        return [with_actions(item, signatures) for item in json]
    if not isinstance(json, dict):
        return json
    fields = {name: with_actions(field, signatures) for name, field in json.items()}
    for name in ACTION_FIELDS:
        if isinstance(fields.get(name), str):
            fields[name] = declared_action(fields[name], signatures)
    return fields


def _items(text: str) -> list[str]:
    """The parts between commas, other than those in a list or a string."""
    items, depth = [""], 0
    for token in TOKEN.findall(text):
        depth += {"[": 1, "]": -1}.get(token, 0)
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items] if text else []


def _value(text: str) -> Any:
    """A list is a tuple, so that a frame can group by it. A label is its text."""
    if text in ("true", "false"):
        return text == "true"
    if WHOLE.fullmatch(text):
        return int(text)
    if re.fullmatch(REAL, text):
        return float(text)
    if text.startswith('"') and text.endswith('"'):
        return re.sub(r"\\(.)", r"\1", text[1:-1])
    if text.startswith("[") and text.endswith("]"):
        return tuple(map(_value, _items(text[1:-1])))
    if ends := RANGE.fullmatch(text):
        low, high, step = (_value(number) for number in ends.groups("1"))
        return tuple(round(low + i * step, 12) for i in range(round((high - low) / step) + 1))
    return text
