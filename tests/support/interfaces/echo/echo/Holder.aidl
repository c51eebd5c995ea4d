package echo;

import android.os.Bundle;
import echo.IListener;

/** Holds binders in every place where AIDL can. */
parcelable Holder {
    union Either {
        long number;
        IBinder binder;
    }

    @nullable IBinder nothing;
    List<IListener> listeners;
    Either either;
    Map<String, IBinder> named;
    Bundle extras;
    ParcelableHolder extension;
    @nullable(heap=true) Holder inner;
    String label;
}
