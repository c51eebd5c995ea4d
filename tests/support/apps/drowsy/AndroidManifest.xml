<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.drowsy">
    <application android:name=".Parts$App">
        <service android:name=".Parts$Work" android:exported="true" />
    </application>
</manifest>
