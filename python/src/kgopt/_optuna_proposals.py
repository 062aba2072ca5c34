"""A running trial shows only the parameters suggested so far, so its whole proposal is kept in the storage."""

import json
import math
from collections.abc import Mapping
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial

from ._server import encode

KEY = "kgopt:proposal"
# Some storages limit the length of a system attribute.
PART = 1000


def store_proposal(study: Study, trial: FrozenTrial, proposal: Mapping[str, Any]) -> None:
    text = encode(proposal)
    for part in reversed(range(math.ceil(len(text) / PART))):  # part 0 tells a reader that all are there
        study._storage.set_trial_system_attr(trial._trial_id, f"{KEY}:{part}", text[part * PART : (part + 1) * PART])


def read_proposal(attributes: Mapping[str, Any]) -> dict[str, Any]:
    parts: list[str] = []
    while part := attributes.get(f"{KEY}:{len(parts)}"):
        parts.append(part)
    return dict(json.loads("".join(parts) or "{}"))
