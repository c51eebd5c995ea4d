package com.example.probe;

interface IProbe {
    /** Runs Python in the service's process, and returns the repr of what it calls `result`. */
    String run(String code);
    int increment();
}
