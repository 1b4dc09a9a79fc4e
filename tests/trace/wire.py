"""Writes traces in Go 1.19's format, with times in microseconds."""
HEADER = b"go 1.19 trace\0\0\0"
TYPES = dict(batch=1, frequency=2, stack=3, create=13, start=14, end=15, unblock=21, receive=23,
             sync=25, call=28, call_exit=29, call_block=30, task=45, task_end=46, region=47)


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def event(name, *values):
    body = b"".join(map(varint, values))
    if len(values) > 3:
        body = varint(len(body)) + body
    return bytes([TYPES[name] | min(len(values) - 1, 3) << 6]) + body


def batch(lane, *events):
    """Each event is its time, its name and its values."""
    times = [each[0] for each in events]
    return event("batch", lane, 0) + b"".join(
        event(name, time - before, *values)
        for before, (time, name, *values) in zip([0, *times], events))


def tables(*names):
    """Makes each name a string, and a stack of that one function, numbered from 1."""
    return b"".join(
        bytes([37]) + varint(number) + varint(len(name)) + name.encode()
        + event("stack", number, 1, number, number, 0, 0) for number, name in enumerate(names, 1)
    ) + event("frequency", 1_000_000)
