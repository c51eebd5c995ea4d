package com.example.sample;

interface ISample {
    String echo(String text);
    void refuse(String text);
    void die();
}
