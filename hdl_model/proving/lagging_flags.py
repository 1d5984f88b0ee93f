"""The sticky flags of a user's design, which may rise some cycles after their cause."""

from collections.abc import Mapping

from .contract import Contract


class LaggingFlags:
    """Follows them from one reset to the next, as `proof_own.v.j2` does."""

    def __init__(self, contract: Contract) -> None:
        self._contract = contract
        self._raised: set[str] = set()
        self._owed: set[str] = set()
        self._waited = dict.fromkeys(contract.lagging_flags, 0)

    @property
    def is_idle(self) -> bool:
        return self._owed == self._raised

    def fault(self, levels: Mapping[str, int], causes: Mapping[str, bool], decides: bool) -> str | None:
        """Take a cycle, after which `causes` say for each flag whether the model has overflowed."""
        for flag in self._waited:
            cause, level = causes[flag], levels[flag]
            name = self._contract.ports[flag].name
            if level and not cause:
                return f"{name} is 1, and nothing has overflowed"
            if flag in self._raised and not level:
                return f"{name} fell without a reset; it must be sticky"
            if level:
                self._raised.add(flag)
            if cause and (decides or level):  # a design may look only at a symbol's end
                self._owed.add(flag)
            is_missing = flag in self._owed and not level and levels.get("bit_ready", 1)
            self._waited[flag] = self._waited[flag] + 1 if is_missing else 0
            if self._waited[flag] > self._contract.max_latency:
                return f"{name} has not risen in time after an overflow"
        return None
