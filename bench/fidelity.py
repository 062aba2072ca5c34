"""Whole runs at equal total cost, where a cheaper approximation can be measured: against the top fidelity alone, and
against BoTorch's qMultiFidelityKnowledgeGradient."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

import problems as classics
from arena import ratio
from arena_contenders import ask_kgopt
from arena_problems import Param
from cases import Array
from report import duration, print_tables, progress
from store import Row, Store, arguments

FIXED_COST = 0.1  # of an evaluation at fidelity 0; one at fidelity 1 costs 1


@dataclass(frozen=True)
class Problem:
    """To minimize on the unit cube. The last coordinate of what is measured is the fidelity."""

    dim: int
    measure: Callable[[Array, np.random.Generator], float]
    regret: Callable[[Array], float]
    slack: float
    total_cost: float


def cost(x: Array) -> float:
    return float(FIXED_COST + (1 - FIXED_COST) * x[-1])


def hartmann(x: Array) -> float:
    """Augmented as Wu et al. (2019) have it: the first well is shallower at a low fidelity."""
    distances = (classics.HARTMANN_CURVATURES * (x[:-1] - classics.HARTMANN_CENTRES) ** 2).sum(axis=1)
    depths = classics.HARTMANN_DEPTHS - [0.1 * (1 - x[-1]), 0, 0, 0]
    return float(classics.HARTMANN6.maximum - np.exp(-distances) @ depths)


def branin(x: Array) -> float:
    """Augmented likewise: the valley bends less at a low fidelity."""
    u, v = 15 * x[0] - 5, 15 * x[1]
    valley = v - (5.1 / (4 * np.pi**2) - 0.1 * (1 - x[2])) * u**2 + 5 / np.pi * u - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(u) + 10 + classics.BRANIN.maximum)


def misleading(x: Array) -> float:
    """Hartmann-6 at the top, and its mirror image at the bottom."""
    return float(x[-1] * hartmann(np.append(x[:-1], 1)) + (1 - x[-1]) * hartmann(np.append(1 - x[:-1], 1)))


def noisy(f: Callable[[Array], float], like: classics.Problem, total_cost: float) -> Problem:
    sd = like.noise_sd
    return Problem(like.dim, lambda x, rng: f(x) + sd * rng.normal(), lambda x: f(np.append(x, 1)), sd / 10, total_cost)


@cache
def digits() -> tuple[Array, Array]:
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    return images, labels


def svc_error(x: Array, rng: np.random.Generator) -> float:
    """A support vector machine's error on digits, by C and gamma, trained on 100 to 1,000 images."""
    from sklearn.svm import SVC

    images, labels = digits()
    order = rng.permutation(len(labels))
    train, test = order[: round(1000 * cost(x))], order[1000:]
    model = SVC(C=10 ** (7 * x[0] - 3), gamma=10 ** (7 * x[1] - 6)).fit(images[train] / 16, labels[train])
    return float(np.mean(model.predict(images[test] / 16) != labels[test]))


def svc_regret(x: Array) -> float:
    """Against the best of a grid, over six fixed splits."""
    return max(float(np.mean([svc_error(np.append(x, 1), np.random.default_rng(s)) for s in range(6)])) - SVC_BEST, 0)


SVC_BEST = 0.01066

PROBLEMS = {
    "branin": noisy(branin, classics.BRANIN, 15),
    "svc": Problem(2, svc_error, svc_regret, 0.001, 12),
    "hartmann-6": noisy(hartmann, classics.HARTMANN6, 30),
    "misleading": noisy(misleading, classics.HARTMANN6, 30),
}
# BoTorch's runs are as long as its tutorial's, since a round takes half a minute. kgopt then gets what it has spent.
BOTORCH_ROUNDS = 6
FAIR = ["branin", "svc", "hartmann-6"]


# The recommendation, the seconds that each suggestion took after the initial design, and the total cost.
Run = tuple[Array, list[float], float]


def kgopt(problem: Problem, seed: int, top_only: bool = False) -> Run:
    names, rng = [f"x{i}" for i in range(problem.dim + (not top_only))], np.random.default_rng(seed)
    points: list[dict[str, float]] = []
    values: list[float] = []
    fidelity: dict[str, object] = {} if top_only else {"fidelity": names[-1], "fixedCost": FIXED_COST}
    ask = partial(ask_kgopt, [Param(n, "real", 0, 1) for n in names], points=points, values=values, seed=seed)
    spent, seconds = 0.0, []
    while spent < problem.total_cost:
        start = time.perf_counter()
        reply = ask(**fidelity)
        if reply["led"]:
            seconds.append(time.perf_counter() - start)
        points.append(reply["point"])
        x = np.array([points[-1].get(f"x{i}", 1) for i in range(problem.dim + 1)])
        values.append(problem.measure(x, rng))
        spent += cost(x)
    best = ask(recommend=True, **fidelity)["point"]
    return np.array([best[f"x{i}"] for i in range(problem.dim)]), seconds, spent


