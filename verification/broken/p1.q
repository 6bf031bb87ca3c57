// P1: there is no deadlock.
A[] not deadlock
