package com.example.lights;

interface ILights {
    /** Throws IllegalArgumentException unless the level is from 0 to 255. */
    void setBrightness(int level);
    int getBrightness();
}
