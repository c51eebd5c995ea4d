package com.example.races;

oneway interface INotesListener {
    void onChanged(in String[] notes);
    void onDone(int job);
}
