package android.os;

/** Registered as "deviceidle". Its dump takes the commands that change the allow lists. */
interface IDeviceIdleController {
    boolean isPowerSaveWhitelistApp(String name);
}
