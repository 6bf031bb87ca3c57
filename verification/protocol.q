// It never hangs: something can always happen, with no fault to help, until both sides have ended.
A[] deadlock imply ((Dsi.Done or Dsi.Failed) and (Csi.Done or Csi.Failed))

// Neither side ever refuses a message from the other, whatever is in flight.
A[] not isRefused

// While the DSI holds the turn the plant stands still, and both have the same times and terms.
A[] (Dsi.Start or Dsi.StEvDetect) imply ((Csi.Start and ledger[DISCRETE] == ledger[CONTINUOUS]) or Csi.Aborting or Csi.Failed)

// The ends agree: the DSI is Done only if the CSI is, and on a sound link a side that has failed has heard its peer's abort, even if two crossed.
A[] (Dsi.Done imply Csi.Done) and ((Dsi.Failed and Csi.Failed and ToDsi.Up and ToCsi.Up) imply not (isUnheard[DISCRETE] or isUnheard[CONTINUOUS]))

// It always goes on or ends: the turn comes back to the DSI, or both sides end.
not (Dsi.Start or Dsi.StEvDetect) --> (Dsi.Start or Dsi.StEvDetect or ((Dsi.Done or Dsi.Failed) and (Csi.Done or Csi.Failed)))

// The DSI cannot keep the turn.
(Dsi.Start or Dsi.StEvDetect) --> not (Dsi.Start or Dsi.StEvDetect)

// After Finish, an abort or a lost peer, both sides end.
(Dsi.WaitFinished or Dsi.Aborting or Csi.Aborting or ToDsi.Silent or ToCsi.Silent) --> ((Dsi.Done or Dsi.Failed) and (Csi.Done or Csi.Failed))

// P2: the DSI detects a state event only when a StateEvent has come.
A[] (isRunning and Dsi.StEvDetect) imply previous.kind == STATE_EVENT

// P3, rule 3: an answer is after now, no later than until, and not past the stop time.
A[] (isRunning and queue[DISCRETE][0].kind >= REACHED and queue[DISCRETE][0].kind <= STOPPED) imply \
    (queue[DISCRETE][0].tag > NOW and queue[DISCRETE][0].tag <= request.until and queue[DISCRETE][0].tag / MICROSTEPS <= request.stop)

// P3, rule 5: Reached comes at until, or at the stop time if until is left out.
A[] (isRunning and queue[DISCRETE][0].kind == REACHED) imply \
    (request.until == OPEN ? queue[DISCRETE][0].tag / MICROSTEPS == request.stop : queue[DISCRETE][0].tag == request.until)

// P3: Stopped comes short of until unless it holds a failure, and no other message holds one.
A[] isRunning imply (queue[DISCRETE][0].failure ? queue[DISCRETE][0].kind == STOPPED : \
    (queue[DISCRETE][0].kind == STOPPED imply queue[DISCRETE][0].tag < request.until))

// P3: a row is from now on, before until, and not past the stop time. The first turn has none, nor has a plant that does not trace.
A[] (isRunning and queue[DISCRETE][0].kind == TRACE) imply (TRACES and not isFirstTurn and \
    queue[DISCRETE][0].tag >= NOW and queue[DISCRETE][0].tag < request.until and queue[DISCRETE][0].tag / MICROSTEPS <= request.stop)

// P3: rows rise, and the answer is after them all.
A[] (isRunning and previous.kind == TRACE and length[DISCRETE] > 0) imply queue[DISCRETE][0].tag > previous.tag

// P3, rules 1 and 2: the first until is (0, 0). Any other is left out, or is after now and not past the stop time.
A[] (isRunning and queue[CONTINUOUS][0].kind == ADVANCE) imply (request.kind == HELLO ? queue[CONTINUOUS][0].until == NEXT : \
    (queue[CONTINUOUS][0].until == OPEN or \
    (queue[CONTINUOUS][0].until > NOW and queue[CONTINUOUS][0].until / MICROSTEPS <= queue[CONTINUOUS][0].stop)))

