package com.example.shelf;

interface IShelf {
    /** Returns the number of books on the shelf. */
    int count();

    /** Adds copies of a book, and returns a label such as "Emma x3". */
    String add(String title, int copies);

    /** Takes every copy of a book away. The caller does not wait. */
    oneway void remove(String title);
}
