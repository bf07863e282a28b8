"""Calls a function in a process of its own.

That is for the few large inputs on which a library would hold the interpreter's lock for long, or take much
memory. It costs about a second, and can be stopped at any moment.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

from cellfate._installation import OBJECTS_PER_COLLECTION
from core.budget import Budget, checkpoint, current_budget
from core.errors import ComputationFailed
from schemas.faults import InvalidInput

_Value = TypeVar("_Value")


def call_apart(function: Callable[[], _Value]) -> _Value:
    """The function, such as a `partial`, and its value must be fit for pickle."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    pipe, ended = subprocess.PIPE, threading.Event()
    # In a session of its own, so that Ctrl-C reaches it only through its budget.
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)
    threading.Thread(target=_watch, args=(child, current_budget(), ended), daemon=True).start()
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        pickle.dump(function, child.stdin)
        child.stdin.flush()
        value, faults, failure = pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        checkpoint()
        if (status := child.wait()) > 0:
            raise RuntimeError("The work met a fault in its own process.") from None
        raise ComputationFailed(f"The work was ended by signal {-status}. It may need more memory.") from None
    finally:
        ended.set()
        child.kill()
        with suppress(OSError):
            child.__exit__(None, None, None)
    if faults:
        raise InvalidInput(faults)
    if failure:
        raise failure
    return cast(_Value, value)


def _watch(child: "subprocess.Popen[bytes]", budget: Budget, ended: threading.Event) -> None:
    while not ended.wait(0.05):
        if budget.stop_flag[0] or budget.share_spent > 1:
            child.kill()


def _answer() -> None:
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    with open(os.dup(1), "wb") as output:
        # Whatever a library prints must not get into the answer.
        os.dup2(2, 1)
        function = pickle.load(sys.stdin.buffer)
        try:
            with Budget().entered():
                pickle.dump((function(), None, None), output)
        except InvalidInput as error:
            pickle.dump((None, error.faults, None), output)
        except ComputationFailed as error:
            pickle.dump((None, None, error), output)


if __name__ == "__main__":
    _answer()
