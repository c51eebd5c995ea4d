<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android"
    package="com.example.backup">

    <uses-sdk android:targetSdkVersion="34" />
    <uses-permission android:name="android.permission.FOREGROUND_SERVICE" />
    <uses-permission android:name="android.permission.FOREGROUND_SERVICE_DATA_SYNC" />
    <uses-permission android:name="android.permission.POST_NOTIFICATIONS" />
    <uses-permission android:name="android.permission.SCHEDULE_EXACT_ALARM" />

    <queries>
        <package android:name="com.example.worker" />
    </queries>

    <application android:name=".BackupApplication" android:label="Backup">
        <activity android:name=".BackupActivity" android:exported="true" />
        <receiver android:name=".AlarmReceiver" android:exported="false" />
        <service
            android:name=".BackupService"
            android:foregroundServiceType="dataSync"
            android:exported="false" />
    </application>
</manifest>
