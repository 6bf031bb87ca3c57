// P2: the DSI detects no state event unless the continuous simulator has sent one.
A[] IDiscrete.StEvDetect imply SimContinu.StateEventSent
