"""When it is safe to delete a dead curve's observers."""

import gc

import QuantLib as ql


class Retirement:
    """Keeps a dead curve's observers while C++ may be calling them, since deleting one then would crash.

    That is during our own notifications, and during any garbage collection: one can start as C++ enters a
    callback, before its first line has run.
    """

    def __init__(self) -> None:
        self.hazards = 0
        self._observers: list[ql.Observer] = []
        gc.callbacks.append(self._on_collection)

    def retire(self, observers: list[ql.Observer]) -> None:
        if self.hazards:
            self._observers += observers

    def release(self) -> None:
        if not self.hazards:
            self._observers = []

    def _on_collection(self, phase: str, _: dict[str, int]) -> None:
        self.hazards += 1 if phase == "start" else -1


RETIREMENT = Retirement()
