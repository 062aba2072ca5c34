"""The arena on real data: reaction screens in batches, tables of trained networks, and YAHPO Gym's surrogates.

The family `short`, of BBOB functions with 20 evaluations, is there for its intervals.
"""

import re
from pathlib import Path

import arena
import published
from store import Store, arguments

ROUNDS = {"kgopt": 5, "optuna-gp": 2, "optuna-tpe": 5, "random": 5}


def main() -> None:
    parser = arguments(__doc__, list(ROUNDS))
    parser.add_argument("--data", type=Path, help="the folder of published tables and surrogates")
    parser.add_argument("--problems", default="", help="measure those that match this expression, as family/name")
    parser.add_argument("--rounds", type=int, help="of seeds")
    parser.add_argument("--by-problem", action="store_true", help="report each problem, not each family")
    options = parser.parse_args()
    if options.only and options.data is None:
        parser.error("measuring needs --data")
    store = Store(options.results / "practice")
    for contender in options.only:
        problems = {
            name: b for name, b in published.catalogue(options.data).items() if re.search(options.problems, name)
        }
        arena.measure(store, contender, problems, options.rounds or ROUNDS[contender])
    arena.report(store, options.by_problem, apart="short")


if __name__ == "__main__":
    main()
