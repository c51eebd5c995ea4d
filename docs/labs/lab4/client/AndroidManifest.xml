<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.writer">
    <uses-sdk android:targetSdkVersion="34" />
    <queries>
        <package android:name="com.example.post" />
    </queries>
    <application>
        <activity android:name=".WriterActivity" android:exported="true" />
    </application>
</manifest>
