"""Loaded into system_server, to collect its garbage and count what is left."""

import gc
import json
from collections import Counter

from binderpy import Binder, SystemService


class Census(Binder):
    def dump(self, fd, writer, args):
        gc.collect()
        kinds = (type(each) for each in gc.get_objects())
        ours = Counter(k.__name__ for k in kinds if str(k.__module__).startswith("system_server"))
        json.dump(ours, writer)


class CensusService(SystemService):
    def on_start(self):
        self.publish_binder_service("census", Census())
