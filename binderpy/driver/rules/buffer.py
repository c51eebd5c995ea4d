"""A process's receive buffer (binder_alloc.c). It tracks space, and stores no bytes."""

from collections import Counter

from binderpy.wire.envelope import BUFFER_SIZE


def cost_of(size: int, objects: int) -> int:
    """The bytes that a Parcel takes: its data rounded up to 8, and 8 for each object's offset."""
    return ((size + 7) & ~7) + 8 * objects or 8


class Block:
    """Space that one message holds."""

    __slots__ = ("cost", "label", "oneway", "sender", "start")

    def __init__(self, cost: int, oneway: bool, sender: str, label: str) -> None:
        self.cost, self.oneway, self.sender, self.label = cost, oneway, sender, label
        self.start = -1


class ReceiveBuffer:
    """Shared by all the requests and replies that are sent to one process."""

    def __init__(self, size: int = BUFFER_SIZE) -> None:
        self.size = size
        self.blocks: set[Block] = set()
        self.oneway_free = size // 2
        self._end_of_gap = {0: size}  # By its start.
        self._start_of_gap = {size: 0}  # By its end.
        self._spam_reported = False
        self._fills = 0  # How many `fill` faults are in effect.
        self._fillers: list[Block] = []

    @property
    def used(self) -> int:
        return self.size - sum(self.gaps())

    def gaps(self) -> list[int]:
        return [end - start for start, end in self._end_of_gap.items()]

    def allocate(self, block: Block) -> bool:
        """Place the block in the smallest gap that holds it. Returns False if there is none."""
        cost = block.cost
        if block.oneway and cost > self.oneway_free:
            return False
        best, room = -1, self.size + 1
        for start, end in self._end_of_gap.items():
            if cost <= end - start < room:
                best, room = start, end - start
        if best < 0:
            return False
        end = self._end_of_gap.pop(best)
        if room == cost:
            del self._start_of_gap[end]
        else:
            self._end_of_gap[best + cost] = end
            self._start_of_gap[end] = best + cost
        block.start = best
        self.blocks.add(block)
        if block.oneway:
            self.oneway_free -= cost
        return True

    def free(self, block: Block) -> None:
        self.blocks.remove(block)
        if block.oneway:
            self.oneway_free += block.cost
        end = block.start + block.cost
        start = self._start_of_gap.pop(block.start, block.start)
        end = self._end_of_gap.pop(end, end)
        self._end_of_gap[start] = end
        self._start_of_gap[end] = start
        if self._fills:
            self._fill_gaps()

    def fill(self) -> None:
        """Take all the room that there is, and all that is freed, until `unfill`."""
        self._fills += 1
        self._fill_gaps()

    def unfill(self) -> None:
        self._fills -= 1
        while self._fillers and not self._fills:
            self.free(self._fillers.pop())

    def _fill_gaps(self) -> None:
        for gap in self.gaps():
            self._fillers.append(Block(gap, False, "a fault", "filler"))
            self.allocate(self._fillers[-1])

    def is_spammed_by(self, sender: str) -> bool:
        """Whether oneway space is low and `sender` holds much of it. True once a shortage."""
        if self.oneway_free >= self.size // 10:
            self._spam_reported = False
        elif not self._spam_reported:
            costs = [b.cost for b in self.blocks if b.oneway and b.sender == sender]
            self._spam_reported = len(costs) > 50 or sum(costs) > self.size // 4
            return self._spam_reported
        return False

    def why_refused(self, block: Block, owner: str) -> str:
        whole, kind = (self.size // 2, "oneway half of the ") if block.oneway else (self.size, "")
        place = f"the {kind}receive buffer of {owner}"
        if block.cost > whole:
            return f"it needs {block.cost} bytes, and {place} is full at {whole}"
        gap = max(self.gaps(), default=0)
        room = min(gap, self.oneway_free) if block.oneway else gap
        held: Counter[tuple[str, str]] = Counter()
        count: Counter[tuple[str, str]] = Counter()
        for other in self.blocks:
            held[other.label, other.sender] += other.cost
            count[other.label, other.sender] += 1
        holders = "; ".join(
            f"{count[label, sender]} x {label} from {sender}, {cost} bytes"
            for (label, sender), cost in held.most_common(3)
        )
        return (
            f"{place} is full: it needs {block.cost} bytes in one piece, and {room} are free."
            f" The buffer holds {holders}"
        )
