package android.app;

parcelable ContentProviderHolder;
