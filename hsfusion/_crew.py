"""Threads for a fit, with a count of the work and a way to stop it."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

import numba


class Crew:
    """No result depends on the number of threads."""

    def __init__(self, threads: int | None, show: Callable[[int], object] = lambda _: None) -> None:
        self.threads, self.show = threads or numba.config.NUMBA_NUM_THREADS, show
        self.done, self.stopped = 0, False

    def tick(self, done: int = 1) -> None:
        """Compiled code cannot be interrupted, so long work calls this between its pieces."""
        if self.stopped:
            raise CancelledError
        self.done += done
        self.show(self.done)

    def alone(self) -> "Crew":
        """For a job that is one of many: it has no threads, and its work is counted here."""
        return Crew(1, lambda _: self.tick())

    def map(self, task: Callable, jobs: Sequence) -> list:
        """The result of each job, in order."""
        if min(self.threads, len(jobs)) < 2:
            return list(map(task, jobs))
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                futures = [pool.submit(task, job) for job in jobs]
                pending = set(futures)
                while pending:  # on Windows, Ctrl-C cannot end a wait that has no timeout
                    done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                return [future.result() for future in futures]
            except BaseException:
                self.stopped = True
                pool.shutdown(wait=False, cancel_futures=True)
                raise
