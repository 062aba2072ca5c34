"""Importing this refuses an Optuna that is too old, before anything else of it is imported."""

import optuna

OLDEST = 5

if int(optuna.__version__.partition(".")[0]) < OLDEST:
    raise ImportError(
        f"kgopt.optuna needs Optuna {OLDEST} or later, and this is {optuna.__version__}: pip install --upgrade optuna"
    )
