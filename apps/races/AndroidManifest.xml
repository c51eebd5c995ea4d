<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android"
    package="com.example.races">
    <application>
        <service android:name=".NotesService" android:exported="true" />
        <service android:name=".NotesService$Standby" android:exported="true"
            android:process=":standby" />
    </application>
</manifest>
