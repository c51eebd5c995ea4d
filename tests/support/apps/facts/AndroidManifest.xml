<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.facts"
    android:versionCode="7" android:versionName="1.7" android:sharedUserId="com.facts.user">
    <uses-sdk android:targetSdkVersion="34" />
    <permission android:name="com.facts.OWN" android:protectionLevel="signature|privileged" />
    <uses-permission android:name="android.permission.WAKE_LOCK" />
    <uses-permission android:name="android.permission.CAMERA" />
    <uses-permission android:name="android.permission.POST_NOTIFICATIONS" />
    <application android:debuggable="true">
        <activity android:name=".Screen" android:exported="true" android:launchMode="singleTop"
            android:taskAffinity="com.facts.task">
            <intent-filter>
                <action android:name="SHOW" />
                <category android:name="android.intent.category.DEFAULT" />
            </intent-filter>
        </activity>
        <activity android:name=".Second" android:exported="true" />
        <service android:name=".Runner" android:exported="true"
            android:foregroundServiceType="dataSync">
            <intent-filter><action android:name="RUN" /></intent-filter>
        </service>
        <service android:name=".Worker" android:exported="true" />
        <service android:name=".Job" android:permission="android.permission.BIND_JOB_SERVICE" />
        <receiver android:name=".Listener" android:exported="true">
            <intent-filter><action android:name="HEAR" /></intent-filter>
        </receiver>
        <provider android:name=".Store" android:authorities="com.facts" android:exported="true"
            android:initOrder="3">
            <path-permission android:pathPrefix="/own" android:readPermission="com.facts.OWN" />
            <grant-uri-permission android:path="/lent" />
        </provider>
    </application>
</manifest>
