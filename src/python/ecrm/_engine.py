"""Requests to the library, and the objects that it holds for us."""

import os
import threading
from typing import Any

from ._errors import Diagnostic, ModelError, warn
from ._transport import InProcess, Message, Worker

Transport = InProcess | Worker

_transport: Transport | None = None
_was_forked = False
_starting = threading.Lock()


def _after_fork() -> None:
    global _transport, _was_forked, _starting
    _was_forked = _was_forked or _transport is not None or _starting.locked()
    _transport, _starting = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def transport() -> Transport:
    global _transport
    with _starting:
        if _transport is None or (isinstance(_transport, Worker) and not _transport.is_alive):
            _transport = Worker() if _was_forked else InProcess()
        return _transport


def ask(request: Message, *, is_brief: bool = False) -> Any:
    """Gives what was found. A brief request runs on this thread, which is faster, and cannot be interrupted."""
    return _found(transport().exchange(request, is_brief), [])


def _found(reply: Message, heard: list[Diagnostic], known: tuple[Diagnostic, ...] = ()) -> Any:
    """Adds new diagnostics to those `heard`, and warns of them unless they are `known` from elsewhere."""
    diagnostics = [Diagnostic(**fields) for fields in reply["diagnostics"]]
    if reply.get("failed") == "interrupted":
        raise KeyboardInterrupt
    if "failed" in reply:
        raise ModelError(diagnostics)
    new = [diagnostic for diagnostic in diagnostics if diagnostic not in heard]
    heard.extend(new)
    warn(diagnostic for diagnostic in new if diagnostic not in known)
    return reply["found"]


class _Handle:
    """An object's number in one library, with all that the library reads for it."""

    def __init__(self, owner: Transport, number: int, *kept: object) -> None:
        self.owner, self.number, self.kept = owner, number, kept

    def __del__(self) -> None:
        # After a fork, the number is the parent's.
        if self.owner is _transport:
            self.owner.release(self.number)


class Remote:
    """An object in the library, with the request that makes it. After a fork or a pickle, it is made again."""

    def __init__(self, request: Message, parent: "Remote | None" = None) -> None:
        self.request, self.parent = request, parent
        self.heard: list[Diagnostic] = []
        self._handle: _Handle | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_handle": None}

    def make(self, *, is_brief: bool = False) -> Message:
        return self._made(is_brief)[1]

    def ask(self, request: Message, *, is_brief: bool = False) -> Any:
        return self._ask(request, self.heard, (), is_brief)[0]

    def _made(self, is_brief: bool = False) -> tuple[_Handle, Message]:
        if self.parent is None:
            owner, above = transport(), None
            found = _found(owner.exchange(self.request, is_brief), self.heard)
        else:
            found, above = self.parent._ask(self.request, self.heard, tuple(self.parent.heard), is_brief)
            owner = above.owner
        handle = self._handle = _Handle(owner, found["handle"], self.request, above)
        return handle, found

    def _ask(
        self, request: Message, heard: list[Diagnostic], known: tuple[Diagnostic, ...], is_brief: bool
    ) -> tuple[Any, _Handle]:
        handle = self._handle
        if handle is None or handle.owner is not transport():
            handle = self._made()[0]
        try:
            # An interrupted job is kept with its request, and so with the arrays that this handle keeps.
            reply = handle.owner.exchange(_Keeping(request, handle), is_brief)
            if is_brief and request["op"] == "run" and reply.get("failed") == "interrupted":
                return self._ask(request, heard, known, False)
            return _found(reply, heard, known), handle
        except BaseException as error:
            if request["op"] == "part" and not isinstance(error, (ModelError, Warning)):
                self._handle = None  # A result's work cannot be cancelled and then go on.
            raise


class _Keeping(dict[str, Any]):
    def __init__(self, request: Message, handle: _Handle) -> None:
        super().__init__(request, of=handle.number)
        self.handle = handle

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
