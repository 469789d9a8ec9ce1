"""The process that does budgeted work. It ends with its parent, and by itself if a task outlives its budget."""

import faulthandler
import os
import pickle
import signal
import sys
import threading
from queue import SimpleQueue
from typing import Any

from symcop.core.errors import SymcopError

OVERRUN = 2.0  # the parent stops a late task; this backstop serves when the parent itself was killed


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    requests: SimpleQueue[tuple[float, bytes]] = SimpleQueue()

    def send(kind: str, content: Any = None) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    send("ready")
    while True:
        seconds, request = requests.get()
        faulthandler.dump_traceback_later(seconds + OVERRUN, exit=True)
        try:
            task, arguments = pickle.loads(request)
            for result in task(*arguments):
                send("result", pickle.dumps(result))
        except SymcopError as error:
            send("refusal", error)
        except Exception as error:  # noqa: BLE001 - whatever SymPy raises, the caller keeps the open form and is told
            send("failure", f"{type(error).__name__}: {error}")
        else:
            send("done")
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    serve()
