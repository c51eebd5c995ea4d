package android.app;

parcelable Outcome;
