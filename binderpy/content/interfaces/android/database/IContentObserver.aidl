package android.database;

import android.net.Uri;

oneway interface IContentObserver {
    void onChangeEtc(boolean selfUpdate, in List<Uri> uris, int flags);
}
