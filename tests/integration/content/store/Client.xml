<!-- A second app with the same code, which the tests use as a client. -->
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.client">
    <uses-permission android:name="store.READ" />
    <application>
        <provider android:name=".Parts$Store" android:authorities="client" />
        <activity android:name="android.app.Activity" android:exported="true">
            <intent-filter>
                <action android:name="android.intent.action.VIEW" />
                <action android:name="android.intent.action.SEND" />
                <category android:name="android.intent.category.DEFAULT" />
                <data android:mimeType="text/plain" />
            </intent-filter>
        </activity>
        <service android:name=".Parts$Idle" android:exported="true" />
    </application>
</manifest>
