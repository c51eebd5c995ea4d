<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.kettle">
    <uses-sdk android:targetSdkVersion="34" />
    <application>
        <activity android:name=".KettleActivity" android:exported="true" />
        <service android:name=".KettleService" android:process=":kitchen" />
    </application>
</manifest>
