"""Time of an ask through Optuna in mid-run, against GPSampler's on the same trials of noisy Hartmann-6."""

import sys
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import with_kgopt
from problems import HARTMANN6
from report import duration, geometric_mean, print_tables, with_interval
from store import Row, Store, arguments

CONTENDERS = ["kgopt", "optuna"]
LEVELS = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]


@dataclass(frozen=True)
class Scenario:
    label: str
    trials: int = 100
    # The asks that are timed span whole periods of kgopt's fits. GPSampler answers every so many of them.
    asks: int = 16
    rival_every: int = 4
    seeds: int = 4
    choices: bool = False
    objectives: int = 1
    constrained: bool = False
    running: int = 0


SCENARIOS = {
    "plain": Scenario("100 trials"),
    "choices": Scenario("Only choices", choices=True),
    "objectives": Scenario("Two objectives", objectives=2),
    "constraint": Scenario("A constraint", constrained=True),
    "running": Scenario("8 trials running", running=8),
    "long": Scenario("1,000 trials", trials=1000, asks=64, rival_every=32, seeds=2),
}
# kgopt chooses at most so many of the trials before the timed ones. The earlier ones are random.
LED = 100


def clock() -> float:
    """On Linux, the processor time of this process and of kgopt's server, which other work hardly affects."""
    if sys.platform != "linux":
        return time.perf_counter()
    with_kgopt.optuna_module()
    server = sys.modules["kgopt._server"].server.process
    return time.process_time() + (time.clock_gettime(~server.pid << 3 | 2) if server else 0)  # clock_getcpuclockid


class Run:
    """A study that kgopt leads."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        warnings.simplefilter("ignore")
        self.optuna, self.scenario, self.rng = optuna, scenario, np.random.default_rng(seed)
        kinds = optuna.distributions
        axis = kinds.CategoricalDistribution(LEVELS) if scenario.choices else kinds.FloatDistribution(0, 1)
        self.space = {f"x{i}": axis for i in range(HARTMANN6.dim)}
        self.directions = ["maximize"] * scenario.objectives
        self.study = optuna.create_study(directions=self.directions, sampler=optuna.samplers.RandomSampler(seed))
        self.waiting: list[Any] = []
        for _ in range(scenario.trials - LED):
            self.advance()
        self.study.sampler = with_kgopt.optuna_module().KGSampler(seed=seed)
        for _ in range(LED + scenario.running):
            self.advance()
        self.rival = optuna.samplers.GPSampler(seed=seed)

    def advance(self) -> float:
        """Asks for a trial and finishes the oldest. Returns the time of the ask."""
        start = clock()
        self.waiting.append(self.study.ask(self.space))
        seconds = clock() - start
        if len(self.waiting) > self.scenario.running:
            trial = self.waiting.pop(0)
            x = list(trial.params.values())
            noise = HARTMANN6.noise_sd * self.rng.standard_normal(2)
            value, size = HARTMANN6.value(x) + noise[0], float(np.linalg.norm(x)) + noise[1]
            if self.scenario.constrained:
                trial.set_constraint("size", size - 1)
            self.study.tell(trial, [value, size][: self.scenario.objectives])
        return seconds

    def ask_rival(self) -> float:
        """Times GPSampler on a copy of the study. It starts from its last fit."""
        copy = self.optuna.create_study(directions=self.directions, sampler=self.rival)
        copy.add_trials(self.study.trials)
        start = clock()
        copy.ask(self.space)
        return clock() - start


def measure(name: str, seed: int, contenders: list[str]) -> dict[str, Row]:
    scenario = SCENARIOS[name]
    run, seconds = Run(scenario, seed), dict[str, list[float]](kgopt=[], optuna=[])
    for ask in range(scenario.asks):
        # The rival's ask before each timed one leaves it a fit to all trials but the last, as in a run of its own.
        if "optuna" in contenders and ask % scenario.rival_every < 2:
            taken = run.ask_rival()
            seconds["optuna"] += [taken] * (ask % scenario.rival_every)
        seconds["kgopt"].append(run.advance())
    return {who: {"scenario": name, "seed": seed, "seconds": seconds[who]} for who in contenders}


def report(store: Store) -> None:
    table = [["Study", "KGSampler", "GPSampler", "Times faster"]]
    for name, scenario in SCENARIOS.items():
        ours, theirs = (
            np.array([np.mean(row["seconds"]) for row in store.rows(who) if row["scenario"] == name])
            for who in CONTENDERS
        )
        if len(ours) == len(theirs) > 0:
            typical = [duration(geometric_mean(seconds)) for seconds in (ours, theirs)]
            table.append([scenario.label, *typical, with_interval(theirs / ours)])
    print_tables("The mean time of an ask through Optuna", table, store.provenance(CONTENDERS))


def main() -> None:
    parser = arguments(__doc__, CONTENDERS)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    options = parser.parse_args()
    store = Store(options.results / "sampler")
    if options.only:
        seeds = [(name, seed) for name in options.scenarios for seed in range(1, SCENARIOS[name].seeds + 1)]
        runs = [measure(name, seed, options.only) for name, seed in seeds]
        for who in options.only:
            kept = [row for row in store.rows(who) if row["scenario"] not in options.scenarios]
            store.replace(who, kept + [run[who] for run in runs])
    report(store)


if __name__ == "__main__":
    main()
