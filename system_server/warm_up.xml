<?xml version="1.0" encoding="utf-8"?>
<!-- warm_up.py reads this. It has what most manifests have, and is never installed. -->
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.warm">
    <uses-sdk android:targetSdkVersion="34" />
    <application>
        <service android:name=".Work" android:process=":work" android:exported="true">
            <intent-filter android:priority="1">
                <action android:name="${applicationId}.WORK" />
            </intent-filter>
        </service>
    </application>
</manifest>
