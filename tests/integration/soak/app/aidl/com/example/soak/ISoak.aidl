package com.example.soak;

/** A stream is one caller's calls of one kind, numbered upward. */
interface ISoak {
    long echo(int stream, long number);
    oneway void note(int stream, long number);
    /** Passes the call down the chain. Returns `number`, or its negative if a link has died. */
    long relay(in IBinder[] chain, long number);
    /** Returns the same file, and keeps a few of the tokens. */
    ParcelFileDescriptor swap(in ParcelFileDescriptor file, IBinder token, in byte[] ballast);
}
