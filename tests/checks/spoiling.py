"""A case for the checks: a sound result, one way to spoil it, and the rule that must refuse it."""

import copy
import json
from functools import cache
from importlib import import_module
from types import MappingProxyType
from typing import Any, NamedTuple

from pickline.kinds import KINDS

NOTHING = MappingProxyType({})


class Case(NamedTuple):
    rule: str
    """Words of the refusal."""
    kind: str
    request: dict
    spoil: Any = NOTHING
    """New values by their path in the result, such as `carts.0.units`; or a function of it."""
    stricter: Any = NOTHING
    """Fields that only the check is given."""

    def check(self):
        kind = KINDS[self.kind]
        result = copy.deepcopy(sound_result(self.kind, self.request))
        if callable(self.spoil):
            self.spoil(result)
        else:
            for path, value in self.spoil.items():
                _set(result, path.split("."), value)
        checks = import_module(f"pickline.checks.{self.kind}")
        checks.check(kind.parse({**self.request, **self.stricter}), kind.result(**result))


def sound_result(kind, request):
    """As data. It has passed its check."""
    return _solved(kind, json.dumps(request))


def reason_for(order, code, **facts):
    """What makes this the only order that is left over."""
    return {"why_left_over": {order: {"code": code, "facts": facts}}}


@cache
def _solved(kind, text):
    repeatable = {"moves": 2000, "threads": 1} if kind in ("batch", "plan") else {}
    request = KINDS[kind].parse(repeatable | json.loads(text))
    return KINDS[kind].solve(request).model_dump(mode="json")


def _set(data, path, value):
    step = int(path[0]) if isinstance(data, list) else path[0]
    if path[1:]:
        _set(data[step], path[1:], value)
    else:
        data[step] = value
