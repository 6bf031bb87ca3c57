// P1: there is no deadlock.
A[] not deadlock

// P2: the DSI detects no state event unless the continuous simulator has sent one.
A[] IDiscrete.StEvDetect imply SimContinu.StateEventSent

// P3, causality: the continuous simulator never passes the discrete simulator's next event.
A[] SimContinu.Integrate imply IContinu.tc <= NextEvent

// P3, causality: the DSI announces the discrete simulator's real next event, and that is the continuous simulator's limit.
A[] (IDiscrete.WaitDataFromCont imply NextTime == NextEvent) and (SimContinu.Integrate imply Limit == NextEvent)

// P3, causality: with no state event, both sides go to that next event, and not short of it or past it.
A[] IDiscrete.Advance imply (IDiscrete.td == NextEvent and SimContinu.x == NextEvent)

// P3, causality: a state event comes after the last synchronization.
A[] SimContinu.StateEventMet imply IDiscrete.td > 0

// P3, causality: the discrete simulator reacts only at the time that the continuous one has reached.
A[] SimDiscrete.React imply IContinu.tc == 0

// P3, causality: whatever the DSI sends is followed by an answer, and by a reaction to it.
IDiscrete.WaitDataFromCont --> SimDiscrete.React

// P4: a state event that the continuous simulator meets leads to one that the DSI detects.
SimContinu.StateEventMet --> IDiscrete.StEvDetect

// P4: the event is detected, and the discrete simulator reacts to it, at the very time at which it was met.
A[] (IDiscrete.StEvDetect or (SimDiscrete.React and SimContinu.StateEventSent)) imply SimContinu.since == 0

// P5: with both interfaces at Start, the two sides have the same time.
A[] (IDiscrete.Start and IContinu.Start) imply (IContinu.tc - IDiscrete.td == 0)

// P2 is not vacuous: a state event can be detected, at a time that is no whole number.
E<> IDiscrete.StEvDetect and IDiscrete.td > 0 and IDiscrete.td < 1

// P3 is not vacuous: the continuous simulator can get all the way to the next event.
E<> SimContinu.Integrate and IContinu.tc == NextEvent

// P3 is not vacuous: the DSI can wait for an answer, with the next event as far off as the model allows.
E<> IDiscrete.WaitDataFromCont and NextEvent == 3

// P4 is not vacuous: a state event can be met, even at the very time of the next discrete event.
E<> SimContinu.StateEventMet and IDiscrete.td == NextEvent

// P3 and P5 are not vacuous: after a state event, the discrete simulator reacts with both at Start.
E<> IDiscrete.Start and IContinu.Start and SimDiscrete.React and SimContinu.StateEventSent

// P5 is not vacuous: between two visits to Start, the two times do differ.
E<> IDiscrete.Advance and IContinu.tc - IDiscrete.td < 0

// P1 is not vacuous: a run can go on for ever, here without any state event.
E[] not IDiscrete.StEvDetect
