package android.content;

import android.content.Intent;
import android.os.Bundle;

/** A BroadcastReceiver that is registered, or that waits for an ordered broadcast's result. */
oneway interface IIntentReceiver {
    /** The result of an ordered broadcast. Others come through IApplicationThread, in order. */
    void performReceive(in Intent intent, int resultCode, @nullable String data,
            in @nullable Bundle extras);
}
