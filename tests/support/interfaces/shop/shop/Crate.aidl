package shop;

import android.os.Bundle;
import shop.IListener;

/** Holds binders in every place where AIDL can. */
parcelable Crate {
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
    @nullable(heap=true) Crate inner;
    String label;
}