def botorch(problem: Problem, seed: int) -> Run:
    """With the settings of its tutorial, which asks for four points at once. Each has a quarter of the time."""
    import torch
    from botorch import acquisition as acq
    from botorch.acquisition.utils import project_to_target_fidelity
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import AffineFidelityCostModel, SingleTaskMultiFidelityGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood
    from linear_operator.utils.errors import NotPSDError

    warnings.simplefilter("ignore")
    torch.manual_seed(seed)
    d, rng = problem.dim, np.random.default_rng(seed)
    bounds = torch.tensor([[0.0] * (d + 1), [1.0] * (d + 1)], dtype=torch.double)
    xs = list(np.random.default_rng([seed, 1]).random((2 * (d + 2), d + 1)))
    ys = [problem.measure(x, rng) for x in xs]
    seconds: list[float] = []
    while True:
        start = time.process_time()
        model = SingleTaskMultiFidelityGP(torch.tensor(np.array(xs)), -torch.tensor(np.c_[ys]), data_fidelities=[d])
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        top = acq.FixedFeatureAcquisitionFunction(acq.PosteriorMean(model), d + 1, [d], [1])
        best, value = optimize_acqf(top, bounds[:, :-1], 1, 10, 1024, {"batch_limit": 10, "maxiter": 200})
        if len(xs) == 2 * (d + 2) + 4 * BOTORCH_ROUNDS:
            return best[0].numpy(), seconds, sum(map(cost, xs))
        kg = acq.qMultiFidelityKnowledgeGradient(
            model,
            num_fantasies=128,
            current_value=value,
            cost_aware_utility=acq.InverseCostWeightedUtility(AffineFidelityCostModel({d: 1 - FIXED_COST}, FIXED_COST)),
            project=partial(project_to_target_fidelity, target_fidelities={d: 1.0}, d=d + 1),
        )
        try:
            batch = optimize_acqf(kg, bounds, 4, 10, 512, {"batch_limit": 5, "maxiter": 200})[0].numpy()
            seconds.append((time.process_time() - start) / 4)
        except NotPSDError:
            progress("BoTorch's covariance is not positive definite, so this round is random")
            batch = rng.random((4, d + 1))
        xs += list(batch)
        ys += [problem.measure(x, rng) for x in batch]


CONTENDERS: dict[str, Callable[[Problem, int], Run]] = {
    "kgopt": kgopt,
    "kgopt-top-only": partial(kgopt, top_only=True),
    "botorch": botorch,
    "kgopt-beside-botorch": kgopt,
}


def measure(store: Store, contender: str, seeds: int) -> None:
    store.resume(contender)
    done = {(row["problem"], row["seed"]) for row in store.rows(contender)}
    problems = {(name, seed): problem for seed in range(1, seeds + 1) for name, problem in PROBLEMS.items()}
    if contender == "botorch":
        problems = {run: problem for run, problem in problems.items() if run[0] in FAIR}
    elif contender == "kgopt-beside-botorch":
        spent_in = {(row["problem"], row["seed"]): row["spent"] for row in store.rows("botorch")}
        problems = {run: replace(PROBLEMS[run[0]], total_cost=spent) for run, spent in spent_in.items()}
    for (name, seed), problem in problems.items():
        if (name, seed) not in done:
            progress(f"{contender}: {name}, seed {seed}")
            best, seconds, spent = CONTENDERS[contender](problem, seed)
            row = {"regret": problem.regret(best) + problem.slack, "seconds": np.median(seconds), "spent": spent}
            store.append(contender, {"problem": name, "seed": seed} | {k: float(f"{v:.4g}") for k, v in row.items()})


def logs(rows: list[Row], names: list[str], key: str) -> dict[tuple[str, int], float]:
    return {(row["problem"], row["seed"]): np.log(row[key]) for row in rows if row["problem"] in names}


def report(store: Store) -> None:
    ours, top, peer, beside = (store.rows(contender) for contender in CONTENDERS)
    table = [["Problem", "Regret", "Over the top fidelity's", "Over BoTorch's", "A suggestion", "BoTorch's over ours"]]
    for label, names in [*((name, [name]) for name in PROBLEMS), ("all but misleading", FAIR)]:
        regrets, seconds = logs(ours, names, "regret"), logs(ours, names, "seconds")
        if regrets:
            typical, wait = (float(np.exp(np.mean(list(values.values())))) for values in (regrets, seconds))
            pairs = [(ours, top), (beside, peer)]
            against = [ratio(logs(a, names, "regret"), logs(b, names, "regret"))[1] for a, b in pairs]
            speedup = ratio(logs(peer, names, "seconds"), logs(beside, names, "seconds"))[0]
            table.append([label, f"{typical:.3g}", *against, duration(wait), f"{speedup:,.0f}" if speedup else ""])
    print_tables("kgopt at equal total cost, in geometric means", table, store.provenance(list(CONTENDERS)))


def main() -> None:
    parser = arguments(__doc__, list(CONTENDERS))
    parser.add_argument("--seeds", type=int, help="default: 20, and 3 for BoTorch")
    options = parser.parse_args()
    store = Store(options.results / "fidelity")
    for contender in options.only:
        measure(store, contender, options.seeds or (3 if contender == "botorch" else 20))
    report(store)


if __name__ == "__main__":
    main()
