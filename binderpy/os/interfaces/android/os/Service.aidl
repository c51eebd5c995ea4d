package android.os;

import android.os.ServiceWithMetadata;

/** What a look-up returns in the later Android 15, and since. We never give an accessor. */
union Service {
    ServiceWithMetadata serviceWithMetadata;
    @nullable IBinder accessor;
}
