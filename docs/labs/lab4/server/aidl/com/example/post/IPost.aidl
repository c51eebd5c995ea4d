package com.example.post;

interface IPost {
    /** Delivers a letter. A letter whose id was delivered before is ignored. */
    void send(String id, String text);
}
