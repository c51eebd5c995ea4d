<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.sync">
  <permission android:name="com.example.sync.SYNC" />
  <application>
    <service android:name=".SyncService" android:exported="true"
             android:permission="com.example.sync.SYNC" />
    <receiver android:name=".SyncService$Receiver" android:exported="true" />
  </application>
</manifest>
