import sys
import time


class ProgressBar:
    """A line on standard error. By default it shows on a terminal and in a notebook."""

    WIDTH = 20

    def __init__(self, shown: bool | None, done: float) -> None:
        attended = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.shown = attended if shown is None else shown
        self.began, self.inherited, self.length = time.monotonic(), done, 0

    def draw(self, done: float, status: str) -> None:
        """done is the share of the run, from 0 to 1."""
        if not self.shown:
            return
        if self.inherited < done < 1:
            status += f", {(time.monotonic() - self.began) * (1 - done) / (done - self.inherited):.0f} s left"
        line = f"[{'#' * int(self.WIDTH * min(done, 1)):<{self.WIDTH}}] {status}"
        print(f"\r{line:<{self.length}}", end="", file=sys.stderr, flush=True)
        self.length = len(line)

    def close(self) -> None:
        if self.length:
            print(file=sys.stderr)
