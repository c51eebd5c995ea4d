"""Reads hostile Parcels under a cap on memory and processor time: `parcel_fuzz ROUNDS`."""

import random
import resource
import struct
import sys
from collections import Counter

import binderpy as bp
from binderpy import Bundle, Parcel
from binderpy.wire.envelope import BUFFER_SIZE
from binderpy.wire.parcel.tagged import Tag
from support.parcels import Box, written

MEMORY = 256 << 20


def words(*values):
    return struct.pack(f"<{len(values)}i", *values)


def nested(layer, size):
    """As many layers of `size` bytes as a transaction can hold. Each is told what follows it."""
    return b"".join(layer(n * size + 4) for n in reversed(range(BUFFER_SIZE // size))) + words(-1)


def extremes():
    """Parcels that fill a receive buffer, shaped to make a reader recurse, copy or allocate."""
    yield nested(lambda rest: words(Tag.LIST, rest + 4, 1), 12)
    yield nested(lambda rest: words(Tag.LIST, rest + 4, rest // 4), 12)
    yield nested(lambda rest: words(Tag.MAP, rest + 4, 1), 12)
    yield nested(lambda rest: words(Tag.BUNDLE, rest + 8) + b"BNDL" + words(1, -1), 20)
    intent = written("value", bp.Intent()).marshall()
    yield intent[:-60] + (intent[-60:-20] + words(1)) * 20_000  # Each the selector of the last.
    for tag in Tag:
        for count in (2**31 - 1, 2**30, 2**28):
            yield words(tag, count, count)
            yield words(tag, 8, count, count)


def samples():
    yield Bundle({"a": Bundle({"b": [1, "x"]}), "c": Box(2.0), None: bp.Size(1, 2)})
    yield {"k": bp.SparseArray({1: b"abc"}), (1,): bp.CharSequence("é")}
    yield bp.PersistableBundle({"n": bp.PersistableBundle({"l": bp.LongArray([1])})})
    yield bp.ParcelableArray([bp.ComponentName("p", "p.C"), bp.Uri.parse("a://b/c"), None])
    yield bp.Intent("A").put_extra("n", 1).add_category("c")
    yield bp.IntentFilter("A")
    yield bp.Message.obtain()
    yield [bp.Serializable("a", b"b"), bp.SparseBooleanArray({1: True}), bp.CharArray("ab")]
    yield [bp.Messenger(bp.Binder()), bp.ParcelFileDescriptor.create_pipe()[0]]


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(0, len(data) + 1, 4)
        word = rng.choice([rng.randint(-2, 33), 2**31 - 1, -(2**31), rng.randint(-999, 999)])
        data[at : at + rng.choice([0, 4, 4, 4, 4, 8])] = words(word)
    return bytes(data[: rng.choice([None, None, None, rng.randrange(len(data))])])


def unfold(value, depth=200):
    """A Bundle is read only when it is looked into."""
    if isinstance(value, bp.Intent):
        value = value.get_extras()
    if isinstance(value, Bundle | bp.PersistableBundle | dict):
        value = [item for _, item in value.items()]
    for item in value if depth and isinstance(value, list) else ():
        unfold(item, depth - 1)


def outcome(data):
    try:
        unfold(Parcel(data).read_value())
    except (bp.BadParcelableException, bp.NullPointerException):  # ComponentName's, as Java's.
        return "refused"
    except BaseException as error:
        error.add_note(f"in {data[:400].hex()}")
        raise
    return "read"


def main(rounds):
    with open("/proc/self/statm") as file:
        memory = int(file.read().split()[0]) * resource.getpagesize() + MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CPU, (20 + rounds // 1000,) * 2)
    rng, seeds = random.Random(1), [bytes(written("value", each).data) for each in samples()]
    outcomes = Counter(map(outcome, extremes()))
    outcomes.update(outcome(mutated(rng, rng.choice(seeds))) for _ in range(rounds))
    print(*sorted(outcomes))


if __name__ == "__main__":
    main(int(sys.argv[1]))
