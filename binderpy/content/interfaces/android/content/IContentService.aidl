package android.content;

import android.database.IContentObserver;
import android.net.Uri;

/** The `content` service. `caller` is the IApplicationThread of the calling process. */
interface IContentService {
    void registerContentObserver(IBinder caller, in Uri uri, boolean notifyForDescendants,
            IContentObserver observer, int targetSdkVersion);
    void unregisterContentObserver(IContentObserver observer);
    void notifyChange(IBinder caller, in List<Uri> uris, @nullable IContentObserver observer,
            boolean observerWantsSelfNotifications, int flags, int targetSdkVersion);
}
