<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.probe">
    <uses-sdk android:targetSdkVersion="25" />
    <uses-permission android:name="android.permission.FOREGROUND_SERVICE" />
    <application android:name=".ProbeApplication">
        <service android:name=".ProbeService" android:exported="true" />
        <service android:name=".ProbeService$Remote" android:process=":remote" />
        <service android:name=".ProbeService$Third" android:process=":third" />
        <service android:name=".ProbeService$Isolated" android:isolatedProcess="true" />
        <service android:name=".SlowService" android:process=":slow" />
        <service android:name=".Worker" />
    </application>
</manifest>
