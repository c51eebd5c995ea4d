"""Promised members that are too small for a test file of their own."""

import os
import queue
import threading
from types import SimpleNamespace

import pytest
from support.parcels import Box

import binderpy
from binderpy import (
    ActivityOptions,
    Application,
    Binder,
    Bundle,
    ComponentName,
    ContentObserver,
    ContentProvider,
    ContentProviderOperation,
    ContentProviderResult,
    ContentUris,
    ContentValues,
    ContextWrapper,
    HandlerThread,
    IllegalStateException,
    JobInfo,
    Log,
    MatrixCursor,
    Message,
    Notification,
    NotificationChannel,
    Parcel,
    ParcelableHolder,
    ParcelFileDescriptor,
    Process,
    SharedMemory,
    Uri,
    UriPermission,
)

URI = Uri.parse("content://a/rows")


def crossed(value):
    parcel = Parcel()
    parcel.write_parcelable(value, 0)
    parcel.set_data_position(0)
    return parcel.read_parcelable()


@pytest.mark.parametrize(
    ("name", "base"),
    [
        ("RemoteException", "AndroidException"),
        ("SuperNotCalledException", "AndroidRuntimeException"),
        ("DeadSystemRuntimeException", "RuntimeException"),
        ("ForegroundServiceTypeException", "ServiceStartNotAllowedException"),
        ("ServiceStartNotAllowedException", "IllegalStateException"),
        ("NumberFormatException", "IllegalArgumentException"),
        ("OperationCanceledException", "RuntimeException"),
        ("SQLiteAbortException", "SQLiteException"),
        ("SQLiteDatabaseCorruptException", "SQLiteException"),
        ("SQLiteDiskIOException", "SQLiteException"),
        ("SQLiteFullException", "SQLiteException"),
    ],
)
def test_an_exception_extends_what_it_does_on_android(name, base):
    assert getattr(binderpy, name).__bases__ == (getattr(binderpy, base),)


@pytest.mark.parametrize(
    ("write", "read", "values"),
    [
        (Parcel.write_binder_array, Parcel.read_binder_array, [Binder()]),
        (Parcel.write_binder_list, Parcel.read_binder_list, [Binder()]),
        (Parcel.write_binder_list, Parcel.create_binder_array_list, [Binder()]),
        (Parcel.write_boolean_array, Parcel.read_boolean_array, [True]),
        (Parcel.write_char_array, Parcel.read_char_array, ["c"]),
        (Parcel.write_double_array, Parcel.read_double_array, [0.1]),
        (Parcel.write_float_array, Parcel.read_float_array, [0.5]),
        (Parcel.write_int_array, Parcel.read_int_array, [-1]),
        (Parcel.write_long_array, Parcel.read_long_array, [2**40]),
        (Parcel.write_short_array, Parcel.read_short_array, [-1]),
        (Parcel.write_string_array, Parcel.read_string_array, ["a", None]),
        (Parcel.write_string_list, Parcel.read_string_list, ["a"]),
        (Parcel.write_string_list, Parcel.create_string_array_list, ["a"]),
        (Parcel.write_array, Parcel.read_array, [1, "a"]),
        (Parcel.write_interface_list, Parcel.create_binder_array, [None]),
        (Parcel.write_parcelable_list, Parcel.read_parcelable_array, [Box(1)]),
        (Parcel.write_typed_array, lambda parcel: parcel.create_typed_array_list(Box), [Box(1)]),
    ],
)
def test_a_parcels_other_names_for_arrays(write, read, values):
    parcel = Parcel()
    write(parcel, values)
    parcel.set_data_position(0)
    assert (read(parcel), parcel.data_avail()) == (values, 0)


