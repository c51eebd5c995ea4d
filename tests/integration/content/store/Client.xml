<!-- A second app with the same code, which the tests use as a client. -->
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.client">
    <uses-permission android:name="store.READ" />
    <application>
        <provider android:name=".Parts$Store" android:authorities="client" />
    </application>
</manifest>
