package android.os;

/** A service's name, and the process that added it. */
parcelable ServiceDebugInfo {
    @utf8InCpp String name;
    int debugPid;
}