def test_small_members_of_android_os(monkeypatch):
    uids = 9_999, 10_000, 110_000, 20_000, 99_000
    assert [uid for uid in uids if Process.is_application_uid(uid)] == [10_000, 110_000]
    assert [uid for uid in uids if Process.is_isolated_uid(uid)] == [99_000]
    assert ParcelableHolder(1).get_stability() == 1

    message = Message.obtain(None, 7)
    message.recycle_unchecked()
    assert message.what == 0

    lines = []
    monkeypatch.setattr("binderpy.base.records.log.write", lambda *line: lines.append(line))
    Log.wtf("T", "never")
    assert lines == [(Log.ERROR, "T", "never")]
    assert Log.get_stack_trace_string(KeyError(1)) == "KeyError: 1\n"

    with SharedMemory.create("m", 8) as memory:
        SharedMemory.unmap(mapped := memory.map_read_only())
    assert mapped.closed

    reader, writer = ParcelFileDescriptor.create_pipe()
    with ParcelFileDescriptor.AutoCloseInputStream(reader) as stream, writer:
        os.write(writer.get_fd(), b"ab")
        assert (stream.readinto(room := bytearray(3)), room) == (2, b"ab\0")


def test_a_handler_thread_prepares_on_itself():
    threads = queue.SimpleQueue()

    class Prepared(HandlerThread):
        def on_looper_prepared(self):
            threads.put(threading.current_thread())

    thread = Prepared("prepared")
    thread.start()
    assert threads.get(timeout=30) is thread
    thread.quit()
    thread.join()


def test_component_callbacks_hear_until_they_are_unregistered():
    levels, application = [], Application()
    context = ContextWrapper(SimpleNamespace(get_application_context=lambda: application))
    context.register_component_callbacks(callback := SimpleNamespace(on_trim_memory=levels.append))
    application.on_trim_memory(20)
    context.unregister_component_callbacks(callback)
    application.on_trim_memory(40)
    assert levels == [20]


def test_activity_options_travel_as_a_bundle():
    options = ActivityOptions.make_basic().set_pending_intent_background_activity_start_mode(2)
    assert (
        ActivityOptions(options.to_bundle()).get_pending_intent_background_activity_start_mode()
        == 2
    )


def test_a_notification_keeps_what_its_builder_was_told():
    builder = Notification.Builder(None).set_channel_id("c").set_small_icon(3).set_content_text("t")
    builder.set_auto_cancel(True).set_ongoing(True).set_only_alert_once(True).set_local_only(True)
    builder.set_group_summary(True).set_group("g").set_category("alarm").set_color(5).set_number(6)
    builder.set_show_when(True).set_sub_text("s").set_ticker("k").set_timeout_after(7)
    builder.set_style(Notification.BigTextStyle().big_text("b")).add_extras(Bundle({"x": 1}))
    builder.set_delete_intent("d").set_full_screen_intent("f", True).add_action(4, "go", None)
    made = crossed(builder.set_visibility(1).set_foreground_service_behavior(1).build())
    assert (made.get_channel_id(), made.get_small_icon(), made.get_group()) == ("c", 3, "g")
    assert (made.flags, made.category, made.color, made.number) == (0x31A, "alarm", 5, 6)
    assert (made.ticker_text, made.get_timeout_after(), made.visibility) == ("k", 7, 1)
    assert (made.delete_intent, made.full_screen_intent, made.actions[0].icon) == ("d", "f", 4)
    keys = "android.text", "android.subText", "android.bigText", "android.showWhen", "x"
    assert [made.extras.get(key) for key in keys] == ["t", "s", "b", True, 1]


def test_a_channel_keeps_its_settings():
    channel = NotificationChannel("id", "old", 3)
    channel.set_name("new")
    channel.set_description("about")
    channel.set_importance(2)
    channel.set_show_badge(False)
    channel.enable_lights(True)
    channel.enable_vibration(True)
    made = crossed(channel)
    assert (made.get_name(), made.get_description(), made.get_importance()) == ("new", "about", 2)
    assert (made.can_show_badge(), made.should_show_lights(), made.should_vibrate()) == (
        False,
        True,
        True,
    )


