package com.example.store;

interface IStore {
    String get(String key);
    oneway void put(in byte[] value);
    void attach(in ParcelFileDescriptor file);
    int visit(IStore other, int depth);
}
