package android.database;

parcelable BulkCursorDescriptor;
