<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.soak">
    <application>
        <service android:name=".Parts$A" android:process=":a" android:exported="true" />
        <service android:name=".Parts$B" android:process=":b" android:exported="true" />
        <service android:name=".Parts$C" android:process=":c" android:exported="true" />
        <service android:name=".Parts$Chore" android:process=":b"
            android:permission="android.permission.BIND_JOB_SERVICE" />
        <receiver android:name=".Parts$Near" android:process=":a" android:exported="true">
            <intent-filter><action android:name="com.example.soak.PING" /></intent-filter>
        </receiver>
        <receiver android:name=".Parts$Far" android:process=":d" android:exported="true">
            <intent-filter><action android:name="com.example.soak.PING" /></intent-filter>
        </receiver>
        <provider android:name=".Parts$Rows" android:authorities="soak" android:process=":c"
            android:exported="true" />
    </application>
</manifest>
