package com.example.steps;

interface ISteps {
    /** Adds steps to the total of the app that calls. */
    void add(int steps);

    /** Returns the total of the app that calls. */
    int total();

    /** Sets the total of every app to 0. */
    void resetAll();
}
