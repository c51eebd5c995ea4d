package com.example.counter;

// counter_by_hand.py has the same interface, written without the compiler.
interface ICounter {
    int add(String name, int amount);
    oneway void reset();
}
