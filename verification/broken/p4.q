// P4: a state event that the continuous simulator meets leads to one that the DSI detects.
SimContinu.StateEventMet --> IDiscrete.StEvDetect
