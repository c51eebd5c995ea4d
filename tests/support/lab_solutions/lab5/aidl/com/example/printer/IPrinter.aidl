package com.example.printer;

import com.example.printer.IScanListener;

interface IPrinter {
    /** Chooses the paper for the photos that follow. */
    void setPaper(String paper);

    /** Prints a photo, and returns a text such as "cat.jpg on glossy paper". */
    String printPhoto(String photo);

    /** Begins a scan, and returns its number. The listener is told when the scan has ended. */
    int startScan(IScanListener listener);
}
