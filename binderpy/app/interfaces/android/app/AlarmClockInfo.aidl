package android.app;

parcelable AlarmClockInfo;
