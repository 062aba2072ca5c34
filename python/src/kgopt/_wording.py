"""The server's messages in Python's terms."""

import re
import shlex

ARGUMENTS = {
    "param": "space=",
    "active": "when=",
    "require": "rules=",
    "forbid": "forbidden=",
    "block": "blocks=",
    "constraint": "constraints=",
    "ordered": "ordered=True",
    "keep-outliers": "keep_outliers=True",
}
OPTIONS = (
    "device, front_size, hyperparameters, initial_points, keep_outliers, kernel, method, no_priors, noise, plain, "
    "real_at_low, restarts, size, solver, threads, worth"
)
TYPES = {"string": "a text", "number": "a number", "bool": "True or False", "array": "a list", "object": "a dict"}

# The library's options, in Go's spelling.
FIELDS = (
    "AtMost|Candidates|Context|Cost|Device|Fidelity|"
    "Hyperparameters|InitialPoints|Lengthscales|Mean|Noise|NoiseVariance|NoPriors|"
    "RealAtLow|Restarts|SignalVariance|Threads|Worth"
)

WORD = r"""(?:'[^']*'|\\'|[^\s',;)])+"""  # as a shell takes it
QUOTED = r'"(?:[^"\\]|\\.)*"'


def flags_as_argument(match: re.Match[str]) -> str:
    values = shlex.split(match[0])[1::2]
    return f"{ARGUMENTS.get(match[1], match[1] + '=')}{values[0] if len(values) == 1 else values!r}"


def flag_as_argument(match: re.Match[str]) -> str:
    if match[1] is None:  # the user's own text
        return match[0]
    return ARGUMENTS.get(match[1], match[1].replace("-", "_") + "=")


def field_as_argument(match: re.Match[str]) -> str:
    return match[0] if match[1] is None else re.sub(r"(?<=.)([A-Z])", r"_\1", match[1]).lower()


def in_python_terms(message: str) -> str:
    if unknown := re.fullmatch(f"the study: json: unknown field ({QUOTED})", message):
        return f"there is no option {unknown[1]}; beside the named arguments there are {OPTIONS}"
    if wrong := re.fullmatch(r'.*"(?:\w+\.)*(\w+)" cannot be this JSON (\w+) ?(.*)', message):
        return f"{wrong[1]} cannot be {wrong[3] or TYPES.get(wrong[2], wrong[2])}"
    message = re.sub(rf"--(ignore|require|decimal) {WORD}(?: --\1 {WORD})*", flags_as_argument, message)
    message = re.sub(r"--candidates \S.*", "candidates=", message)
    message = re.sub(rf"{QUOTED}|--([a-z][a-z-]+)", flag_as_argument, message)
    message = re.sub(r"Minimize, Target and (.*) Objectives", r"\1 several objectives", message)
    message = message.replace(", and will in the results;", ", and will be left out;")  # a study has no such columns
    message = re.sub(
        r"^Objectives has (\d+), .* and (\d+);.*", r"there are \1 objectives, above the limit of \2", message
    )
    return re.sub(rf"{QUOTED}|\b(?:Options\.)?({FIELDS})\b", field_as_argument, message)
