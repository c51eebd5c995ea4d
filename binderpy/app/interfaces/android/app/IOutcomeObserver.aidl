package android.app;

import android.app.Outcome;

/** How amctl and tests learn that what they asked for has ended. Android has no such interface. */
oneway interface IOutcomeObserver {
    void finished(in Outcome outcome);
}
