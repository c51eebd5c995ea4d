package android.content;

import android.content.UriPermission;
import android.net.Uri;

/** The `uri_grants` service. The flags are Intent's FLAG_GRANT_ constants. */
interface IUriGrantsManager {
    void grantUriPermission(String targetPackage, in Uri uri, int modeFlags);
    void revokeUriPermission(@nullable String targetPackage, in Uri uri, int modeFlags);
    boolean checkUriPermission(in Uri uri, int pid, int uid, int modeFlags);
    void takePersistableUriPermission(in Uri uri, int modeFlags);
    void releasePersistableUriPermission(in Uri uri, int modeFlags);
    List<UriPermission> getPersistedUriPermissions();
}
