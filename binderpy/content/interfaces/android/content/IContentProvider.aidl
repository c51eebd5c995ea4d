package android.content;

import android.content.ContentProviderOperation;
import android.content.ContentProviderResult;
import android.content.ContentValues;
import android.database.BulkCursorDescriptor;
import android.net.Uri;
import android.os.Bundle;
import android.os.IRemoteCallback;

/** A provider, as its clients call it. Served by Transport, in content/provider_transport.py. */
interface IContentProvider {
    @nullable BulkCursorDescriptor query(String callingPackage, in Uri uri,
            in @nullable String[] projection, @nullable String selection,
            in @nullable String[] selectionArgs, @nullable String sortOrder);
    @nullable Uri insert(String callingPackage, in Uri uri, in @nullable ContentValues values);
    int bulkInsert(String callingPackage, in Uri uri, in List<ContentValues> values);
    int update(String callingPackage, in Uri uri, in @nullable ContentValues values,
            @nullable String selection, in @nullable String[] selectionArgs);
    int delete(String callingPackage, in Uri uri, @nullable String selection,
            in @nullable String[] selectionArgs);
    List<ContentProviderResult> applyBatch(String callingPackage,
            in List<ContentProviderOperation> operations);
    @nullable Bundle call(String callingPackage, String method, @nullable String arg,
            in @nullable Bundle extras);
    @nullable ParcelFileDescriptor openFile(String callingPackage, in Uri uri, String mode);
    @nullable String getType(String callingPackage, in Uri uri);
    /** The answer has the type under "result". */
    oneway void getTypeAsync(String callingPackage, in Uri uri, IRemoteCallback callback);
}
