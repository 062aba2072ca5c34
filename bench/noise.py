"""The arena under heavy noise: normal, regional, skewed, counted, and pass or fail."""

import arena
from noise_problems import catalogue
from store import Store, arguments

ROUNDS = {"kgopt": 4, "kgopt-plain": 2, "optuna-gp": 2, "optuna-tpe": 4, "random": 4}


def main() -> None:
    parser = arguments(__doc__, list(ROUNDS))
    parser.add_argument("--rounds", type=int, help="of seeds")
    options = parser.parse_args()
    store = Store(options.results / "noise")
    for contender in options.only:
        arena.measure(store, contender, catalogue(), options.rounds or ROUNDS[contender])
    arena.report(store, by_problem=False)


if __name__ == "__main__":
    main()
