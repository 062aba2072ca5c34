import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ._errors import ExhaustedError, InvalidError
from ._progress import ProgressBar
from ._results import Prediction, Report, Suggestion, Trial, number, prediction
from ._server import encode, server
from ._space import Codecs, Space, is_missing, plain

# A number if there is one thing to measure, and otherwise the values by name. None or NaN is a failure.
Outcome = float | Mapping[str, float | None] | None


def listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def records(table: Any) -> list[Mapping[str, Any]]:
    """The rows of a pandas DataFrame, or of a list of dicts."""
    return list(table.to_dict("records") if hasattr(table, "to_dict") else table)


def finite_or_none(name: str, value: Any) -> float | None:
    if is_missing(value := plain(value)):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except TypeError:
        raise InvalidError(f"the value of {name!r} is {value!r}, which is no number") from None


class Study:
    """One optimization in progress. It is safe for threads, and can be pickled.

    Name the objectives with `maximize` and `minimize`, or give one `target`, as {"pH": 7}. `thresholds` has the
    worst value worth having of any of several. `constraints` are texts such as "seconds <= 60", and `rules` such as
    "a + b = 1". `data` is a table of past results. Further options are the keys of a study in docs/serve.md.
    """

    def __init__(
        self,
        space: Space,
        *,
        maximize: str | Sequence[str] = (),
        minimize: str | Sequence[str] = (),
        target: Mapping[str, float] | None = None,
        thresholds: Mapping[str, float] | None = None,
        constraints: str | Sequence[str] = (),
        rules: str | Sequence[str] = (),
        candidates: Any = None,
        data: Any = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        self._codecs, self._lock = Codecs.of(space), threading.RLock()
        self._trials: list[Trial] = []
        self._lines: list[str] = []  # the same as JSON
        self._pending: list[dict[str, Any]] = []  # in the server's terms
        objectives: list[dict[str, Any]] = [
            *({"name": name, "goal": "maximize"} for name in listed(maximize)),
            *({"name": name, "goal": "minimize"} for name in listed(minimize)),
            *({"name": name, "goal": "target", "target": value} for name, value in (target or {}).items()),
        ]
        self._names = {objective["name"]: objective["name"] for objective in objectives}
        if not objectives or any(name not in self._names for name in thresholds or {}):
            raise InvalidError('name each objective, as in maximize="yield", and give thresholds for those alone')
        definition = {
            "params": [codec.definition(self._codecs) for codec in self._codecs.values()],
            "objectives": [o | {"threshold": (thresholds or {}).get(o["name"])} for o in objectives],
            "constraints": listed(constraints),
            "rules": listed(rules),
            "candidates": None if candidates is None else [self._point_of(row) for row in records(candidates)],
        }
        self._definition = encode({**options, **definition, "seed": seed})
        self._measures: list[str] = self._call("status")["measures"]
        if data is not None:
            self.tell_table(data)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {key: list(v) if isinstance(v, list) else v for key, v in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def _call(self, method: str, **arguments: object) -> Any:
        with self._lock:
            return server.call(method, self._definition, self._lines, pending=self._pending, **arguments)

    def _point_of(self, row: Mapping[str, Any]) -> dict[str, Any]:
        return self._codecs.encode({name: row[name] for name in self._codecs if name in row})

    def _prediction(self, reply: Mapping[str, Any]) -> Prediction:
        return prediction(reply, self._codecs.decode(reply["params"]), self._names)

    @property
    def trials(self) -> list[Trial]:
        """In the order told."""
        return [Trial(dict(trial.params), dict(trial.values)) for trial in self._trials]

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The settings that were asked for, and neither told nor abandoned."""
        return [self._codecs.decode(point) for point in self._pending]

    def ask(self) -> Suggestion:
        """Returns the settings to evaluate next, which need not be good. Later ones allow for what they will teach."""
        return self.ask_batch(1)[0]

    def ask_batch(self, count: int) -> list[Suggestion]:
        """Returns settings to evaluate at the same time: fewer than count only if a finite space runs out."""
        with self._lock:
            suggestions = []
            for reply in self._call("ask", count=count):
                predicted = self._prediction(reply)
                new = Suggestion(predicted.params)
                new.prediction, new.reason, new.gain = predicted, reply["reason"], number(reply["gain"])
                suggestions.append(new)
            self._pending += [self._codecs.encode(new) for new in suggestions]
            return suggestions

    def tell(self, params: Mapping[str, Any], outcome: Outcome) -> None:
        """Records a result, at settings that need not have been asked for. None or NaN records a failure."""
        if not isinstance(outcome, Mapping):
            first = self._measures[0]
            if finite_or_none(first, outcome) is not None and len(self._measures) > 1:
                raise InvalidError(f"the study measures {self._measures}, so give the values in a dict")
            outcome = {first: outcome}
        self._record([(self._codecs.encode(params), outcome)])

    def tell_table(self, table: Any) -> None:
        """Records each row of a pandas DataFrame, or of a list of dicts. Other columns are left alone.

        A gap is an inactive parameter, an unmeasured constraint, or in an objective a failure.
        """
        rows = records(table)
        self._record([(self._point_of(row), {n: row[n] for n in self._measures if n in row}) for row in rows])

    def _record(self, results: Iterable[tuple[dict[str, Any], Mapping[str, Any]]]) -> None:
        told = [(point, {name: finite_or_none(name, v) for name, v in values.items()}) for point, values in results]
        lines = [encode({"params": point, "values": values}) for point, values in told]
        with self._lock:
            server.call("status", self._definition, self._lines + lines)  # refuses them before any is kept
            trials = [Trial(self._codecs.decode(p), {name: number(v) for name, v in vs.items()}) for p, vs in told]
            self._lines, self._trials = self._lines + lines, self._trials + trials
            for point, _ in told:
                if point in self._pending:
                    self._pending.remove(point)

    def add_pending(self, params: Mapping[str, Any]) -> None:
        """Declares that settings of your own are being evaluated."""
        point = self._codecs.encode(params)
        with self._lock:
            server.call("status", self._definition, self._lines, pending=[point])
            self._pending.append(point)

    def abandon(self, params: Mapping[str, Any]) -> None:
        """Declares that pending settings will get no result."""
        with self._lock:
            if (point := self._codecs.encode(params)) not in self._pending:
                raise InvalidError(f"{dict(params)} is not pending")
            self._pending.remove(point)

    def recommend(self) -> Prediction:
        """Returns the settings to choose if no more are evaluated. They need not have been tried."""
        return self._prediction(self._call("recommend"))

    def front(self, size: int | None = None) -> list[Prediction]:
        """Returns the settings that trade several objectives, from the best to the worst in the first."""
        return [self._prediction(reply) for reply in self._call("front", count=size)]

    def best_observed(self) -> Trial | None:
        """Returns the best measurement that met the constraints: under noise, mostly the luckiest."""
        index = self._call("status")["best_observed"]
        return None if index is None else self.trials[index]

    def predict(self, params: Mapping[str, Any]) -> Prediction:
        """Returns what the model believes of any settings."""
        return self._prediction(self._call("predict", points=[self._codecs.encode(params)])[0])

    def report(self, path: str | os.PathLike[str] | None = None) -> Report:
        """Returns a page on the recommendation, the model and what is left to gain, and writes it if given a path."""
        page = Report(self._call("report")["html"])
        if path is not None:
            Path(path).write_text(page.html, encoding="utf-8")
        return page

    def run(
        self,
        f: Callable[[dict[str, Any]], Outcome],
        budget: int,
        *,
        total_cost: float | None = None,
        progress: bool | None = None,
    ) -> None:
        """Asks, calls f with the settings and tells, until there are budget trials or total_cost is spent.

        An exception from f ends the run, and the study keeps the trials so far.
        """
        if not budget >= 1 or not (total_cost is None or total_cost > 0):
            raise InvalidError(f"the budget is {budget} and the total cost {total_cost}: both must be positive")

        def state() -> tuple[float, str]:
            status, count = self._call("status"), len(self._trials)
            done, text = count / budget, f"{count}/{budget}"
            if total_cost:
                done, text = max(done, status["spent"] / total_cost), f"cost {status['spent']:.4g}/{total_cost:g}"
            if status["best_observed"] is not None and len(self._names) == 1:
                text += f", best {self._trials[status['best_observed']].values[self._measures[0]]:.5g}"
            return done, text

        done, text = state()
        bar = ProgressBar(progress, done)
        try:
            while done < 1:
                bar.draw(done, text)
                try:
                    params = self.ask()
                except ExhaustedError:  # every point is known, which is a fine end
                    break
                try:
                    self.tell(params, f(dict(params)))
                except BaseException:
                    if params in self.pending:
                        self.abandon(params)
                    raise
                done, text = state()
            bar.draw(1, text)
        finally:
            bar.close()
