package android.database;

import android.database.CursorWindow;

/** A cursor that stays in the provider's process, and sends its rows a window at a time. */
interface IBulkCursor {
    CursorWindow getWindow(int position);
    void close();
}
