import struct

from binderpy.base.platform.polling import Doorbell


def test_closing_in_mid_ring_waits_for_the_write(monkeypatch):
    doorbell, pack = Doorbell(), struct.pack
    heard = []

    def close_then_pack(*values):  # As another thread might, just before the write.
        doorbell.close()
        heard.append(doorbell.fileno())
        return pack(*values)

    with monkeypatch.context() as patch:
        patch.setattr(struct, "pack", close_then_pack)
        doorbell.ring()
        doorbell.ring()
    assert len(heard) == 1
    assert doorbell._file.closed
