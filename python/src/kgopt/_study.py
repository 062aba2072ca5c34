import json
import math
import os
import re
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, overload

from ._definition import listed, objectives_of, with_objectives
from ._errors import ExhaustedError, InvalidError, NoDataError, warn
from ._files import File, infer, pass_on_notes, read_attachments, replace_file
from ._knowledge import Known, as_block, attachments, is_declared, is_today, with_contexts
from ._pending import drifts, without_told
from ._progress import ProgressBar
from ._results import Prediction, Report, Suggestion, Trial, Verdict, number, prediction
from ._rows import as_mapping, finite_or_none, is_blank, is_column, is_series, measured, records
from ._server import encode, server
from ._space import Codecs, Param, Space, plain
from ._study_file import path_beside, read_study_file, write_study_file
from ._table import Table
from ._wording import in_python_terms

# A number if there is one thing to measure, and otherwise the values by name. None or NaN is a failure.
Outcome = float | Mapping[str, Any] | None
# What a row without a result is.
Blank = Literal["failed", "pending"]
Point = dict[str, Any]  # in the server's terms
Told = tuple[Point, Mapping[str, Any], Sequence[str]]  # with its outcome and its unmeasured objectives

GOALS = {"maximize", "minimize", "target"}
READ_BY_COLUMN = {"cost", "noise_name", "blocks", "earlier", "descriptors"}

# Failures in a row after which a run gives up, as `kgopt run` does: before any success, and after one.
PATIENCE_UNPROVEN, PATIENCE_PROVEN = 5, 20


def is_pending(blank: Blank) -> bool:
    if blank not in ("failed", "pending"):
        raise InvalidError(f'blank is {blank!r}: choose "failed" or "pending"')
    return blank == "pending"


def as_cell(extra: Any) -> float | str:
    """A number that a float would change is written as a text."""
    is_number = type(extra := plain(extra)) in (int, float) and abs(extra) < 2**53
    return extra if is_number else "" if is_blank(extra) else str(extra)


