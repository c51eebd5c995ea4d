<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.scripted">
    <uses-sdk android:targetSdkVersion="28" />
    <application>
        <activity android:name=".Screens$A" android:exported="true">
            <intent-filter>
                <action android:name="android.intent.action.MAIN" />
                <category android:name="android.intent.category.LAUNCHER" />
            </intent-filter>
        </activity>
        <activity android:name=".Screens$B" android:process=":b" />
        <activity android:name=".Screens$Brief" />
        <activity android:name=".Screens$Rude" android:exported="true" />
        <activity android:name=".Unwritten" android:exported="true" />
        <service android:name=".Screens$Helper" />
        <receiver android:name=".Receiver" android:exported="true">
            <intent-filter><action android:name="X" /></intent-filter>
        </receiver>
        <receiver android:name=".Receiver$Private" />
    </application>
</manifest>
