<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.notepad">
    <uses-permission android:name="android.permission.ACCESS_NETWORK_STATE" />
    <application>
        <provider android:name=".NotesProvider" android:authorities="com.example.notepad"
            android:process=":store" android:exported="true" />
        <activity android:name=".NotesActivity" android:exported="true" />
        <service android:name=".SyncJob" android:permission="android.permission.BIND_JOB_SERVICE" />
    </application>
</manifest>
