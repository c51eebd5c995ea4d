"""Calls the service through your proxy."""

from shelf_by_hand import ShelfStub

from binderpy import IllegalArgumentException, ServiceManager

shelf = ShelfStub.as_interface(ServiceManager.get_service("shelf"))
print(shelf.add("Emma", 3))
print(shelf.count(), "books")
try:
    shelf.add("Emma", 0)
except IllegalArgumentException as error:
    print("The service refused:", error)
shelf.remove("Emma")
