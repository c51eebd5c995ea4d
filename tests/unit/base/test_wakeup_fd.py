import struct

from binderpy.base.platform.polling import WakeupFd


def test_closing_in_mid_ring_waits_for_the_write(monkeypatch):
    wakeup, pack = WakeupFd(), struct.pack
    heard = []

    def close_then_pack(*values):  # As another thread might, just before the write.
        wakeup.close()
        heard.append(wakeup.fileno())
        return pack(*values)

    with monkeypatch.context() as patch:
        patch.setattr(struct, "pack", close_then_pack)
        wakeup.wake()
        wakeup.wake()
    assert len(heard) == 1
    assert wakeup._file.closed
