package android.os;

/** A client does not cache a lazy service, since that would keep the service running. */
parcelable ServiceWithMetadata {
    @nullable IBinder service;
    boolean isLazyService;
}
