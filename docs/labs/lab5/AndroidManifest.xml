<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.printer">
    <uses-sdk android:targetSdkVersion="34" />
    <application>
        <service android:name=".PrinterService" android:exported="true" />
    </application>
</manifest>
