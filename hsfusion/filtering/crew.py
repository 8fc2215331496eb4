"""Threads for the filter's passes, with a count of the work and a way to stop it."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor


class Crew:
    """No result depends on the number of threads."""

    def __init__(self, threads: int, show: Callable[[int], None] = lambda _: None) -> None:
        self.threads, self.show = threads, show
        self.done, self.stopped = 0, False

    def tick(self) -> None:
        """Compiled code cannot be interrupted, so long work calls this between its pieces."""
        if self.stopped:
            raise CancelledError
        self.done += 1
        self.show(self.done)

    def map(self, task: Callable, jobs: Sequence) -> list:
        """The result of each job, in order."""
        if min(self.threads, len(jobs)) < 2:
            return list(map(task, jobs))
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(task, jobs))
            except BaseException:
                self.stopped = True
                raise
