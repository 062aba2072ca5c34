"""Whole runs under a noisy measured constraint: what does the final choice lose, if an infeasible one is worthless?"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import stats

from arena import against_better_rule, log_regrets
from arena_contenders import ask_kgopt
from arena_problems import Param
from cases import Array
from report import print_tables, progress
from store import Store, arguments

BUDGET = 40
NOISE_FRACTION = 0.02  # of each outcome's standard deviation over the square


@dataclass(frozen=True)
class Problem:
    """On the unit square. The first outcome is to be minimized, and the others to be at most zero."""

    outcomes: Callable[[Array, Array], list[Array]]
    best: float

    @cached_property
    def sample(self) -> Array:
        return np.array(self.outcomes(*np.random.default_rng(0).random((2, 20000))))

    @cached_property
    def noise_sds(self) -> Array:
        return np.asarray(NOISE_FRACTION * self.sample.std(axis=1))

    def measure(self, x: Array, rng: np.random.Generator) -> Array:
        return np.asarray(np.array(self.outcomes(*x)) + self.noise_sds * rng.standard_normal(len(self.noise_sds)))

    def regret(self, x: Array) -> float:
        """An infeasible choice counts as the worst point. A tenth of the noise is too little to matter."""
        value, *excesses = self.outcomes(*x)
        value = value if max(map(float, excesses)) <= 0 else self.sample[0].max()
        return float(f"{max(float(value) - self.best, 0) + 0.1 * self.noise_sds[0]:.4g}")


def new_branin(a: Array, b: Array) -> list[Array]:
    """Sasena (2002): feasible on three islands, where the Branin function is at most 5."""
    u, v = 15 * a - 5, 15 * b
    branin = (v - 5.1 / (4 * np.pi**2) * u**2 + 5 / np.pi * u - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(u) + 10
    return [-((u - 10) ** 2) - (v - 15) ** 2, branin - 5]


def gramacy(u: Array, v: Array) -> list[Array]:
    """Gramacy et al. (2016): a plane, cut by a wavy boundary and a circle."""
    return [u + v, 1.5 - u - 2 * v - 0.5 * np.sin(2 * np.pi * (u**2 - 2 * v)), u**2 + v**2 - 1.5]


PROBLEMS = {"new-branin": Problem(new_branin, -268.7885), "gramacy": Problem(gramacy, 0.599788)}


def kgopt(problem: Problem, seed: int, plain: bool = False) -> dict[str, Array]:
    rng = np.random.default_rng(seed)
    points: list[dict[str, float]] = []
    values: list[float] = []
    excesses: list[list[float]] = []
    params, count = [Param(name, "real", 0, 1) for name in "uv"], len(problem.noise_sds) - 1
    ask = partial(
        ask_kgopt, params, points=points, values=values, excesses=excesses, constraints=count, seed=seed, plain=plain
    )
    for _ in range(BUDGET):
        points.append(ask()["point"])
        value, *others = problem.measure(np.array([points[-1][name] for name in "uv"]), rng).tolist()
        values.append(value)
        excesses.append(others)
    best = ask(recommend=True)["point"]
    return {"model": np.array([best[name] for name in "uv"])}


def gp_sampler(problem: Problem, seed: int) -> dict[str, Array]:
    """Recommends the best trial that measured feasible, or the best by its models of those 95% likely to be."""
    import optuna
    import torch

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    sampler = optuna.samplers.GPSampler(seed=seed, constraints_func=lambda trial: trial.user_attrs["excesses"])
    study, rng, xs, ys = optuna.create_study(sampler=sampler), np.random.default_rng(seed), [], []
    for _ in range(BUDGET + 1):  # its models are private; one more ask fits them to all the data
        trial = study.ask()
        xs.append([trial.suggest_float(name, 0, 1) for name in "uv"])
        ys.append(problem.measure(np.array(xs[-1]), rng))
        trial.set_user_attr("excesses", ys[-1][1:].tolist())
        study.tell(trial, ys[-1][0])
    x, y = np.array(xs[:-1]), np.array(ys[:-1])

    def moments(model: "optuna._gp.gp.GPRegressor", column: Array) -> tuple[Array, Array]:
        mean, variance = (part.detach().numpy() for part in model.posterior(torch.tensor(x)))
        return column.mean() - column.std() * mean, column.std() * np.sqrt(variance)

    chance = np.ones(len(x))
    for model, column in zip(sampler._constraints_gprs_cache_list or [], y.T[1:], strict=True):
        chance *= stats.norm.cdf(0, *moments(model, column))
    means = moments((sampler._gprs_cache_list or [])[0], y[:, 0])[0]
    return {
        "observed": x[np.lexsort([y[:, 0], y[:, 1:].max(axis=1).clip(0)])[0]],
        "model": x[np.lexsort([means, -chance.clip(0, 0.95)])[0]],
    }


CONTENDERS: dict[str, Callable[[Problem, int], dict[str, Array]]] = {
    "kgopt": kgopt,
    "kgopt-plain": partial(kgopt, plain=True),
    "optuna-gp": gp_sampler,
}


def measure(store: Store, contender: str, seeds: int) -> None:
    store.resume(contender)
    done = {(row["problem"], row["seed"]) for row in store.rows(contender)}
    for seed in range(1, seeds + 1):
        progress(f"{contender}: seed {seed} of {seeds}")
        for name, problem in PROBLEMS.items():
            if (name, seed) not in done:
                regrets = {rule: problem.regret(x) for rule, x in CONTENDERS[contender](problem, seed).items()}
                store.append(contender, {"problem": name, "seed": seed, "regret": regrets})


def report(store: Store) -> None:
    table = [["Problem", "kgopt's regret", "Over the plain model's", "Over GPSampler's"]]
    for name in [*PROBLEMS, "all"]:
        ours, *others = ([row for row in store.rows(c) if name in ("all", row["problem"])] for c in CONTENDERS)
        typical = f"{np.exp(np.mean(list(log_regrets(ours, 'model').values()))):.3g}" if name in PROBLEMS else ""
        table.append([name, typical, *(against_better_rule(ours, rows) for rows in others)])
    print_tables("Regret in geometric mean, under the other's better rule", table, store.provenance(list(CONTENDERS)))


def main() -> None:
    parser = arguments(__doc__, list(CONTENDERS))
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    store = Store(options.results / "constraints")
    for contender in options.only:
        measure(store, contender, options.seeds)
    report(store)


if __name__ == "__main__":
    main()
