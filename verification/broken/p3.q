// P3, causality: the continuous simulator never passes the discrete simulator's next event.
A[] SimContinu.Integrate imply IContinu.tc <= NextEvent
