<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.notepad">
    <application>
        <provider android:name=".NotesProvider" android:authorities="com.example.notepad"
            android:process=":store" android:exported="true" />
        <activity android:name=".NotesActivity" android:exported="true" />
    </application>
</manifest>
