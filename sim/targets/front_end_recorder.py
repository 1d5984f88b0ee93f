"""Making calls to the model that has a front end, and keeping them as steps for the C."""

from collections.abc import Sequence

from nanorx.receiver import PacketReceiver
from nanorx.receiver.formats import Firmware

from .front_end_registers import front_end_registers
from .recorder import Features, overflow_bits
from .steps import Call, Inputs, Status, Step, status_calls
from .tick_recorder import TickRecorder

_STEPS_BETWEEN_LOOKS = 16


class FrontEndRecorder(TickRecorder[PacketReceiver]):
    """`word` is the argument's. `packets` counts those that have ended, and `has_locked` says
    whether the loops ever did.
    """

    def __init__(self, firmware: Firmware, features: Features) -> None:
        table = firmware.table
        assert table.front_end
        super().__init__(PacketReceiver(table), PacketReceiver(table), features)
        self.front_end = table.front_end
        self.word = firmware.input if features.counter else self.front_end.input(self.sizes)
        self.packets = 0
        self.has_locked = False
        self._registers = list(front_end_registers(table).values()) if features.registers else []
        self._asked = sum(bit for name, bit in status_calls(table).items() if getattr(features, name))
        self._ended: set[PacketReceiver] = set()  # the models whose latest tick ended a packet
        self._open: Inputs | None = None  # those that an equal tick may still join
        self._open_answer = 0
        self.steps_since_look = 0

    def tick(self, inputs: Sequence[int]) -> None:
        model, wake = self.model, self.model.wake
        values = tuple(map(self.word.saturate, inputs))
        mode = wake and wake.mode
        output = model.step(*values)
        self._ended.discard(model)
        if output and output.last:
            self._ended.add(model)
            self.packets += 1
        self.has_locked |= model.locked
        flags, status = overflow_bits(model, self.features), self._status()
        joined = self._open
        if (
            joined
            and joined.has_room
            and (values, flags, status) == (joined.values, self._open_answer, joined.status)
        ):
            self._open = Inputs(values, joined.repeats + 1, status)
        else:
            self._close()
            self._open = Inputs(values, 0, status)
        self._open_answer = flags + (output.decision.bit + 1 if output else 0)
        has_moved_on = wake and wake.mode is not mode
        if has_moved_on or self.steps_since_look >= _STEPS_BETWEEN_LOOKS:
            self._close()
            self._look()
        elif output:
            self._close()

    def _status(self) -> int:
        model = self.model
        status = (
            model.locked * Status.LOCKED + model.awake * Status.AWAKE + (model in self._ended) * Status.LAST
        )
        return status & self._asked

    def _record(self, call: Call, *arguments: int) -> None:
        if call != Call.ALIGN:
            self._ended.discard(self.model)
        super()._record(call, *arguments)

    def _look(self) -> None:
        values = [register(self.model) for register in self._registers]
        in_use = sum(1 << place for place, value in enumerate(values) if value is not None)
        words = (value % (1 << 32) for value in values if value is not None)
        self.steps.append(Step(Call.FRONT_LOOK, (self._status(), in_use, *words), 0, self.label))
        self.steps_since_look = 0

    def _close(self) -> None:
        if self._open:
            self.steps.append(
                Step(Call.INPUTS, self._open.arguments(self.word), self._open_answer, self.label)
            )
            self.steps_since_look += 1
            self._open = None
