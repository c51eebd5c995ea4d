package com.example.printer;

interface IScanListener {
    oneway void onScanned(int number);
}
