package android.os;

/** Where a HAL on another machine listens. */
parcelable ConnectionInfo {
    @utf8InCpp String ipAddress;
    int port;
}
