"""Times an ask through Optuna in mid-run, against GPSampler, and what the Python client adds to the server's work."""

import sys
import time
import warnings

import numpy as np

import with_kgopt
from problems import HARTMANN6
from report import duration, geometric_mean, print_tables

TRIALS, TIMED, SEEDS = 100, 8, 5


def asks(sampler: str, seed: int) -> list[tuple[float, float]]:
    """For each of the last asks of a run, its time, and the part of that outside kgopt's server."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    ours = with_kgopt.optuna_module()
    space = {f"x{i}": optuna.distributions.FloatDistribution(0, 1) for i in range(HARTMANN6.dim)}
    study = optuna.create_study(direction="maximize", sampler=ours.KGSampler(seed=seed))
    rng, times = np.random.default_rng(seed), []
    for number in range(TRIALS + TIMED):
        if number == TRIALS - 1 and sampler != "KGSampler":  # on the same trials, and warm from one earlier fit
            study.sampler = getattr(optuna.samplers, sampler)(seed=seed)
        start = time.perf_counter()
        trial = study.ask(space)
        seconds = time.perf_counter() - start
        times.append((seconds, seconds - sys.modules["kgopt._server"].server.seconds))
        study.tell(trial, HARTMANN6.value(list(trial.params.values())) + HARTMANN6.noise_sd * rng.standard_normal())
    return times[TRIALS:]


def main() -> None:
    runs = [[asks(name, seed) for name in ("KGSampler", "GPSampler", "RandomSampler")] for seed in range(1, SEEDS + 1)]
    ours, theirs, idle = (np.array([run[i] for run in runs]).reshape(-1, 2) for i in range(3))
    table = [
        ["Measure", "Result"],
        ["KGSampler", duration(geometric_mean(ours[:, 0]))],
        ["Of that, outside the server, Optuna's own work included (median)", duration(float(np.median(ours[:, 1])))],
        ["Optuna's own work: an ask of RandomSampler (median)", duration(float(np.median(idle[:, 0])))],
        ["GPSampler", duration(geometric_mean(theirs[:, 0]))],
    ]
    print_tables(f"An ask at {TRIALS} trials of noisy Hartmann-6, in geometric mean", table)


if __name__ == "__main__":
    main()