def test_a_job_keeps_what_its_builder_was_told():
    builder = JobInfo.Builder(1, ComponentName("p", "p.C")).set_minimum_latency(2)
    builder.set_override_deadline(3).set_backoff_criteria(20_000, 0).set_required_network_type(1)
    builder.set_requires_battery_not_low(True).set_requires_storage_not_low(True)
    builder.set_transient_extras(Bundle({"k": 1})).set_expedited(False)
    builder.add_trigger_content_uri(trigger := JobInfo.TriggerContentUri(URI, 1))
    job = crossed(
        builder.set_trigger_content_max_delay(5).set_trigger_content_update_delay(4).build()
    )
    assert (job.get_min_latency_millis(), job.get_max_execution_delay_millis()) == (2, 3)
    assert (job.get_initial_backoff_millis(), job.get_backoff_policy()) == (20_000, 0)
    assert (job.get_network_type(), job.get_transient_extras()) == (1, Bundle({"k": 1}))
    assert job.get_trigger_content_uris() == [trigger]
    assert (job.is_require_battery_not_low(), job.is_require_storage_not_low()) == (True, True)
    assert (job.is_require_charging(), job.is_require_device_idle()) == (False, False)
    assert (job.is_expedited(), job.is_periodic(), job.is_persisted()) == (False, False, False)
    assert (JobInfo.get_min_period_millis(), JobInfo.get_min_flex_millis()) == (900_000, 300_000)


def test_a_cursor_knows_its_columns_and_its_place():
    cursor = MatrixCursor(["a", "b"])
    assert isinstance(cursor.new_row().add(7), MatrixCursor.RowBuilder)
    cursor.add_row([8, "x"])
    assert (cursor.get_column_names(), cursor.get_column_count()) == (["a", "b"], 2)
    assert (cursor.get_column_name(1), cursor.get_column_index("b")) == ("b", 1)
    assert (cursor.is_before_first(), cursor.get_notification_uri()) == (True, None)
    assert (cursor.move_to_last(), cursor.is_last(), cursor.is_first()) == (True, True, False)
    assert (cursor.move_to_previous(), cursor.get_position(), cursor.is_first()) == (True, 0, True)
    assert (cursor.get_short(0), cursor.is_null(0), cursor.is_null(1)) == (7, False, True)


def test_content_values_convert():
    values = ContentValues({"n": "7", "b": b"x"})
    values.put_null("none")
    assert (values.get_as_integer("n"), values.get_as_float("n")) == (7, 7.0)
    assert (values.get_as_byte_array("b"), values.get_as_string("none")) == (b"x", None)


def test_an_operation_takes_its_selection_from_an_earlier_result():
    calls = []
    provider = SimpleNamespace(delete=lambda *call: calls.append(call) or 1)
    builder = ContentProviderOperation.new_delete(URI).with_selection("a=? or b=?", ["x", "y"])
    earlier = ContentProviderResult(ContentUris.with_appended_id(URI, 100))
    result = builder.with_selection_back_reference(1, 0).build().apply(provider, [earlier])
    assert (calls, result.count) == ([(URI, "a=? or b=?", ["x", "100"])], 1)
    assert ContentUris.parse_id(earlier.uri) == 100
    assert ContentProviderOperation.new_update(URI).with_values({"a": 1}).build().get_uri() == URI


def test_small_members_of_providers():
    heard = []

    class Observer(ContentObserver):
        def on_change(self, self_change, uri):
            heard.append((self_change, uri))

    Observer().dispatch_change(True, URI)
    assert (heard, Observer().deliver_self_notifications()) == ([(True, URI)], False)
    with pytest.raises(IllegalStateException):
        ContentProvider().require_context()
    grant = crossed(UriPermission(URI, 1, 5))
    assert (grant.is_read_permission(), grant.is_write_permission()) == (True, False)
    assert grant.get_persisted_time() == 5


def test_an_immutable_union_cannot_be_changed(tmp_path):
    (tmp_path / "Fixed.aidl").write_text("@JavaOnlyImmutable union Fixed { int a; int b; }")
    fixed = binderpy.aidl.load("Fixed", include=[tmp_path])(a=1)
    with pytest.raises(AttributeError):
        fixed.b = 2
    assert (fixed.a, fixed._aidl_frozen) == (1, True)
