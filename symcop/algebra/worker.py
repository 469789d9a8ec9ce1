"""The process that does budgeted work. It ends with its parent, and by itself once a task has spent its budget."""

import faulthandler
import gc
import os
import pickle
import signal
import threading
import time
from importlib import import_module
from typing import Any, BinaryIO

from symcop.algebra import budget
from symcop.core.errors import SymcopError

OVERRUN = 2.0  # the parent stops a task that is stuck; this backstop serves when the parent itself was killed
ENGINES = ("symcop.algebra.integral", "symcop.algebra.inverse", "symcop.algebra.series", "symcop.algebra.tidy")


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    gc.disable()  # modules make no garbage, and searching them for it is a fifth of the start-up
    for name in ENGINES:
        import_module(name)
    gc.freeze()
    gc.set_threshold(50_000)  # expressions are many and hold few cycles
    gc.enable()
    requests, replies = _private_streams()
    replies.write(b"\n" + budget.GREETING)
    replies.flush()

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, pickle.dumps(content), time.process_time() - start), replies)
        replies.flush()

    # Only this thread reads, and only between tasks: on Windows, loading NumPy deadlocks beside a pending read.
    while requests.peek(1):  # type: ignore[attr-defined]
        seconds, pickled_task, pickled_arguments = pickle.load(requests)
        start = time.process_time()
        try:
            task = pickle.loads(pickled_task)  # which may import, and that is not charged
            start = time.process_time()
            faulthandler.dump_traceback_later(budget.longest_wait(seconds) + OVERRUN, exit=True, file=2)
            with budget.ending_after(seconds):
                for result in task(*pickle.loads(pickled_arguments)):
                    send("result", result)
        except SymcopError as error:
            send("refusal", error)
        except Exception as error:  # noqa: BLE001 - whatever SymPy raises, the caller keeps the open form and is told
            send("failure", f"{type(error).__name__}: {error}")
        else:
            send("done", None)
        faulthandler.cancel_dump_traceback_later()


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """The pipes to the parent, taken out of the reach of anything that prints or reads."""
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard in (0, 1, 2):
        os.dup2(nowhere, standard)
    return streams


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    serve()
    os._exit(0)  # there is nothing to save, and tearing SymPy down takes time
