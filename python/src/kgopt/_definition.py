"""A study's arguments in the server's terms, and back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ._errors import InvalidError
from ._space import Choice, Integer, Param, Real

Objective = dict[str, Any]


def listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def objectives_of(
    maximize: str | Sequence[str], minimize: str | Sequence[str], target: Mapping[str, float] | None
) -> list[Objective]:
    return [
        *({"name": name, "goal": "maximize"} for name in listed(maximize)),
        *({"name": name, "goal": "minimize"} for name in listed(minimize)),
        *({"name": name, "goal": "target", "target": value} for name, value in (target or {}).items()),
    ]


def with_objectives(
    options: Mapping[str, Any], objectives: Sequence[Objective], thresholds: Mapping[str, float] | None
) -> dict[str, Any]:
    """Moves what is given by objective, such as noise={"pH": 0.1}, into the objectives."""
    by_name = {key: options[key] for key in ("noise", "noise_name") if isinstance(options.get(key), Mapping)}
    rest = {key: value for key, value in options.items() if key not in by_name}
    by_name["threshold"] = thresholds or {}
    names = [objective["name"] for objective in objectives]
    if not names or any(name not in names for values in by_name.values() for name in values):
        raise InvalidError(
            'name each objective, as in maximize="yield", and give thresholds for those alone, and likewise noise'
        )
    completed = [
        objective | {key: values[objective["name"]] for key, values in by_name.items() if objective["name"] in values}
        for objective in objectives
    ]
    return rest | {"objectives": completed}


def space_of(params: Sequence[Mapping[str, Any]], choice: Callable[[str, str], Any]) -> dict[str, Param]:
    """`choice` gives the object that a parameter's text stands for. The conditions have the relations =, >= and <=."""
    has_texts = {p["name"] for p in params if "choices" in p}

    def value(parent: str, text: str) -> Any:
        if parent in has_texts:
            return choice(parent, text)
        return int(float(text)) if float(text).is_integer() else float(text)

    space: dict[str, Param] = {}
    for p in params:
        name, conditions = p["name"], dict[str, Any]()
        for c in p["when"]:
            values = [value(c["parent"], text) for text in c["values"]]
            allowed = {"=": values, ">=": (values[0], None), "<=": (None, values[0])}[c["relation"]]
            conditions[c["parent"]] = both(conditions.get(c["parent"], (None, None)), allowed)
        when = conditions or None
        if name in has_texts:
            choices = [choice(name, text) for text in p["choices"]]
            space[name] = Choice(choices, ordered=p["type"] == "ordered", when=when)
        elif p["type"] == "discrete":
            space[name] = Choice(p["values"], ordered=True, when=when)
        elif p["type"] == "int":
            space[name] = Integer(p["low"], p["high"], log=p["log"], when=when)
        else:
            space[name] = Real(float(p["low"]), float(p["high"]), log=p["log"], step=p.get("step"), when=when)
    return space


def both(a: Any, b: Any) -> Any:
    """What two conditions on one parent allow together. Each is a list of values, or a lowest and a highest."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        lows, highs = ([end for end in ends if end is not None] for ends in zip(a, b, strict=True))
        return max(lows, default=None), min(highs, default=None)
    values, other = (a, b) if isinstance(a, list) else (b, a)
    if isinstance(other, list):
        return [value for value in values if value in other]
    low, high = other
    return [value for value in values if (low is None or low <= value) and (high is None or value <= high)]
