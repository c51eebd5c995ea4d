import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy.rpc import frames
from binderpy.rpc.frames import DecStrong, FrameReader, Hello, ProtocolError, Reply, Transact

ROOT = 3
ZEROS = "00000000"
TRANSACT = (
    f"00000000 2c000000 {ZEROS * 2}"  # TRANSACT, 44 bytes
    " 03000000 07000000"  # server#7
    " 04000000 01000000 0200000000000000"  # code 4, oneway, the third
    f" 04000000 {ZEROS * 3} 2a000000"  # a parcel of 4 bytes
)


def read_all(data, version=1, step=None, descriptors=()):
    reader, found = FrameReader(version), []
    reader.feed(b"", descriptors)
    step = step or len(data) or 1
    for start in range(0, len(data), step):
        reader.feed(data[start : start + step])
        found += iter(reader.next_frame, None)
    return found


def header(command, size):
    return struct.pack("<II8x", command, size)


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(
    ("version", "text", "frame", "encoded"),
    [
        (
            1,
            TRANSACT,
            Transact(7 << 32 | 3, 4, 1, 2, b"*\0\0\0", {}),
            frames.encode_transact(7 << 32 | 3, 4, 1, 2, b"*\0\0\0"),
        ),
        (
            1,
            f"01000000 18000000 {ZEROS * 2} {ZEROS} 04000000 {ZEROS * 3} 2a000000",
            Reply(0, b"*\0\0\0", {}),
            frames.encode_reply(1, 0, b"*\0\0\0"),
        ),
        (
            0,
            f"01000000 04000000 {ZEROS * 2} b6ffffff",
            Reply(-74, b"", {}),
            frames.encode_reply(0, -74, b""),
        ),
        (
            1,
            f"02000000 10000000 {ZEROS * 2} 01000000 02000000 05000000 {ZEROS}",
            DecStrong(2 << 32 | 1, 5),
            frames.encode_dec_strong(2 << 32 | 1, 5),
        ),
    ],
)
def test_frames_have_libbinders_bytes(version, text, frame, encoded, step):
    assert encoded == bytes.fromhex(text)
    assert read_all(encoded, version, step) == [frame]


def test_a_hello_is_never_read_past_its_end():
    hello = Hello(1, incoming=False, descriptors=True, session_id=bytes(range(32)))
    data = hello.encode()
    assert data[:16].hex() == "01000000" + "0001" + "00" * 8 + "2000"
    assert data[48:] == b"cci\0\0\0\0\0"
    assert [frames.decode_hello(data[:n]) for n in (0, 15, 16, 47, 48)] == [16, 1, 32, 1, hello]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "not RPC Binder"),
        (struct.pack("<IBB8xH", 1, 0, 2, 0), "descriptor mode 2"),
        (struct.pack("<IBB8xH", 1, 1, 0, 0), "first connection"),
    ],
)
def test_a_bad_hello_is_refused(data, cause):
    with pytest.raises(ProtocolError, match=cause):
        frames.decode_hello(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (header(3, 0), "unknown command 3"),
        (header(0, 39), "too short"),
        (header(1, 19), "too short"),
        (header(2, 17), "DEC_STRONG of 17"),
        (header(0, 100_001), "over the limit"),
        (header(1, 100_021), "over the limit"),
        (header(1, 24) + struct.pack("<iI16x", 0, 8), "larger than its message"),
        (header(1, 24) + struct.pack("<iI16x", 0, 2), "object table of 2 bytes"),
        (header(1, 24) + struct.pack("<iI16x", 0, 0), "but 0 arrived"),
    ],
)
def test_a_bad_frame_is_refused_with_its_cause(data, cause):
    with pytest.raises(ProtocolError, match=cause):
        read_all(data)


@pytest.mark.parametrize("data", [header(0, 100_000), header(1, 100_020)])
def test_the_largest_frames_are_waited_for(data):
    assert read_all(data) == []


def test_descriptors_go_to_the_frame_that_lists_them():
    parcel = struct.pack("<4i", 2, 1, 2, 0)
    data = frames.encode_dec_strong(ROOT, 1) + frames.encode_reply(1, 0, parcel, [0, 8])
    assert read_all(data, descriptors=["a", "b"])[1].descriptors == {0: "b", 8: "a"}


@pytest.mark.parametrize(
    ("offsets", "descriptors", "cause"),
    [
        ([], "a", "no object table lists"),
        ([4], "a", "offset 4"),
        ([0], "a", "offset 0"),
        ([], "a" * 507, "more file descriptors"),
    ],
)
def test_descriptors_that_do_not_match_the_table_are_refused(offsets, descriptors, cause):
    with pytest.raises(ProtocolError, match=cause):
        read_all(frames.encode_reply(1, 0, struct.pack("<2i", 2, 5), offsets), 1, None, descriptors)


u32, u64 = st.integers(0, 2**32 - 1), st.integers(0, 2**64 - 1)
any_frame = (
    st.builds(Transact, u64, u32, u32, u64, st.binary(max_size=40), st.just({}))
    | st.builds(Reply, st.integers(-(2**31), 2**31 - 1), st.binary(max_size=40), st.just({}))
    | st.builds(DecStrong, u64, u32)
)


def encode(frame, version):
    if isinstance(frame, Transact):
        return frames.encode_transact(*frame[:5])
    if isinstance(frame, Reply):
        return frames.encode_reply(version, *frame[:2])
    return frames.encode_dec_strong(*frame)


@given(st.lists(any_frame, max_size=5), st.sampled_from([0, 1]), st.integers(1, 100))
def test_frames_survive_any_chunking(sent, version, step):
    assert read_all(b"".join(encode(frame, version) for frame in sent), version, step) == sent


def test_damaged_streams_give_frames_or_a_protocol_error_in_bounded_memory():
    generator, outcomes = random.Random(9), set()
    sound = (
        bytes.fromhex(TRANSACT)
        + frames.encode_dec_strong(ROOT, 1)
        + frames.encode_reply(1, 0, struct.pack("<2i", 2, 0), [0])
    )
    for _ in range(5000):
        data = bytearray(sound)
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(data))
            data[at : at + generator.choice([0, 1, 1, 1, 4])] = generator.choice(
                [b"", b"\0", b"\1", b"\xff", b"\xff" * 4, generator.randbytes(1)]
            )
        reader = FrameReader(generator.randrange(2), max_size=200)
        try:
            for chunk, descriptors in [(bytes(data), "a"), *[(generator.randbytes(99), "")] * 3]:
                reader.feed(chunk, descriptors)
                outcomes.update(type(frame) for frame in iter(reader.next_frame, None))
                assert len(reader.pending) < 16 + 20 + 200
        except ProtocolError:
            outcomes.add(ProtocolError)
    assert outcomes == {Transact, Reply, DecStrong, ProtocolError}