// P3: the discrete side never passes the plant's answer, and never goes back before the last now.
A[] (isRunning and length[CONTINUOUS] > 0) imply (queue[CONTINUOUS][0].tag >= NOW and queue[CONTINUOUS][0].tag <= previous.tag)

// P3, rule 4: the discrete side does not react at a failure, and at a last answer it can only finish.
A[] (isRunning and length[CONTINUOUS] > 0 and queue[CONTINUOUS][0].tag == previous.tag) imply \
    (not previous.failure and (previous.last imply queue[CONTINUOUS][0].kind == FINISH))

// P3: the stop time stays where the Hello put it. One that is out of view draws no nearer than time moves on.
A[] (isRunning and queue[CONTINUOUS][0].kind == ADVANCE) imply (request.stop == FAR ? \
    queue[CONTINUOUS][0].stop + queue[CONTINUOUS][0].tag / MICROSTEPS >= FAR : \
    queue[CONTINUOUS][0].stop + queue[CONTINUOUS][0].tag / MICROSTEPS == request.stop)

// P4: a StateEvent on its way is detected, unless the DSI aborts or loses its peer first.
(exists (i : int[0,CAPACITY - 1]) queue[DISCRETE][i].kind == STATE_EVENT) --> (Dsi.StEvDetect or Dsi.Aborting or Dsi.Failed)

// P4: a StateEvent that has come is never taken for another answer.
A[] Dsi.Start imply previous.kind != STATE_EVENT

// P5: while the DSI holds the turn, both sides stand at the tag of the answer.
A[] (isRunning and (Dsi.Start or Dsi.StEvDetect)) imply \
    (Csi.Start and ledger[DISCRETE].answered == previous.tag and ledger[CONTINUOUS].answered == previous.tag)

// P5, rule 4: the next now is that tag. There is no rollback after firm, in the first turn, or with a plant that cannot.
A[] (isRunning and length[CONTINUOUS] > 0 and (request.firm or isFirstTurn or not CAN_ROLL_BACK)) imply \
    queue[CONTINUOUS][0].tag == previous.tag

// Rule 6: a side refuses a message whose tag is before now or past the stop time.
A[] Garbler.Offered imply length[Garbler.to] == 1

// Either side can abort at any time until it has ended.
A[] hasQuit[DISCRETE] == (Dsi.Aborting or Dsi.Done or Dsi.Failed) and hasQuit[CONTINUOUS] == (Csi.Aborting or Csi.Done or Csi.Failed)

// A side that has aborted listens on for no longer than a second.
A[] (Dsi.Aborting imply Dsi.x <= LINGER) and (Csi.Aborting imply Csi.x <= LINGER)

// Once a side has ended, word of that is on its way to a peer that has not, unless the link is cut.
A[] forall (side : side_t) (isShut[1 - side] and not isShut[side]) imply length[side] > 0

// A run can end in order.
E<> Dsi.Done and Csi.Done

// A state event can come at the next microstep.
E<> Dsi.StEvDetect and ledger[DISCRETE].mayRollBack and ledger[DISCRETE].answered == NEXT

// Rule 2: until can be a later time, even the stop time.
E<> queue[CONTINUOUS][0].kind == ADVANCE and queue[CONTINUOUS][0].until == MICROSTEPS and queue[CONTINUOUS][0].stop == 1

// Rule 2: until can be the next microstep, long before the stop time, and the plant can reach it.
E<> queue[DISCRETE][0].kind == REACHED and not isFirstTurn and request.until == NEXT and request.stop == FAR

// Rule 3: a state event can come short of until.
E<> queue[DISCRETE][0].kind == STATE_EVENT and queue[DISCRETE][0].tag < request.until and request.until != OPEN

// Rule 3: a state event can come at until itself, and can end the run.
E<> isRunning and queue[DISCRETE][0].kind == STATE_EVENT and queue[DISCRETE][0].tag == request.until and queue[DISCRETE][0].last

// Rule 5: with until left out, the plant can reach the stop time, and can say that this is its last answer.
E<> queue[DISCRETE][0].kind == REACHED and request.until == OPEN and request.stop == 1 and queue[DISCRETE][0].last

