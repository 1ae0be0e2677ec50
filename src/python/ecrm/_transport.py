"""Two ways to have a request served: by the library in this process, or by a worker process that holds it."""

import contextlib
import ctypes
import json
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import ModelError, refusal
from ._functions import Function, answer
from ._library import FOLDER, load_library
from ._progress import Progress

Message = dict[str, Any]
POLL_MILLISECONDS = 50

# What a job has after a wait, and so what can be read.
PROGRESS, REPLY, QUESTION = range(3)


def _address(array: object) -> Message | int:
    if isinstance(array, Function):
        return array.number
    if not isinstance(array, np.ndarray):
        raise TypeError(f"a {type(array).__name__} cannot be passed to ecrm")
    return {"$address": array.__array_interface__["data"][0], "length": array.size}


_ENCODER = json.JSONEncoder(default=_address, ensure_ascii=False)


def _encoded(request: object) -> bytes:
    text = _ENCODER.encode(request)
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        near = text[max(0, error.start - 20) : error.end + 20]
        raise refusal("E001", f"a text is not valid Unicode, near {near!a}") from None


def _copied(found: Message) -> object:
    if not isinstance(found.get("$address"), int):
        return found
    array = np.empty(found["length"], found["type"])
    ctypes.memmove(array.__array_interface__["data"][0], found["$address"], array.nbytes)
    return array


class InProcess:
    """The work runs on the library's own threads. This one waits in short spells, so Python still sees Ctrl-C."""

    def __init__(self) -> None:
        self._library = load_library()
        self._library.ecrm_warm()
        self._decode = json.JSONDecoder(object_hook=_copied).decode
        self._unfinished: dict[int, Message] = {}

    def exchange(
        self,
        request: Message,
        is_brief: bool,
        is_unwanted: Callable[[], bool] | None = None,
        ask: Callable[[Message], list[str]] = answer,
    ) -> Message:
        library, text, progress = self._library, _encoded(request), Progress()
        job = library.ecrm_start(text, len(text), is_brief)
        try:
            while (news := library.ecrm_wait(job, POLL_MILLISECONDS)) != REPLY:
                if news == QUESTION:
                    actions = _encoded(ask(json.loads(library.ecrm_read(job, QUESTION))))
                    library.ecrm_answer(job, actions, len(actions))
                elif is_unwanted is not None and is_unwanted():
                    library.ecrm_cancel(job)
                if is_unwanted is None and progress.is_due:
                    progress.show(**self._decode(library.ecrm_read(job, PROGRESS).decode()))
            reply: Message = self._decode(library.ecrm_read(job, REPLY).decode())
        except BaseException:
            self._abandon(job, request)
            raise
        finally:
            progress.wipe()
        library.ecrm_release(job)
        return reply

    def release(self, handle: int) -> None:
        self._library.ecrm_release(handle)

    def _abandon(self, job: int, request: Message) -> None:
        """The job may read the request's arrays until it stops, so they are kept for that long."""
        self._unfinished[job] = request
        self._library.ecrm_cancel(job)
        self._library.ecrm_wait(job, 10 * POLL_MILLISECONDS)
        for earlier in list(self._unfinished):
            if (kept := self._unfinished.pop(earlier, None)) is None:
                continue
            if self._library.ecrm_wait(earlier, 0) != REPLY:
                self._unfinished[earlier] = kept
                continue
            found = self._decode(self._library.ecrm_read(earlier, REPLY).decode()).get("found")
            if isinstance(found, dict) and isinstance(found.get("handle"), int):
                self.release(found["handle"])
            self.release(earlier)


class Worker:
    """For the child of a fork, which has the library's memory but none of its threads."""

    def __init__(self) -> None:
        # Imports pass over whatever in `sys.path` is not a string, such as a Path.
        path = [os.path.dirname(FOLDER), *(str(entry) for entry in sys.path if isinstance(entry, str))]
        start = f"import sys; sys.path[:] = {path!a}; import ecrm._transport as t; t.serve()"
        self._process = subprocess.Popen([sys.executable, "-c", start], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._turn = threading.Lock()
        self._released: list[int] = []

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def exchange(self, request: Message, is_brief: bool) -> Message:
        orders, replies = self._process.stdin, self._process.stdout
        assert orders is not None
        assert replies is not None
        with self._turn:
            released, self._released = self._released, []
            try:
                pickle.dump((request, is_brief, released, os.getcwd()), orders, pickle.HIGHEST_PROTOCOL)
                orders.flush()
                reply: Message = pickle.load(replies)
                while "question" in reply:
                    pickle.dump(answer(reply["question"]), orders, pickle.HIGHEST_PROTOCOL)
                    orders.flush()
                    reply = pickle.load(replies)
            except BaseException as error:
                # The pipes are now out of step. The next request starts another worker.
                self._process.kill()
                self._process.wait()
                if isinstance(error, (EOFError, BrokenPipeError)):
                    raise RuntimeError("the worker process of ecrm has ended, perhaps for lack of memory") from None
                raise
        return reply

    def release(self, handle: int) -> None:
        self._released.append(handle)


def serve() -> None:
    """The worker's side. It ends when its caller does, which shows as the end of the input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    library, orders, replies = InProcess(), sys.stdin.buffer, sys.stdout.buffer
    kept: dict[int, object] = {}

    def pass_on(question: Message) -> list[str]:
        pickle.dump({"question": question}, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()
        return list(pickle.load(orders))

    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            request, is_brief, released, folder = pickle.load(orders)
            for handle in released:
                library.release(handle)
                kept.pop(handle, None)
            os.chdir(folder)
            try:
                reply = library.exchange(
                    request, is_brief, lambda: bool(select.select([orders], [], [], 0)[0]), pass_on
                )
            except ModelError as error:
                reply = {"failed": "fault", "diagnostics": [vars(found) for found in error.diagnostics]}
            if isinstance(found := reply.get("found"), dict) and "handle" in found:
                kept[found["handle"]] = request, kept.get(request.get("of"))
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    os._exit(0)
