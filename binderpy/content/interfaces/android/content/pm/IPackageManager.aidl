package android.content.pm;

import android.content.ComponentName;
import android.content.Intent;
import android.content.pm.ActivityInfo;
import android.content.pm.ApplicationInfo;
import android.content.pm.PackageInfo;
import android.content.pm.PermissionGroupInfo;
import android.content.pm.PermissionInfo;
import android.content.pm.ProviderInfo;
import android.content.pm.ResolveInfo;
import android.content.pm.ServiceInfo;

/** The `package` service. A device has one user, so no method takes a user id. */
interface IPackageManager {
    // A failed install or uninstall is a ServiceSpecificException, whose code is an InstallCode.
    const int INSTALL_GRANT_PERMISSIONS = 1;
    const int INSTALL_STAND_INS = 2;
    const int DELETE_KEEP_DATA = 1;

    /** Returns the package's name. A targetSdk of 0 leaves it to the manifest. */
    String installPackage(String path, @nullable String packageName, int targetSdk,
            @nullable String signer, int flags, in Map<String, String> placeholders,
            out List<String> warnings);
    void deletePackage(String packageName, int flags);
    void clearApplicationUserData(String packageName);
    /** A sentence for each installed package that cannot run. */
    List<String> getProblems();

    @nullable PackageInfo getPackageInfo(String packageName, int flags);
    @nullable ApplicationInfo getApplicationInfo(String packageName, int flags);
    /** In order, those named after `after`: a page, so that it fits a transaction. */
    List<ApplicationInfo> getInstalledApplications(int flags, String after);
    int getPackageUid(String packageName);
    List<String> getPackagesForUid(int uid);
    @nullable String getNameForUid(int uid);
    int checkSignatures(String first, String second);

    @nullable ActivityInfo getActivityInfo(in ComponentName component, int flags);
    @nullable ActivityInfo getReceiverInfo(in ComponentName component, int flags);
    @nullable ServiceInfo getServiceInfo(in ComponentName component, int flags);
    @nullable ProviderInfo getProviderInfo(in ComponentName component, int flags);
    @nullable ProviderInfo resolveContentProvider(String authority, int flags);

    @nullable ResolveInfo resolveActivity(in Intent intent, @nullable String resolvedType,
            int flags);
    @nullable ResolveInfo resolveService(in Intent intent, @nullable String resolvedType,
            int flags);
    List<ResolveInfo> queryIntentActivities(in Intent intent, @nullable String resolvedType,
            int flags);
    List<ResolveInfo> queryIntentReceivers(in Intent intent, @nullable String resolvedType,
            int flags);
    List<ResolveInfo> queryIntentServices(in Intent intent, @nullable String resolvedType,
            int flags);
    String explainUnresolved(String kind, in Intent intent);

    @nullable PermissionInfo getPermissionInfo(String name, int flags);
    int checkPermission(String permission, String packageName);
    int checkUidPermission(String permission, int uid);
    void grantRuntimePermission(String packageName, String permission);
    void revokeRuntimePermission(String packageName, String permission);

    int getApplicationEnabledSetting(String packageName);
    void setApplicationEnabledSetting(String packageName, int state, int flags);
    int getComponentEnabledSetting(in ComponentName component);
    void setComponentEnabledSetting(in ComponentName component, int state, int flags);

    /** How the target was chosen, if neither the manifest nor the last install named it. */
    @nullable String explainTargetSdk(String packageName);

    // Android has these in IAppOpsService. Here an op goes by the name of its permission.
    const int MODE_ALLOWED = 0;
    const int MODE_ERRORED = 2;
    const int MODE_DEFAULT = 3;

    void setAppOpMode(String packageName, String permission, int mode);
    int getAppOpMode(String packageName, String permission);

    List<ProviderInfo> queryContentProviders(@nullable String processName, int uid, int flags);
    List<PermissionGroupInfo> getAllPermissionGroups(int flags);
    @nullable PermissionGroupInfo getPermissionGroupInfo(String name, int flags);
    /** A null group asks for the permissions that have none. */
    List<PermissionInfo> queryPermissionsByGroup(@nullable String group, int flags);
}
