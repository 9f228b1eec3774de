"""Runs under an MPI launcher."""

import atexit
import functools
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from . import _native

T = TypeVar("T")


@functools.cache
def join() -> tuple[int, int]:
    """Return this rank and the number of ranks. From then on, the others learn of it if this one ends."""
    try:
        place, process = _native.join(), os.getpid()
    except ValueError:
        # A script that catches this may well go on without MPI.
        atexit.register(lambda: _native.give_up() if hasattr(sys, "last_value") else None)
        raise
    # A forked child inherits the handler, but is no rank.
    atexit.register(lambda: _native.leave() if os.getpid() == process else None)
    return place


def works_with_others(mpi: bool | None, is_mesh: Callable[[], bool], has_folder: bool) -> bool:
    """Tell whether a run is one that all ranks make together.

    A script may give each rank its own runs on a line, so a common one needs a sign: a folder, and no
    mpi4py to deal runs out.
    """
    if mpi is False or _native.launched_as() is None:
        return False
    return (bool(mpi) or is_mesh() or (has_folder and "mpi4py.MPI" not in sys.modules)) and join()[1] > 1


def once(terms: str, work: Callable[[], T]) -> T:
    """Do the `work` on the first rank if all have the same `terms`, and give each its outcome."""
    if not _native.is_unanimous(terms):
        return work()
    rank, ranks = join()
    if rank > 0:
        theirs: T | BaseException = pickle.loads(_native.told(b""))
        if isinstance(theirs, BaseException):
            raise theirs
        return theirs
    told = pickle.dumps(RuntimeError("the run has failed on rank 0"))
    try:
        warnings.warn(f"a case in one dimension runs once, on the first of the {ranks} ranks", stacklevel=3)
        outcome = work()
        told = pickle.dumps(outcome)
        return outcome
    except (ValueError, RuntimeError, OSError, MemoryError, KeyboardInterrupt) as error:
        kind = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
        told = pickle.dumps(kind(str(error)))
        raise
    finally:
        _native.told(told)


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """Let a batch queue's signals stop a run as Ctrl-C does, unless the script has its own use for them."""
    is_main = threading.current_thread() is threading.main_thread()
    free = [
        own
        for own in (signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1)
        if is_main and signal.getsignal(own) == signal.SIG_DFL
    ]
    for own in free:
        signal.signal(own, signal.default_int_handler)
    try:
        yield
    finally:
        for own in free:
            signal.signal(own, signal.SIG_DFL)