class Study:
    """One optimization in progress. It is safe for threads, and can be pickled.

    Name the objectives with `maximize`, `minimize` and `target`, which is as {"pH": 7}. `thresholds` has the
    worst value worth having of any of several. `constraints` are texts such as "seconds <= 60", and `rules` such as
    "a + b = 1". `data` is a table of past results, and `blank` says what its rows without a result are. Without a
    space, the table's other columns are the parameters, but for those in `ignore`. Further options are the keys of a
    study in docs/serve.md. `noise` and `noise_name` may be dicts, by objective.

    `forbidden` has texts such as "solvent = thf and T > 66", `at_most` such as "2 of a, b, c", and `same` the names
    of the parameters that a batch shares.

    `context` has the present value of each condition that is recorded and not chosen. `blocks` names keys of an
    outcome, such as "day", whose shifts are taken out. `earlier` has other studies, tables or paths, in a list or by
    name. `descriptors` has for a parameter a table, a path or a dict with a row of numbers for each choice.
    """

    def __init__(
        self,
        space: Space | None = None,
        *,
        maximize: str | Sequence[str] = (),
        minimize: str | Sequence[str] = (),
        target: Mapping[str, float] | None = None,
        thresholds: Mapping[str, float] | None = None,
        constraints: str | Sequence[str] = (),
        rules: str | Sequence[str] = (),
        forbidden: str | Sequence[str] = (),
        at_most: str | Sequence[str] = (),
        same: str | Sequence[str] = (),
        context: Mapping[str, Any] | None = None,
        blocks: str | Sequence[str] = (),
        earlier: Any = None,
        descriptors: Mapping[str, Any] | None = None,
        candidates: Any = None,
        data: Any = None,
        blank: Blank = "failed",
        ignore: str | Sequence[str] = (),
        seed: int = 0,
        **options: Any,
    ) -> None:
        self._lock = threading.RLock()
        self._trials: list[Trial] = []
        self._lines: list[str] = []  # the same as JSON
        self._pending: list[Point] = []
        objectives = objectives_of(maximize, minimize, target) or options.get("objectives") or []
        self._names = {objective["name"]: objective["name"] for objective in objectives}
        definition = with_objectives(options, objectives, thresholds)
        definition |= {"constraints": listed(constraints), "rules": listed(rules), "seed": seed}
        lists = {"forbidden": forbidden, "at_most": at_most, "same": same, "blocks": blocks}
        definition |= {key: listed(texts) for key, texts in lists.items() if texts}
        self._blocks, self._context = listed(blocks), dict(as_mapping(context or {}))
        self._codecs = with_contexts(Codecs() if space is None else Codecs.of(space), self._context)
        if self._context:
            definition["context"] = self._encoded_context(self._context)
        failing = [] if is_pending(blank) else list(self._names)
        pool, reading = None if candidates is None else records(candidates), None
        attached, known = dict[str, Any](), earlier
        if not isinstance(earlier, Known):
            attached, known = attachments(earlier, descriptors, self._codecs, failing), None
        if space is None:
            if data is None and "earlier" not in attached:
                raise InvalidError("give a space, or data to infer it from")
            source = data if isinstance(data, File) else records([] if data is None else data)
            space, reading = infer(source, definition, failing, listed(ignore), pool, attached)
            print(f"kgopt: assuming space={space}", file=sys.stderr)
            self._codecs, known = with_contexts(Codecs.of(space), self._context), Known.of(reading)
        definition["params"] = [c.definition(self._codecs) for c in self._codecs.values() if is_declared(c)]
        if attached and known is None:
            pass_on_notes(attached_reading := read_attachments(definition, attached))
            known = Known.of(attached_reading)
        if known is not None:
            known.add_to(definition)
        definition["candidates"] = None if pool is None else [self._without_context(row) for row in pool]
        self._definition = encode(definition)
        self._measures: list[str] = self._call("status")["measures"]
        if reading is not None:
            self._take(reading, self._codecs.encode)
        elif isinstance(data, File):
            self._take(data.read(self._definition), lambda point: self._codecs.encode(self._codecs.decode(point)))
        elif data is not None:
            self.tell_table(data, blank=blank)

    @classmethod
    def from_csv(
        cls,
        path: str | os.PathLike[str],
        space: Space | None = None,
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        **options: Any,
    ) -> "Study":
        """Reads a CSV file or a workbook as the command line does. The options are those of a `Study`.

        Given neither a space nor an objective, it goes by the study file beside the data.
        """
        described = space is not None or options.keys() & GOALS or sheet or encoding or decimal
        if not described and path_beside(Path(path)).exists():
            return cls.from_study_file(path, **options)
        return cls(space, data=File(Path(path), sheet, encoding, decimal), **options)

    @classmethod
    def from_study_file(cls, path: str | os.PathLike[str], **options: Any) -> "Study":
        """Opens the study that `kgopt init` or `to_study_file` wrote for the data at path, with that data's rows.

        The data need not exist yet. Options such as seed and context override the file's, but not those that decide
        which columns are read, as an objective does. The table [run] is for the command line alone.
        """
        if fixed := options.keys() & {*GOALS, "space", "data", "ignore", "constraints", *READ_BY_COLUMN}:
            raise InvalidError(f"{min(fixed)} decides how the rows are read, so the study file must say it: edit it")
        saved = read_study_file(Path(path), options)
        study = cls(saved.space, **saved.options)
        study._take(saved.reading, study._codecs.encode)
        return study

    def to_study_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Writes the space, the objectives and the options beside the data at path, and returns where.

        With `to_csv(path)`, the command line then needs no flags. Choices are written as their texts.
        """
        return write_study_file(Path(path), self._definition, overwrite)

    def _take(self, reading: Mapping[str, Any], point_of: Callable[[Point], Point]) -> None:
        pass_on_notes(reading)
        results = [
            (point_of(t["params"]), t["values"] | t["extras"] | t.get("blocks", {}), t.get("unmeasured", []))
            for t in reading["trials"]
        ]
        self._record(results, [point_of(point) for point in reading["pending"]])

    def to_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Writes the trials and the pending settings as a file for the command line.

        A file that has rows or columns which the study lacks is replaced only with overwrite.
        """
        file = File(Path(path))
        with self._lock:
            if not overwrite and file.path.exists() and (loss := self._loss_in_replacing(file)):
                raise InvalidError(f"{loss}; choose another path, or pass overwrite=True")
            lines = [
                encode(json.loads(line) | {"extras": self._cells(trial.extras)})
                for line, trial in zip(self._lines, self._trials, strict=True)
            ]
            replace_file(file.path, server.call("csv", self._definition, lines, pending=self._pending)["csv"])

    def _cells(self, extras: Mapping[str, Any]) -> dict[str, float | str]:
        return {str(name): as_cell(value) for name, value in extras.items() if name not in self._blocks}

    def _loss_in_replacing(self, file: File) -> str:
        def identity(trial: Mapping[str, Any]) -> tuple[Any, ...]:
            return tuple(trial["values"].get(name) for name in self._measures)

        try:
            reading = file.read(self._definition)
        except InvalidError as error:
            return f"{file.path} is no file of this study ({error})"
        own = [json.loads(line) for line in self._lines]
        results = Counter(map(identity, reading["trials"])) - Counter(map(identity, own))
        pending = without_told(self._codecs, reading["pending"], [*self._pending, *(trial["params"] for trial in own)])
        if lost := results.total() + len(pending) + reading["left_out"]:
            return f"the study lacks {lost} of the rows of {file.path}"
        columns = {name for trial in reading["trials"] for name in trial["extras"]}
        columns -= {str(name) for trial in self._trials for name in trial.extras}
        return f"the study lacks the column {min(columns)!r} of {file.path}" if columns else ""

    def __repr__(self) -> str:
        goals = {"maximize": "maximize {name}", "minimize": "minimize {name}", "target": "{name} = {target}"}
        definition = json.loads(self._definition)
        aims = [goals[o["goal"]].format(**o) for o in definition["objectives"]] + definition["constraints"]
        counts = f"trials: {len(self._trials)}, failed: {sum(map(self._failed, self._trials))}"
        return f"<Study: {', '.join(aims)}; over {', '.join(self._codecs)}; {counts}, pending: {len(self._pending)}>"

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {key: list(v) if isinstance(v, list) else v for key, v in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_blocks": [], "_context": {}} | state, _lock=threading.RLock())

    def _call(self, method: str, **arguments: object) -> Any:
        with self._lock:
            return server.call(method, self._definition, self._lines, pending=self._pending, **arguments)

    def _point_of(self, row: Mapping[str, Any]) -> Point:
        cells = {name: codec.from_cell(row[name]) for name, codec in self._codecs.items() if name in row}
        return self._codecs.encode(self._context | cells)

    def _without_context(self, row: Mapping[str, Any]) -> Point:
        return {name: value for name, value in self._point_of(row).items() if name not in self._context}

    def _encoded_context(self, context: Mapping[str, Any]) -> Point:
        encoded = self._codecs.encode(context)
        if missing := context.keys() - encoded.keys():
            raise InvalidError(f"the context {min(missing)!r} needs a value")
        return encoded | {name: value for name, value in context.items() if is_today(value)}

    def _point(self, params: Any) -> Point:
        """A row of a table may have other columns, but in a dict another name is a slip."""
        given = as_mapping(params)
        return self._point_of(given) if is_series(params) else self._codecs.encode({**self._context, **given})

    def _prediction(self, reply: Mapping[str, Any]) -> Prediction:
        return prediction(reply, self._codecs.decode(reply["params"]), self._names)

    def _failed(self, trial: Trial) -> bool:
        return any(is_blank(trial.values.get(name)) for name in self._names if name not in trial.unmeasured)

    def _is_own(self, trial: Trial) -> bool:
        """One with another choice of context belongs to an earlier campaign."""
        if not self._context:
            return True
        then, now = self._codecs.encode(trial.params), self._codecs.encode(self._context)
        return all(drifts(value) or then[name] == value for name, value in now.items())

    def _awaits_objectives(self, trial: Trial) -> bool:
        return self._names.keys() <= set(trial.unmeasured)

    @property
    def space(self) -> dict[str, Param]:
        """As given or inferred."""
        return {name: codec.param for name, codec in self._codecs.items() if is_declared(codec)}

    @property
    def context(self) -> Mapping[str, Any]:
        """The conditions that hold now. Assign a dict to change some of them: earlier trials keep their own."""
        return MappingProxyType(self._context)

    @context.setter
    def context(self, changes: Mapping[str, Any]) -> None:
        with self._lock:
            if unknown := as_mapping(changes).keys() - self._context.keys():
                raise InvalidError(f"{min(unknown)!r} is none of the study's contexts {list(self._context)}")
            context = {**self._context, **changes}
            definition = encode(json.loads(self._definition) | {"context": self._encoded_context(context)})
            server.call("status", definition, self._lines, pending=self._pending)  # before it is kept
            self._context, self._definition = context, definition

    @property
    def trials(self) -> Table[Trial]:
        """In the order told."""
        copies = (Trial(dict(t.params), dict(t.values), dict(t.extras), t.unmeasured) for t in self._trials)
        return Table(copies, self._codecs)

    @property
    def pending(self) -> Table[dict[str, Any]]:
        """The settings that were asked for, and neither told nor abandoned."""
        return Table(map(self._codecs.decode, self._pending), self._codecs)

    def ask(self) -> Suggestion:
        """Returns the settings to evaluate next, which need not be good. Later ones allow for what they will teach."""
        return self.ask_batch(1)[0]

    def ask_batch(self, count: int) -> Table[Suggestion]:
        """Returns settings to evaluate at the same time: fewer than count only if a finite space runs out."""
        with self._lock:
            suggestions = Table[Suggestion]([], self._codecs)
            for reply in self._call("ask", count=count):
                predicted = self._prediction(reply)
                new = Suggestion(predicted.params)
                new.prediction, new.reason, new.gain = predicted, reply["reason"], number(reply["gain"])
                suggestions.append(new)
            self._pending += [self._codecs.encode(new) for new in suggestions]
            return suggestions

    def tell(self, params: Mapping[str, Any], outcome: Outcome, *, unmeasured: str | Sequence[str] = ()) -> None:
        """Records a result, at settings that need not have been asked for. None or NaN records a failure.

        Further keys of the outcome are kept as the trial's `extras`. Beside them, a constraint that was not measured
        must be given as None, so that a misspelt name is an error. `unmeasured` names objectives that have no value
        this time. If it names all, the point stays pending, and its full result later takes this one's place.

        The result ends the pending point that its settings were rounded from, if no real number moved by more than 5%
        of its range. The model takes the settings as told.
        """
        if isinstance(outcome, Mapping) or is_series(outcome):
            values = as_mapping(outcome)
        else:
            first = self._measures[0]
            if finite_or_none(first, outcome) is not None and len(self._measures) > 1:
                raise InvalidError(f"the study measures {self._measures}, so give the values in a dict")
            values = {first: outcome}
        absent = listed(unmeasured)
        if not any(name in values and is_blank(values[name]) for name in self._names if name not in absent):
            self._check_names({**dict.fromkeys(absent), **values})
        recorded = {name: values[name] for name in self._context if name in values}  # as measured during the trial
        self._record([(self._point(params) | self._codecs.encode(recorded), values, absent)])

    def tell_table(self, table: Any, *, blank: Blank = "failed") -> None:
        """Records each row of a pandas or polars DataFrame, a dict of lists or a list of dicts.

        A gap in an objective is what `blank` says, and in a constraint it was not measured. A row with a gap in an
        active parameter is left out, with a warning. Other columns are kept as `extras`.
        """
        rows, as_pending = records(table), is_pending(blank)
        if rows:
            self._check_names(dict.fromkeys(name for row in rows for name in row))
        results, pending = [], []
        for point, row in self._without_gaps(rows):
            absent = [name for name in self._names if as_pending and is_blank(row.get(name))]
            values = {name: measured(row[name]) for name in self._measures if name in row}
            if len(absent) == len(self._names):
                pending.append(point)
                if not self._has_constraint(values):
                    continue
            extras = {name: plain(cell) for name, cell in row.items() if not is_blank(cell)}
            results.append((point, extras | values, absent))
        self._record(results, pending)

    def _has_constraint(self, values: Mapping[str, Any]) -> bool:
        limited = {
            re.split("[<>≤≥]=?[^<>≤≥]*$", text)[0].strip() for text in json.loads(self._definition)["constraints"]
        }
        return any(isinstance(plain(values.get(name)), int | float) and math.isfinite(values[name]) for name in limited)

    def _check_names(self, given: Mapping[str, Any]) -> None:
        """A value that is absent beside one of an unknown name is most likely misspelt."""
        unknown = [name for name in given if name not in {*self._measures, *self._codecs, *self._blocks}]
        for name in self._measures:
            alike = [other for other in self._codecs if other.casefold() == name.casefold()]
            if name not in given and alike:
                raise InvalidError(f"there is no value for {name!r}; to limit the parameter {alike[0]!r}, use rules=")
            if name not in given and unknown:
                nearest = get_close_matches(name, map(str, unknown), 1, 0)[0]
                raise InvalidError(
                    f'there is a value for "{nearest}" and none for "{name}": correct the name, or give None for '
                    f'"{name}" if it was not measured'
                )

    def _without_gaps(self, rows: Sequence[Mapping[str, Any]]) -> list[tuple[Point, Mapping[str, Any]]]:
        """Returns the rows with their points. Only the server knows which parameters are active."""
        points = [self._point_of(row) for row in rows]
        doubtful = [i for i, row in enumerate(rows) if any(n in row and n not in points[i] for n in self._codecs)]
        filled = server.call("nearest", self._definition, [], points=[points[i] for i in doubtful]) if doubtful else []
        gaps = {}
        for i, full in zip(doubtful, filled, strict=True):
            if names := [name for name, value in full.items() if value is not None and name not in points[i]]:
                gaps[i] = names[0]
        if gaps:
            first = min(gaps)
            warn(f"row {first} has no value for {gaps[first]!r}; {len(gaps)} of the {len(rows)} rows left out for gaps")
        return [(points[i], row) for i, row in enumerate(rows) if i not in gaps]

    def _record(self, results: Iterable[Told], pending: Sequence[Point] = ()) -> None:
        lines, trials, finished, begun = [], [], list[Point](), list[Point]()
        for point, outcome, unmeasured in results:
            values = {name: finite_or_none(name, outcome[name]) for name in self._measures if name in outcome}
            extras = {name: v for name, v in outcome.items() if name not in values and name not in self._codecs}
            blocks = {kind: as_block(outcome[kind]) for kind in self._blocks if not is_blank(outcome.get(kind))}
            optional = {key: given for key, given in [("unmeasured", unmeasured), ("blocks", blocks)] if given}
            lines.append(encode({"params": point, "values": values} | optional))
            trials.append((point, {name: number(v) for name, v in values.items()}, extras, tuple(unmeasured)))
            (begun if self._names.keys() <= set(unmeasured) else finished).append(point)
        with self._lock:
            kept = self._not_superseded([*finished, *begun])
            lines = [self._lines[i] for i in kept] + lines
            server.call("status", self._definition, lines, pending=pending)  # before any is kept
            new = [
                Trial(self._codecs.decode(point), values, extras, absent) for point, values, extras, absent in trials
            ]
            self._lines, self._trials = lines, [self._trials[i] for i in kept] + new
            waiting = [*pending, *without_told(self._codecs, begun, pending)]
            # A row that is still blank takes the place of the pending point that it stands for.
            self._pending = without_told(self._codecs, self._pending, [*finished, *waiting]) + waiting

    def _not_superseded(self, told: Sequence[Point]) -> list[int]:
        """The indices of the trials, but for those that had only constraints and are now told again."""
        begun = {i: self._codecs.encode(t.params) for i, t in enumerate(self._trials) if self._awaits_objectives(t)}
        still = {id(point) for point in without_told(self._codecs, list(begun.values()), told)}
        return [i for i in range(len(self._trials)) if i not in begun or id(begun[i]) in still]

    def add_pending(self, params: Mapping[str, Any]) -> None:
        """Declares that settings of your own are being evaluated."""
        point = self._point(params)
        with self._lock:
            server.call("status", self._definition, self._lines, pending=[point])
            self._pending.append(point)

    def abandon(self, params: Mapping[str, Any]) -> None:
        """Declares that pending settings will get no result."""
        with self._lock:
            remaining = without_told(self._codecs, self._pending, [self._point(params)])
            if len(remaining) == len(self._pending):
                raise InvalidError(f"{dict(params)} is not pending")
            self._pending = remaining

    def recommend(self) -> Prediction:
        """Returns the settings to choose if no more are evaluated. They need not have been tried."""
        return self._prediction(self._final("recommend"))

    def front(self, size: int | None = None) -> Table[Prediction]:
        """Returns the settings that trade several objectives, from the best to the worst in the first."""
        return Table(map(self._prediction, self._final("front", count=size)), self._codecs)

    def _final(self, method: str, **arguments: object) -> Any:
        reply = self._call(method, **arguments)
        for warning in (reply[0] if isinstance(reply, list) else reply)["warnings"]:
            warn(in_python_terms(warning))
        for name in [*self._measures, *self._blocks]:
            if all(is_blank(trial.values.get(name, trial.extras.get(name))) for trial in self._trials):
                warn(f"no trial has a value for {name!r}, so the answer takes no account of it")
        return reply

    def importance(self, objective: str | None = None) -> dict[str, float] | None:
        """Returns each parameter's total Sobol index under the model of an objective, by default the first.

        It is None if the model predicts no better than the average does.
        """
        name = next(iter(self._names)) if objective is None else objective
        if name not in self._names:
            raise InvalidError(f"{name!r} is none of the objectives {list(self._names)}")
        indices = self._call("importance")[name]
        return None if indices is None else {p: float(indices[p]) for p in self._codecs if p not in self._context}

    def trust(self) -> dict[str, float]:
        """Returns each earlier campaign's fitted correlation with this study, from -1 to 1."""
        return {name: float(trust) for name, trust in self._call("model")["trust"].items()}

    def shifts(self) -> dict[str, dict[str, float]]:
        """Returns how far each block of each kind lies above an average one, in the first objective."""
        return self._of_blocks("shifts")

    def shift_sds(self) -> dict[str, dict[str, float]]:
        """Returns the standard deviation of each of the `shifts`."""
        return self._of_blocks("shift_sds")

    def _of_blocks(self, key: str) -> dict[str, dict[str, float]]:
        kinds = self._call("model")[key]
        return {kind: {block: float(value) for block, value in own.items()} for kind, own in kinds.items()}

    def likelihoods(self) -> dict[str, str]:
        """Returns the kind that each result was taken for: "real", "bounded", "counts" or "binary"."""
        return dict(self._call("model")["likelihoods"])

    def worthwhile(self) -> Verdict:
        """Tells whether one more evaluation, or one unit of cost, is expected to gain the study's `worth`."""
        reply = self._call("worthwhile")
        return Verdict(reply["worthwhile"], number(reply["gain"]))

    def best_observed(self) -> Trial | None:
        """Returns the best measurement that met the constraints: under noise, mostly the luckiest.

        A sentinel or a diverged run is never the best.
        """
        index = self._call("status")["best_observed"]
        return None if index is None else self.trials[index]

    @overload
    def predict(self, params: Mapping[str, list[Any]] | Sequence[Mapping[str, Any]]) -> Table[Prediction]: ...  # type: ignore[overload-overlap]
    @overload
    def predict(self, params: Mapping[str, object]) -> Prediction: ...
    @overload
    def predict(self, params: Any) -> Any: ...
    def predict(self, params: Any) -> Any:
        """Returns what the model believes of any settings: of a dict or a Series, or of each row of a table."""
        if is_series(params) or (isinstance(params, Mapping) and not self._has_columns(params)):
            return self._prediction(self._call("predict", points=[self._point(params)])[0])
        replies = self._call("predict", points=[self._point_of(row) for row in records(params)])
        index = getattr(params, "index", None) if hasattr(params, "columns") else None
        return Table(map(self._prediction, replies), self._codecs, index)

    def _has_columns(self, params: Mapping[str, Any]) -> bool:
        """A list may also be one of a parameter's choices."""
        return any(is_column(params.get(name)) and not codec.has(params[name]) for name, codec in self._codecs.items())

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

        Trials so far count towards both, unless their context is another choice. The run also ends after 20 failures
        in a row, with a warning, or after 5 if no trial has succeeded, with a NoDataError. An exception from f ends it
        too. The study keeps the trials so far. With the option `worth`, it ends once no evaluation is worth that, and
        says so on standard error. A progress bar shows on a terminal and in a notebook, or as `progress` says.
        """
        if not budget >= 1 or not (total_cost is None or total_cost > 0):
            raise InvalidError(f"the budget is {budget} and the total cost {total_cost}: both must be positive")

        def state() -> tuple[float, str]:
            status, count = self._call("status"), sum(map(self._is_own, self._trials))
            done, text = count / budget, f"{count}/{budget}"
            if total_cost:
                done, text = max(done, status["spent"] / total_cost), f"cost {status['spent']:.4g}/{total_cost:g}"
            if status["best_observed"] is not None and len(self._names) == 1:
                text += f", best {self._trials[status['best_observed']].values[self._measures[0]]:.5g}"
            return done, text

        done, text = state()
        if done >= 1:
            warn(f"the function is not called, since the study's earlier trials have spent the budget: {text}")
        bar, failures, why = ProgressBar(progress, done), 0, ""
        has_worth = json.loads(self._definition).get("worth")
        try:
            while done < 1:
                bar.draw(done, text)
                why = self._call("worthwhile")["why"] if has_worth else ""
                if why:
                    break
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
                failures = failures + 1 if self._failed(self._trials[-1]) else 0
                if done < 1 and self._gives_up(failures):
                    break
            bar.draw(1, text)
        finally:
            bar.close()
        if why:
            print(f"kgopt: stopping after {len(self._trials)}: {why}", file=sys.stderr)

    def _gives_up(self, failures: int) -> bool:
        cause = f"stopping early: the function gave None or NaN {failures} times in a row"
        if failures >= PATIENCE_UNPROVEN and all(map(self._failed, self._trials)):
            raise NoDataError(f"{cause}, and no trial has succeeded; does it return its result?")
        if failures >= PATIENCE_PROVEN:
            warn(cause)
        return failures >= PATIENCE_PROVEN
