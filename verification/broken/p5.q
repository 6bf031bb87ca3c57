// P5: with both interfaces at Start, the two sides have the same time.
A[] (IDiscrete.Start and IContinu.Start) imply (IContinu.tc - IDiscrete.td == 0)
