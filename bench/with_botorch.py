"""BoTorch, set up as in its tutorials "closed_loop_botorch_only" and "one_shot_kg"."""

import time

import torch
from botorch.acquisition import (
    AcquisitionFunction,
    LogExpectedImprovement,
    qKnowledgeGradient,
    qLogNoisyExpectedImprovement,
)
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.constraints import Positive
from gpytorch.kernels import RBFKernel, ScaleKernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.mlls import ExactMarginalLogLikelihood

from cases import Case, Result

# Restarts and raw samples for optimize_acqf.
TUTORIAL_EFFORT = (10, 512)
README_EFFORT = (5, 20)

NEI_SAMPLES = 256
# The class's default. The tutorial takes 128, which is slower.
FANTASIES = 64
# qKnowledgeGradient screens its raw samples fastest so many at a time. The others do so all at once, the default.
KG_OPTIONS = {"init_batch_limit": 16}


def tensor(values: object) -> torch.Tensor:
    return torch.tensor(values, dtype=torch.double)


def bounds(case: Case) -> torch.Tensor:
    return tensor([case["lower"], case["upper"]])


def fitted_model(case: Case) -> SingleTaskGP:
    unit_cube = Normalize(d=len(case["lower"]), bounds=bounds(case))
    model = SingleTaskGP(tensor(case["x"]), tensor(case["y"])[:, None], input_transform=unit_cube)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def given_model(case: Case) -> SingleTaskGP:
    given = case["model"]
    if given["kernel"] != "rbf":
        raise ValueError(f"{case['name']}: only the kernel rbf is set up, not {given['kernel']}")
    kernel = RBFKernel(ard_num_dims=len(case["lower"])).double()
    kernel.lengthscale = tensor(given["lengthscales"])
    if given["signal_variance"] != 1:  # The wrapper costs time, and BoTorch's default model has none.
        kernel = ScaleKernel(kernel).double()
        kernel.outputscale = tensor(given["signal_variance"])
    likelihood = GaussianLikelihood(noise_constraint=Positive()).double()
    likelihood.noise = tensor(given["noise_variance"])
    model = SingleTaskGP(
        tensor(case["x"]),
        tensor(case["y"])[:, None],
        likelihood=likelihood,
        covar_module=kernel,
        outcome_transform=None,
    )
    model.mean_module.constant = tensor(given["prior_mean"])
    return model.eval().requires_grad_(False)


def log_ei(model: SingleTaskGP, case: Case) -> AcquisitionFunction:
    return LogExpectedImprovement(model, best_f=tensor(max(case["y"])))


def q_log_nei(model: SingleTaskGP, case: Case) -> AcquisitionFunction:
    sampler = SobolQMCNormalSampler(torch.Size([NEI_SAMPLES]))
    return qLogNoisyExpectedImprovement(model, X_baseline=tensor(case["x"]), sampler=sampler)


def q_kg(model: SingleTaskGP, _: Case) -> AcquisitionFunction:
    return qKnowledgeGradient(model, num_fantasies=FANTASIES)


CONTENDERS = {
    "botorch-logei": (log_ei, TUTORIAL_EFFORT),
    "botorch-logei-readme": (log_ei, README_EFFORT),
    "botorch-qlognei": (q_log_nei, TUTORIAL_EFFORT),
    "botorch-qkg": (q_kg, TUTORIAL_EFFORT),
}


def maximize(acquisition: AcquisitionFunction, case: Case, effort: tuple[int, int]) -> list[float]:
    restarts, raw_samples = effort
    options = KG_OPTIONS if isinstance(acquisition, qKnowledgeGradient) else None
    best, _ = optimize_acqf(acquisition, bounds(case), 1, restarts, raw_samples, options)
    x: list[float] = best[0].tolist()
    return x


def suggest(contender: str, case: Case, seed: int) -> Result:
    acquisition, effort = CONTENDERS[contender]
    torch.manual_seed(seed)
    start = time.perf_counter()
    model = given_model(case) if "model" in case else fitted_model(case)
    x = maximize(acquisition(model, case), case, effort)
    return Result(name=case["name"], x=x, seconds=time.perf_counter() - start)
