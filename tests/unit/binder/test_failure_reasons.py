"""A failure's status and reason choose the exception. Its text chooses nothing."""

import pytest

from binderpy import (
    Binder,
    DeadObjectException,
    Parcel,
    RemoteException,
    TransactionTooLargeException,
)
from binderpy.binder.failures import INJECTABLE, LARGE_REQUEST, exception_for, injected
from binderpy.wire.status import FAILED_TRANSACTION, UNKNOWN_TRANSACTION, Failure, Reason


@pytest.mark.parametrize("size", [0, LARGE_REQUEST + 1])
@pytest.mark.parametrize("kind", INJECTABLE.values())
def test_an_injected_failure_keeps_its_class_whatever_its_text_and_size(kind, size):
    failure = injected(kind("why"))._replace(text="reworded")
    error = exception_for(failure, "IFoo.bar", size)
    assert (type(error), error.failure) == (kind, failure)


def test_a_text_that_looks_like_a_reason_is_only_text():
    text = str(injected(RemoteException("the request did not fit: no room")))
    failure = Failure(FAILED_TRANSACTION, text=text)
    assert type(exception_for(failure, "IFoo.bar")) is DeadObjectException
    large = exception_for(failure, "IFoo.bar", LARGE_REQUEST + 1)
    assert type(large) is TransactionTooLargeException
    assert "SharedMemory" not in str(large)


def test_an_unknown_code_is_unimplemented():
    reply = Parcel()
    assert Binder().exec_transact(7, Parcel(), reply, 0) == UNKNOWN_TRANSACTION
    assert reply.failure[:2] == (UNKNOWN_TRANSACTION, Reason.UNIMPLEMENTED)
