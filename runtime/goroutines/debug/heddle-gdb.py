"""Goroutines in gdb. Load it with `source heddle-gdb.py`; it needs no debug information.

  info goroutines        lists them
  goroutine N [COMMAND]  runs COMMAND, by default `backtrace`, on a goroutine's stack

It changes nothing in the process, so it works on a core file too.
"""
import struct
from typing import Any, Iterator, NamedTuple

import gdb  # type: ignore
import gdb.unwinder  # type: ignore

# As in runtime/goroutines/scheduler/state/goroutine.h.
STATES = ["free", "created", "runnable", "running", "waiting", "preempted"]
REASONS = ["chan receive", "chan send", "chan receive (nil chan)", "chan send (nil chan)", "select",
           "select (no cases)", "Mutex::lock", "RWMutex::lock", "RWMutex::lock_shared",
           "WaitGroup::wait", "Once::call", "Cond::wait", "Semaphore::acquire", "sleep", "IO wait"]

# As in runtime/goroutines/scheduler/support/x86_64/cpu.h, after the first word.
SAVED_REGISTERS = ["r15", "r14", "r13", "r12", "rbx", "rbp", "rip"]


class Layout(NamedTuple):
    """As in runtime/goroutines/scheduler/state/goroutine.cc."""
    first_record: int
    records_in_block: int
    record_size: int
    context: int
    state: int
    wait_reason: int
    is_thread: int
    id: int
    created_at: int
    stack: int


class Goroutine(NamedTuple):
    id: int
    status: str
    context: int  # 0 unless it is suspended.
    stack: range
    created_at: int


def read(address: int, form: str) -> tuple[int, ...]:
    memory = gdb.selected_inferior().read_memory(address, struct.calcsize(form))
    return struct.unpack(form, memory)


def addresses_of(symbol: str) -> list[int]:
    """A process may hold a second, dormant copy of the runtime."""
    listing = gdb.execute(f"info variables ^{symbol}$", to_string=True)
    addresses = [int(word, 16) for word in listing.split() if word.startswith("0x")]
    if not addresses:
        raise gdb.GdbError("The program has no goroutine runtime, or is stripped.")
    return addresses


def parse(record: bytes, layout: Layout) -> Goroutine | None:
    def word(offset: int) -> int:
        return int.from_bytes(record[offset:offset + 8], "little")

    state = STATES[record[layout.state]]
    if state in ("free", "created") or record[layout.is_thread]:
        return None
    bottom = word(layout.stack)
    return Goroutine(id=word(layout.id),
                     status=REASONS[record[layout.wait_reason]] if state == "waiting" else state,
                     context=word(layout.context),
                     stack=range(bottom, bottom + (1 << record[layout.stack + 8]) if bottom else 0),
                     created_at=word(layout.created_at))


def goroutines() -> Iterator[Goroutine]:
    layout = Layout(*read(addresses_of("heddle_goroutine_layout")[0], f"{len(Layout._fields)}Q"))
    block = max(read(address, "Q")[0] for address in addresses_of("heddle_goroutine_blocks"))
    while block:
        records = bytes(gdb.selected_inferior().read_memory(
            block + layout.first_record, layout.records_in_block * layout.record_size))
        for offset in range(0, len(records), layout.record_size):
            if goroutine := parse(records[offset:offset + layout.record_size], layout):
                yield goroutine
        (block,) = read(block, "Q")


def describe_call(return_address: int) -> str:
    """The line of the call, or of the call of the header's function that made it."""
    place = gdb.find_pc_line(return_address - 1)
    block = gdb.block_for_pc(return_address - 1) if place.symtab else None
    while block and place.symtab and "/include/heddle/" in place.symtab.filename:
        # The symbol of an inlined function has the place of its call.
        if block.function and block.superblock and block.superblock.superblock:
            place = block.function
        block = block.superblock
    return f"{place.symtab.filename}:{place.line}" if place.symtab else hex(return_address)


class FrameId(NamedTuple):
    sp: Any
    pc: Any


class Splice(gdb.unwinder.Unwinder):  # type: ignore
    """While `context` is set, the caller of each thread's innermost frame is that goroutine."""

    def __init__(self) -> None:
        super().__init__("heddle")
        self.context = 0
        self.innermost = (0, 0)

    def __call__(self, frame: Any) -> Any:
        if not self.context:
            return None
        stack_pointer, pc = frame.read_register("rsp"), frame.read_register("rip")
        if (int(stack_pointer), int(pc)) != self.innermost:
            return None
        # Stacks grow down, so gdb expects a callee's frame to have the lower address.
        word = gdb.lookup_type("unsigned long")
        found = frame.create_unwind_info(FrameId(gdb.Value(self.context).cast(word), pc))
        values = read(self.context + 8, f"{len(SAVED_REGISTERS)}Q")
        end = self.context + 8 * (len(SAVED_REGISTERS) + 1)
        for name, value in [*zip(SAVED_REGISTERS, values), ("rsp", end)]:
            found.add_saved_register(name, gdb.Value(value).cast(word))
        return found


def run_on_suspended(context: int, command: str) -> None:
    frame = gdb.newest_frame()
    splice.innermost = (int(frame.read_register("rsp")), int(frame.read_register("rip")))
    splice.context = context
    try:
        gdb.invalidate_cached_frames()
        frame = gdb.newest_frame()
        while frame.type() == gdb.INLINE_FRAME:
            frame = frame.older()
        first = frame.older()
        first.select()
        if command in ("bt", "backtrace", "where"):
            lines = gdb.execute(command, to_string=True)
            gdb.write(lines[lines.index(f"#{first.level()} "):])
        else:
            gdb.execute(command)
    finally:
        splice.context = 0
        gdb.invalidate_cached_frames()


def run_on_thread(goroutine: Goroutine, command: str) -> None:
    selected = gdb.selected_thread()
    try:
        for thread in gdb.selected_inferior().threads():
            thread.switch()
            if int(gdb.newest_frame().read_register("rsp")) in goroutine.stack:
                gdb.execute(command)
                return
    finally:
        selected.switch()
    raise gdb.GdbError(f"Goroutine {goroutine.id} has not started, or is between two threads.")


class ListCommand(gdb.Command):  # type: ignore
    """List the goroutines, with their states and the lines that created them."""

    def invoke(self, _argument: str, _from_terminal: bool) -> None:
        for each in sorted(goroutines(), key=lambda goroutine: goroutine.id):
            gdb.write(f"{each.id:6} [{each.status}] created at {describe_call(each.created_at)}\n")


class RunCommand(gdb.Command):  # type: ignore
    """goroutine N [COMMAND]: run COMMAND, by default backtrace, on the stack of goroutine N."""

    def invoke(self, argument: str, _from_terminal: bool) -> None:
        number, _, command = argument.strip().partition(" ")
        goroutine = next((each for each in goroutines() if str(each.id) == number), None)
        if goroutine is None:
            raise gdb.GdbError(f"There is no goroutine '{number}'. See `info goroutines`.")
        if goroutine.context:
            run_on_suspended(goroutine.context, command.strip() or "backtrace")
        else:
            run_on_thread(goroutine, command.strip() or "backtrace")


splice = Splice()
gdb.unwinder.register_unwinder(None, splice, replace=True)
ListCommand("info goroutines", gdb.COMMAND_STACK)
RunCommand("goroutine", gdb.COMMAND_STACK)
