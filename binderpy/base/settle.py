from binderpy.base.idle import IdleProbe as Survey
from binderpy.base.idle import advance, sleeping_pids
from binderpy.base.idle import wait_until_idle as settle

__all__ = ["Survey", "advance", "settle", "sleeping_pids"]
