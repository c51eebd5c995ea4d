<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.chores">
    <uses-sdk android:targetSdkVersion="34" />
    <uses-permission android:name="android.permission.RECEIVE_BOOT_COMPLETED" />
    <uses-permission android:name="android.permission.ACCESS_NETWORK_STATE" />
    <application>
        <service android:name=".Chore" android:permission="android.permission.BIND_JOB_SERVICE" />
    </application>
</manifest>
