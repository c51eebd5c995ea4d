<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.sample">
  <application>
    <service android:name=".SampleService" android:exported="true" />
  </application>
</manifest>
