// P4: a state event that is sent leads to one that is detected.
IContinu.StEvSend --> IDiscrete.StEvDetect
