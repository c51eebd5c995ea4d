<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.bulky">
    <application>
        <activity android:name=".Parts$Screen" android:exported="true"/>
        <activity android:name=".Parts$Answer" android:process=":answer"/>
        <service android:name=".Parts$Work" android:exported="true"/>
        <receiver android:name=".Parts$Listener" android:exported="true"/>
    </application>
</manifest>
