package com.example.races;

import com.example.races.INotesListener;

interface INotes {
    oneway void note(String text);
    String[] notes();
    void replace(in String[] notes);
    void append(String text);

    /** Another binder for the same notes. */
    INotes openSession();

    /** The listener hears of each later change. Null ends that. */
    void listen(@nullable INotesListener listener);

    /** Appends the text in the background. Returns the job's id, which onDone gets too. */
    int submit(String text, INotesListener listener);

    /** After some other work, appends the text to another notebook. */
    oneway void forward(String text, INotes to);
}