// Rule 5: until can be left out at the stop time itself, and the plant then reaches the next microstep.
E<> queue[DISCRETE][0].kind == REACHED and request.until == OPEN and request.stop == 0 and queue[DISCRETE][0].tag == NEXT

// A row can be at the stop time.
E<> isRunning and queue[DISCRETE][0].kind == TRACE and request.stop == 0

// The plant can stop short of until with no failure, and the DSI goes on from there.
E<> queue[CONTINUOUS][0].kind == ADVANCE and previous.kind == STOPPED and queue[CONTINUOUS][0].tag == previous.tag

// The plant can fail at until itself.
E<> isRunning and queue[DISCRETE][0].failure and queue[DISCRETE][0].tag == request.until

// The DSI can go on from a state event, with a promise not to roll back next time.
E<> queue[CONTINUOUS][0].kind == ADVANCE and previous.kind == STATE_EVENT and queue[CONTINUOUS][0].tag == previous.tag and queue[CONTINUOUS][0].firm

// The DSI can finish at a state event.
E<> queue[CONTINUOUS][0].kind == FINISH and previous.kind == STATE_EVENT

// The DSI can roll back to the last now, and go on although the answer was the plant's last.
E<> queue[CONTINUOUS][0].kind == ADVANCE and queue[CONTINUOUS][0].tag == NOW and previous.last and not previous.failure

// The DSI can roll back to a tag between the last now and the answer, and finish there.
E<> queue[CONTINUOUS][0].kind == FINISH and queue[CONTINUOUS][0].tag > NOW and queue[CONTINUOUS][0].tag < previous.tag and previous.kind == REACHED

// A run can have any length: time can move on with the stop time still out of view.
E<> queue[CONTINUOUS][0].kind == ADVANCE and queue[CONTINUOUS][0].tag >= MICROSTEPS and queue[CONTINUOUS][0].stop == FAR

// The stop time can come into view.
E<> queue[CONTINUOUS][0].kind == ADVANCE and request.stop == FAR and queue[CONTINUOUS][0].stop < FAR

// The links do buffer: two rows and an answer can be on their way at once.
E<> Csi.Start and length[DISCRETE] == 3 and queue[DISCRETE][1].kind == TRACE

// Aborts can cross.
E<> Dsi.Aborting and Csi.Aborting and queue[DISCRETE][0].kind == ABORT and queue[CONTINUOUS][0].kind == ABORT and \
    isUnheard[DISCRETE] and isUnheard[CONTINUOUS]

// The DSI can look ahead as far as the end of the run, and rule out a rollback.
E<> Csi.Integrate and ledger[CONTINUOUS].until == OPEN and ledger[CONTINUOUS].stop == FAR and not ledger[CONTINUOUS].mayRollBack

// The plant can end the run early, with Stopped.
E<> length[DISCRETE] > 0 and queue[DISCRETE][0].kind == STOPPED and queue[DISCRETE][0].last

// The DSI can roll back from a failure, which then never happened.
E<> Dsi.WaitDataFromCont and Csi.Start and ledger[CONTINUOUS].failed and queue[CONTINUOUS][0].kind == ADVANCE

// A peer that computes for longer than the timeout is not dropped.
E<> isRunning and Dsi.WaitDataFromCont and Csi.Integrate and Csi.x > TIMEOUT

// A silent peer can be waited for until the timeout, even if it falls silent late in a long turn.
E<> Dsi.WaitDataFromCont and ToDsi.Silent and age[DISCRETE] == TIMEOUT and Csi.Integrate and Csi.x > 2 * TIMEOUT

// Sides that have aborted need not wait for that timeout.
E<> Dsi.Failed and Csi.Failed and ToDsi.Silent and ToCsi.Silent

// A limit: an Abort that follows Finish can come too late, so the CSI ends in order and the DSI does not.
E<> Dsi.Failed and Csi.Done and ToDsi.Up and ToCsi.Up
