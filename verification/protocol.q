// It never hangs: something can always happen, with no fault to help, until both sides have ended.
A[] deadlock imply ((Dsi.Done or Dsi.Failed) and (Csi.Done or Csi.Failed))

// Neither side ever refuses a message from the other, whatever is in flight.
A[] not isRefused

// While the DSI holds the turn the plant stands still, and both have the same times and terms.
A[] (Dsi.Start or Dsi.StEvDetect) imply ((Csi.Start and ledger[DISCRETE] == ledger[CONTINUOUS]) or Csi.Aborting or Csi.Failed)

// The ends agree: the DSI is Done only if the CSI is, and on a sound link a side that has failed has heard its peer's abort, even if two crossed.
A[] (Dsi.Done imply Csi.Done) and ((Dsi.Failed and Csi.Failed and ToDsi.Up and ToCsi.Up) imply not (isUnheard[DISCRETE] or isUnheard[CONTINUOUS]))

// It always goes on or ends: the turn comes back to the DSI, which cannot keep it, or both sides end.
not (Dsi.Start or Dsi.StEvDetect) --> (Dsi.Start or Dsi.StEvDetect or ((Dsi.Done or Dsi.Failed) and (Csi.Done or Csi.Failed)))

// After Finish, an abort or a lost peer, both sides end.
(Dsi.WaitFinished or Dsi.Aborting or Csi.Aborting or ToDsi.Silent or ToCsi.Silent) --> ((Dsi.Done or Dsi.Failed) and (Csi.Done or Csi.Failed))

// A run can end in order.
E<> Dsi.Done and Csi.Done

// A state event can come at the next microstep.
E<> Dsi.StEvDetect and ledger[DISCRETE].mayRollBack and ledger[DISCRETE].answered == NEXT

// The links do buffer: two rows and an answer can be on their way at once.
E<> Csi.Start and length[DISCRETE] == 3 and queue[DISCRETE][1].kind == TRACE

// Aborts can cross.
E<> Dsi.Aborting and Csi.Aborting and queue[DISCRETE][0].kind == ABORT and queue[CONTINUOUS][0].kind == ABORT

// The DSI can look ahead as far as the end of the run, and rule out a rollback.
E<> Csi.Integrate and ledger[CONTINUOUS].until == OPEN and ledger[CONTINUOUS].stop == FAR and not ledger[CONTINUOUS].mayRollBack

// The plant can end the run early, with Stopped.
E<> length[DISCRETE] > 0 and queue[DISCRETE][0].kind == STOPPED and queue[DISCRETE][0].last

// The DSI can roll back from a failure, which then never happened.
E<> Dsi.WaitDataFromCont and Csi.Start and ledger[CONTINUOUS].failed and queue[CONTINUOUS][0].kind == ADVANCE

// A peer that computes for longer than the timeout is not dropped.
E<> Dsi.WaitDataFromCont and Csi.Integrate and Csi.x > TIMEOUT

// A silent peer can be waited for until the timeout.
E<> Dsi.WaitDataFromCont and ToDsi.Silent and age[DISCRETE] == TIMEOUT

// A limit: an Abort that follows Finish can come too late, so the CSI ends in order and the DSI does not.
E<> Dsi.Failed and Csi.Done and ToDsi.Up and ToCsi.Up
