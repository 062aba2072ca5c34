"""Optuna's GPSampler with its defaults, timed in mid-run."""

import time

import optuna

from cases import Case, Result

optuna.logging.set_verbosity(optuna.logging.WARNING)


def suggest(case: Case, seed: int) -> Result:
    """Times a fit and a suggestion. The sampler starts from its last fit, so it first fits all rows but one."""
    space = {
        f"x{i}": optuna.distributions.FloatDistribution(low, high)
        for i, (low, high) in enumerate(zip(case["lower"], case["upper"], strict=True))
    }
    *earlier, last = [
        optuna.trial.create_trial(params=dict(zip(space, x, strict=True)), distributions=space, value=y)
        for x, y in zip(case["x"], case["y"], strict=True)
    ]
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.GPSampler(seed=seed))
    study.add_trials(earlier)
    study.tell(study.ask(space), state=optuna.trial.TrialState.FAIL)
    study.add_trial(last)
    start = time.perf_counter()
    trial = study.ask(space)
    return Result(name=case["name"], x=[trial.params[name] for name in space], seconds=time.perf_counter() - start)
