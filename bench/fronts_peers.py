"""The peers with several objectives. Each recommends in three ways, and is judged by its best."""

import time
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cases import Array
from fronts_problems import BUDGET, FRONT_SIZE, Problem, Run

if TYPE_CHECKING:
    from botorch.models import ModelListGP


def undominated(values: Array) -> NDArray[np.bool_]:
    from optuna.study._multi_objective import _is_pareto_front

    return np.asarray(_is_pareto_front(values, assume_unique_lexsorted=False))


def recommend(problem: Problem, x: Array, y: Array, predict: Callable[[Array], Array]) -> dict[str, Array]:
    """The measured front, the trials on the predicted front, and the predicted front over the whole space."""
    from optuna._hypervolume.hssp import _solve_hssp

    rng = np.random.default_rng(0)
    pool = np.vstack([x, rng.random((2000, problem.dim))])
    for radius in np.geomspace(0.2, 0.01, 12):  # evolve the predicted front
        pool = pool[undominated(predict(pool))]
        pool = pool[rng.permutation(len(pool))[:600]]
        children = pool[rng.integers(len(pool), size=600)]
        children = children + radius * rng.standard_normal(children.shape) * (rng.random(children.shape) < 0.5)
        pool = np.vstack([pool, children.clip(0, 1)])
    means = predict(pool)
    kept = np.flatnonzero(undominated(means) & (means < problem.reference).all(axis=1))
    if len(kept) > FRONT_SIZE:
        kept = _solve_hssp(means[kept], kept, FRONT_SIZE, problem.reference)
    return {"observed": x[undominated(y)], "trials": x[undominated(predict(x))], "model": pool[kept]}


def gp_sampler(problem: Problem, seed: int) -> Run:
    import optuna
    import torch

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    space: dict[str, Any] = {f"x{i}": optuna.distributions.FloatDistribution(0, 1) for i in range(problem.dim)}
    sampler = optuna.samplers.GPSampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * len(problem.reference), sampler=sampler)
    rng, xs, ys, seconds = np.random.default_rng(seed), [], [], []
    for _ in range(BUDGET):
        start = time.process_time()
        trial = study.ask(space)
        seconds.append(time.process_time() - start)
        xs.append([trial.params[name] for name in space])
        ys.append(problem.measure(np.array(xs[-1:]), rng)[0])
        study.tell(trial, ys[-1].tolist())
    study.ask(space)  # its models are private; one more ask fits them to all the data
    y = np.array(ys)

    def predict(x: Array) -> Array:
        standard = [model.posterior(torch.tensor(x))[0].detach().numpy() for model in sampler._gprs_cache_list]
        return np.asarray(y.mean(axis=0) - y.std(axis=0) * np.array(standard).T)

    return recommend(problem, np.array(xs), y, predict), seconds[10:]


def fit(x: Array, y: Array) -> "ModelListGP":
    import torch
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import ModelListGP, SingleTaskGP
    from gpytorch.mlls import SumMarginalLogLikelihood

    model = ModelListGP(*(SingleTaskGP(torch.tensor(x), -torch.tensor(column)[:, None]) for column in y.T))
    fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
    return model


def begin(problem: Problem, seed: int, count: int) -> tuple[Any, Array, Array, np.random.Generator]:
    import torch
    from botorch.utils.sampling import draw_sobol_samples

    warnings.simplefilter("ignore")
    torch.manual_seed(seed)
    bounds = torch.tensor([[0.0] * problem.dim, [1.0] * problem.dim], dtype=torch.double)
    x, rng = draw_sobol_samples(bounds, count, 1, seed=seed)[:, 0].numpy(), np.random.default_rng(seed)
    return bounds, x, problem.measure(x, rng), rng


def nehvi(problem: Problem, seed: int) -> Run:
    """With the settings of BoTorch's tutorial, a point at a time. Like the others, it is not told the noise."""
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler

    (bounds, x, y, rng), seconds = begin(problem, seed, 2 * (problem.dim + 1)), []
    while len(x) < BUDGET:
        start = time.process_time()
        acquisition = qLogNoisyExpectedHypervolumeImprovement(
            fit(x, y),
            (-problem.reference).tolist(),
            torch.tensor(x),
            sampler=SobolQMCNormalSampler(torch.Size([128])),
            prune_baseline=True,
        )
        point = optimize_acqf(acquisition, bounds, 1, 10, 512, {"batch_limit": 5, "maxiter": 200})[0].numpy()
        seconds.append(time.process_time() - start)
        x, y = np.vstack([x, point]), np.vstack([y, problem.measure(point, rng)])
    model = fit(x, y)

    def predict(points: Array) -> Array:
        with torch.no_grad():
            return np.vstack([-model.posterior(part).mean.numpy() for part in torch.tensor(points).split(200)])

    return recommend(problem, x, y, predict), seconds


def time_hvkg(problem: Problem, seed: int) -> Run:
    """One suggestion in the middle of a run, with the settings of BoTorch's tutorial: too slow for whole runs."""
    import torch
    from botorch.acquisition.multi_objective import hypervolume_knowledge_gradient as hvkg
    from botorch.optim import optimize_acqf

    bounds, x, y, _ = begin(problem, seed, 25)
    start, reference, model = time.process_time(), -torch.tensor(problem.reference), fit(x, y)
    value = hvkg._get_hv_value_function(model, reference, use_posterior_mean=True)
    _, current = optimize_acqf(value, bounds, 10, 20, 1024, {"batch_limit": 5})
    acquisition = hvkg.qHypervolumeKnowledgeGradient(model, reference, 8, 10, current_value=current)
    optimize_acqf(acquisition, bounds, 1, 1, 512, {"batch_limit": 5})
    return {}, [time.process_time() - start]
