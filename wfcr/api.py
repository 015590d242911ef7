"""`solve`: the one way to run a method."""

import os

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.jobs.job import Job
from wfcr.result import Result


def solve(
    problem: Problem,
    method: Method | type[Method] | str = "exact",
    *,
    time_limit: float | None = 60,
    gap: float = 1e-4,
    threads: int | str = 1,
    seed: int = 0,
    iterations: int | None = None,
    start: object = None,
    warm_start: Method | str | None = None,
    out: str | os.PathLike[str] | None = None,
    verbose: bool = False,
    **options: Given,
) -> Result:
    """Find a layout for a problem, and with an exact method, prove how good it is.

    After Ctrl-C, an interrupted notebook cell or a solver's failure, the best layout so far is returned.

    Args:
        problem: From `wfcr.Problem` or `wfcr.read`.
        method: One of `wfcr.methods`, such as ``Vns(kmax=8)``; its name, such as ``"vns"``; or a
            `wfcr.Method` of your own. ``"exact"`` finds the cheapest layout and proves it.
        time_limit: Seconds for the whole job; None for no limit.
        gap: Stop once the layout is proved to be within this share of the cheapest.
        threads: Cores to use, or ``"all"``.
        seed: With one thread and an iteration limit that is reached in time, it fixes the result.
        iterations: Stop after so many; each method's ``iteration`` says what one is.
        start: A result, or any layout that `wfcr.evaluate` takes. One that breaks a rule serves as a draft.
        warm_start: A method that runs first, in at most a quarter of the time; ``"none"`` for none.
            By default the method's own choice, unless there is a ``start``.
        out: A ``.json`` file that always holds the best layout so far. If it held a better one,
            that is kept beside it as ``NAME.previous.json``.
        verbose: Show progress on standard error.
        **options: The method's options, such as ``kmax=8``; for exact, ``model``, ``checkpoint``,
            ``certificate`` and ``scheduler``.

    Returns:
        The result. Its ``status`` is optimal, feasible, infeasible (proved) or unknown.

    Raises:
        InputError: If an argument is wrong, or the method can't honour one of the problem's rules.

    Examples:
        >>> import wfcr
        >>> problem = wfcr.Problem([(0, 500), (0, 1000)], [(0, 0)], [(2, 100)])
        >>> result = wfcr.solve(problem, time_limit=10)
        >>> result.status, result.cost
        ('optimal', 100000.0)
    """
    job = Job(problem, method, options, time_limit, gap, threads, seed, iterations, start, warm_start)
    return job.run(out, verbose)
