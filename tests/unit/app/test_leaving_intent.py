from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from binderpy import ClipData, FileUriExposedException, Intent, Uri
from binderpy.app.leaving_intent import prepare_to_leave_process


def view(uri="file:///sdcard/a.pdf", action=Intent.ACTION_VIEW):
    return Intent(action).set_data(Uri.parse(uri))


def clipped(clip):
    intent = Intent()
    intent.set_clip_data(clip)
    return intent


@pytest.mark.parametrize(
    ("intent", "package", "target", "place"),
    [
        (view(), "com.a", 24, "Intent.getData"),
        (view().set_package("com.b"), "com.a", 34, "Intent.getData"),
        (clipped(ClipData.new_raw_uri(None, view().get_data())), "com.a", 34, "ClipData.Item"),
        (clipped(ClipData.new_intent(None, view())), "com.a", 34, "Intent.getData"),
        (view(), "com.a", 23, None),
        (view(), "android", 34, None),
        (view().set_package("com.a"), "com.a", 34, None),
        (view().set_class_name("com.a", "com.a.A"), "com.a", 34, None),
        (view(action=None), "com.a", 34, None),
        (view(action="android.intent.action.MEDIA_SCANNER_SCAN_FILE"), "com.a", 34, None),
        (view("file:///system/media/a.ogg"), "com.a", 34, None),
        (view("content://a/1"), "com.a", 34, None),
    ],
)
def test_a_file_uri_may_not_leave_its_app(intent, package, target, place):
    app = SimpleNamespace(package_name=package, target_sdk_version=target)
    context = SimpleNamespace(get_application_info=lambda: app)
    with pytest.raises(FileUriExposedException, match=place) if place else nullcontext():
        prepare_to_leave_process(context, intent)
