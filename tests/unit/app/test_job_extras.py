from binderpy import Bundle, ComponentName, JobInfo, Parcel
from binderpy.wire.parcel.class_loader import BOOT_LOADER


def test_a_jobs_transient_extras_arrive_with_no_class_loader():
    builder = JobInfo.Builder(1, ComponentName("com.a", "com.a.Job"))
    parcel = Parcel.obtain()
    builder.set_transient_extras(Bundle({"k": 1})).build().write_to_parcel(parcel)
    parcel.set_data_position(0)
    extras = JobInfo.create_from_parcel(parcel).get_transient_extras()
    assert (extras.get_class_loader(), extras["k"]) == (BOOT_LOADER, 1)
