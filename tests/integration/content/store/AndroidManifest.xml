<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.store">
    <permission android:name="store.READ" android:protectionLevel="normal" />
    <permission android:name="store.SECRET" android:protectionLevel="signature" />
    <application android:name=".Parts$App">
        <provider android:name=".Parts$Store" android:authorities="store" android:exported="true" />
        <provider android:name=".Parts$Guarded" android:authorities="guarded"
            android:exported="true" android:initOrder="1" android:grantUriPermissions="true"
            android:readPermission="store.SECRET" android:writePermission="store.SECRET">
            <path-permission android:pathPrefix="/open" android:readPermission="store.READ" />
        </provider>
        <provider android:name=".Parts$Private" android:authorities="private" />
        <provider android:name="org.library.Unwritten" android:authorities="unwritten" />
        <provider android:name=".Parts$Broken" android:authorities="broken"
            android:process=":broken" />
        <provider android:name=".Parts$Everywhere" android:authorities="everywhere"
            android:process=":never" android:multiprocess="true" />
        <provider android:name=".Parts$Early" android:authorities="early"
            android:process=":early" />
        <provider android:name=".Parts$Slow" android:authorities="slow" android:process=":slow" />
        <activity android:name="android.app.Activity" android:exported="true" />
    </application>
</manifest>
