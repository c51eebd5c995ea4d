package com.example.sync;

interface ISync {
    /** Returns the caller's uid. */
    int upload(String name);
    oneway void uploadLater(String name);
    String[] uploaded();
}
