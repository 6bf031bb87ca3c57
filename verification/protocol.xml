<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
  <declaration>// The protocol of proto/hybridge/v1/cosim.proto, whose rules the comments cite. Dsi and Csi have the
// states of the Rust types of those names, and ledger_t is their Ledger.
//
// The clocks measure wall time, in units of 50 ms. Simulated time is data: the tags in the messages.

const int LATENCY = 1;     // the oldest message on a link is taken within this
const int LINGER = 20;     // a side that has aborted listens on for this long
const int TIMEOUT = 600;   // the peer timeout
const int COMPUTE = 1800;  // a turn may take far longer than that, but not for ever

// The plant's abilities. It need not trace, and every Advance may be firm, so a plant without them
// has some of the runs of one with them.
const bool CAN_ROLL_BACK = true, TRACES = true;

const int DISCRETE = 0, CONTINUOUS = 1;
typedef int[DISCRETE,CONTINUOUS] side_t;
typedef int[0,1] flag_t;

// ---- Tags ----
// A tag counts from the last agreed one, so the model covers runs of any length. It is written as
// ticks * MICROSTEPS + microstep. At first NOW stands for "no now", and NEXT for (0, 0).

const int MICROSTEPS = 2, LAST = 2;     // in view: now, the next microstep, and a later time
const int PAST = -1, NOW = 0, NEXT = 1;
const int OPEN = LAST + 1;              // an until that is left out
const int FAR = LAST / MICROSTEPS + 1;  // a stop time that is not yet in view
typedef int[PAST,LAST] tag_t;
typedef int[PAST,OPEN] until_t;
typedef int[0,FAR] stop_t;              // the ticks that are left

int ticks(until_t tag) { return tag / MICROSTEPS; }

// ---- Messages ----

const int HELLO = 0, ADVANCE = 1, FINISH = 2, TRACE = 3, REACHED = 4, STATE_EVENT = 5, STOPPED = 6,
          FINISHED = 7, ABORT = 8,
          LOST = 9;  // no message: the stream has ended, or has been silent for too long
typedef int[HELLO,LOST] kind_t;
typedef int[ABORT,LOST] end_t;

typedef struct {
  kind_t kind;
  tag_t tag;           // the now of ADVANCE and FINISH, the row of TRACE, or an answer's tag
  until_t until;       // counts from that now
  stop_t stop;         // in the plant's HELLO; in ADVANCE, what both sides work out from now
  bool firm;           // in ADVANCE
  bool last, failure;  // in an answer
} message_t;
const message_t BLANK = { HELLO, NOW, NOW, 0, false, false, false };

// ---- Ledgers ----
// Each side judges its own messages and the peer's by its own ledger.

typedef struct {
  stop_t stop;
  until_t until;
  tag_t traced;    // the last row of this turn
  tag_t answered;  // NOW until this turn is answered
  bool mayRollBack, failed, ended;
} ledger_t;
const ledger_t EMPTY = { 0, NOW, NOW, NOW, false, false, false };
ledger_t ledger[side_t];

// Rule 4: the discrete side moves to the answer unless that is a failure, or it rolls back.
bool mayMove(side_t side, tag_t now) {
  if (now == ledger[side].answered) return !ledger[side].failed;
  return ledger[side].mayRollBack &amp;&amp; NOW &lt;= now &amp;&amp; now &lt; ledger[side].answered;
}

// The stop time draws nearer, and may come into view in any turn.
bool isLeft(side_t side, tag_t now, stop_t stop) {
  return ledger[side].stop == FAR ? stop &gt;= FAR - ticks(now) : stop == ledger[side].stop - ticks(now);
}

// Rules 1, 2 and 5.
bool mayAdvance(side_t side, tag_t now, until_t until, stop_t stop) {
  if (!mayMove(side, now) || !isLeft(side, now, stop)) return false;
  if (ledger[side].answered == NOW) return until == NEXT;
  if (ledger[side].ended &amp;&amp; now == ledger[side].answered) return false;
  return until == OPEN || (until &gt; NOW &amp;&amp; ticks(until) &lt;= stop);
}

// Rows rise, and stay before until.
bool mayTrace(side_t side, tag_t row) {
  return TRACES &amp;&amp; row &gt; ledger[side].traced
      &amp;&amp; row &lt; ledger[side].until &amp;&amp; ticks(row) &lt;= ledger[side].stop;
}

// A row must leave a tag in view for the answer. This binds the model alone: real tags do not run out.
bool leavesRoom(side_t side, tag_t row) {
  return row &lt; LAST &amp;&amp; ticks(row + 1) &lt;= ledger[side].stop;
}

// Rules 3 and 5.
bool mayAnswer(side_t side, kind_t kind, tag_t tag, bool failure) {
  if (tag &lt;= NOW || tag &lt;= ledger[side].traced) return false;
  if (tag &gt; ledger[side].until || ticks(tag) &gt; ledger[side].stop) return false;
  if (kind == STOPPED) return tag &lt; ledger[side].until || failure;
  if (failure) return false;
  if (kind == STATE_EVENT) return true;
  return ledger[side].until == OPEN ? ticks(tag) == ledger[side].stop : tag == ledger[side].until;
}

// What no later rule asks about is forgotten, which keeps the states few.
void enter(side_t side, const message_t &amp;message) {
  bool isFirst = ledger[side].answered == NOW;
  if (message.kind == HELLO) {
    ledger[side].stop = message.stop;
  } else if (message.kind == ADVANCE) {
    ledger[side].stop = message.stop;
    ledger[side].until = message.until;
    ledger[side].traced = isFirst ? NOW : PAST;
    ledger[side].answered = NOW;
    ledger[side].mayRollBack = CAN_ROLL_BACK &amp;&amp; !message.firm &amp;&amp; !isFirst;
    ledger[side].failed = false;
    ledger[side].ended = false;
  } else if (message.kind == TRACE) {
    ledger[side].traced = message.tag;
  } else if (message.kind &gt;= REACHED &amp;&amp; message.kind &lt;= STOPPED) {
    ledger[side].until = NOW;
    ledger[side].traced = NOW;
    ledger[side].answered = message.tag;
    ledger[side].failed = message.failure;
    ledger[side].ended = message.last &amp;&amp; !message.failure;
  } else {
    ledger[side] = EMPTY;
  }
}

// ---- Links ----
// Each side has a queue of messages on their way to it. No sender ever waits, and an overflow would be
// an error: there is room for a turn's rows, its answer, an ABORT and the end of the stream.

const int CAPACITY = LAST + 3;
message_t queue[side_t][CAPACITY];
int[0,CAPACITY] length[side_t];
bool isShut[side_t];  // nothing more gets to this side
clock age[side_t];    // of the oldest message, or of the silence
clock quiet;          // since any message was last taken

broadcast chan hear[side_t][kind_t], abort[side_t], cut;

bool hasQuit[side_t];  // this side has ended, or has been told to abort
bool isGarbled;        // the message on offer reads as if its tag were garbledTag
tag_t garbledTag;

// ---- For the queries alone ----
// The queries judge each message as it heads its queue, by the messages that went before it. These are
// copied from the links, so a wrong rule or a wrong ledger cannot vouch for itself. No side reads them.

bool isRunning = true;   // no side has aborted or ended, and no link is cut
message_t previous;      // while so, the last message that either link has handed over
message_t request;       // the last ADVANCE among those, or at first the HELLO with the stop time
bool isFirstTurn;        // that ADVANCE was the first
bool isRefused;          // a side has not taken a message that it was offered
bool isUnheard[side_t];  // this side has not heard the ABORT that its peer has sent

void overhear(const message_t &amp;message) {
  if (!isRunning) return;
  previous = message;
  if (message.kind == HELLO) request = message;
  if (message.kind == ADVANCE) {
    isFirstTurn = request.kind == HELLO;
    previous.tag = NOW;  // tags count from this one now
    request = previous;
  }
  // What no query asks about again is forgotten, which keeps the states few.
  if (message.kind &gt;= REACHED) request.until = NOW;
  if (message.kind == FINISH) {
    previous.tag = NOW;
    request = BLANK;
    isFirstTurn = false;
  }
}

void stopOverhearing() {
  isRunning = false;
  previous = BLANK;
  request = BLANK;
  isFirstTurn = false;
}

// ---- Queues ----

void post(side_t to, const message_t &amp;message) {
  if (isShut[to]) return;
  if (length[to] == 0) age[to] = 0;
  queue[to][length[to]] = message;
  length[to]++;
}

void pop(side_t side) {
  int i;
  for (i = 1; i &lt; length[side]; i++) queue[side][i - 1] = queue[side][i];
  length[side]--;
  queue[side][length[side]] = BLANK;
  age[side] = 0;
  quiet = 0;
  isRefused = false;
}

void shut(side_t side) {
  while (length[side] &gt; 0) pop(side);
  isShut[side] = true;
  stopOverhearing();
}

// ---- What the two sides have in common ----

message_t compose(kind_t kind, tag_t tag) {
  message_t message = BLANK;
  message.kind = kind;
  message.tag = tag;
  return message;
}

void sendFrom(side_t side, const message_t &amp;message) {
  enter(side, message);
  post(1 - side, message);
  if (message.kind == ABORT) {
    isUnheard[1 - side] = true;
    stopOverhearing();
  }
}

// Whether the oldest message obeys the rules.
bool isLegalAt(side_t side) {
  message_t message = queue[side][0];
  if (isGarbled) message.tag = garbledTag;
  if (message.kind == HELLO) return true;  // versions and ports are not modelled
  if (message.kind == ADVANCE) return mayAdvance(side, message.tag, message.until, message.stop);
  if (message.kind == FINISH) return mayMove(side, message.tag);
  if (message.kind == TRACE) return mayTrace(side, message.tag);
  return mayAnswer(side, message.kind, message.tag, message.failure);
}

// A side that has ended reads no more, and its peer finds the stream closed.
void closeAt(side_t side, kind_t cause) {
  if (cause == ABORT) isUnheard[side] = false;
  hasQuit[side] = true;
  ledger[side] = EMPTY;
  shut(side);
  post(1 - side, compose(LOST, NOW));
}</declaration>
  <template>
    <name>Dsi</name>
    <declaration>// The discrete simulator interface. It sends whatever the rules allow, so it stands for any controller
// in any mode: until may be its next event, or lie beyond it (lookahead), or be a guess (optimistic).
const side_t ME = DISCRETE;
clock x;  // since it took the turn, or aborted

void send(message_t message) { sendFrom(ME, message); }
bool isLegal() { return isLegalAt(ME); }
void receive() { enter(ME, queue[ME][0]); pop(ME); }
void close(kind_t cause) { closeAt(ME, cause); }

void sendAbort() { send(compose(ABORT, NOW)); }
void sendHello() { send(compose(HELLO, NOW)); }
void sendFinish(tag_t now) { send(compose(FINISH, now)); }

void sendAdvance(tag_t now, until_t until, stop_t stop, bool firm) {
  message_t message = compose(ADVANCE, now);
  message.until = until;
  message.stop = stop;
  message.firm = firm;
  send(message);
}</declaration>
    <location id="Dsi_Idle" x="0" y="0">
      <name x="18" y="-24">Idle</name>
      <label kind="invariant" x="18" y="4">x &lt;= COMPUTE</label>
    </location>
    <location id="Dsi_WaitHello" x="0" y="102">
      <name x="18" y="78">WaitHello</name>
    </location>
    <location id="Dsi_Start" x="0" y="204">
      <name x="18" y="166">Start</name>
      <label kind="invariant" x="18" y="183">x &lt;= COMPUTE</label>
    </location>
    <location id="Dsi_WaitDataFromCont" x="0" y="442">
      <name x="44" y="421">WaitDataFromCont</name>
    </location>
    <location id="Dsi_StEvDetect" x="0" y="646">
      <name x="44" y="608">StEvDetect</name>
      <label kind="invariant" x="44" y="625">x &lt;= COMPUTE</label>
    </location>
    <location id="Dsi_WaitFinished" x="0" y="782">
      <name x="18" y="786">WaitFinished</name>
    </location>
    <location id="Dsi_Done" x="0" y="884">
      <name x="18" y="874">Done</name>
    </location>
    <location id="Dsi_Aborting" x="-374" y="969">
      <name x="-398" y="985">Aborting</name>
      <label kind="invariant" x="-398" y="1002">x &lt;= LINGER</label>
    </location>
    <location id="Dsi_Failed" x="510" y="969">
      <name x="492" y="985">Failed</name>
    </location>
    <init ref="Dsi_Idle"/>
    <transition>
      <source ref="Dsi_Idle"/>
      <target ref="Dsi_WaitHello"/>
      <label kind="assignment" x="-81" y="42">sendHello()</label>
    </transition>
    <transition>
      <source ref="Dsi_WaitHello"/>
      <target ref="Dsi_Start"/>
      <label kind="guard" x="-129" y="126">isLegal()</label>
      <label kind="synchronisation" x="-129" y="143">hear[ME][HELLO]?</label>
      <label kind="assignment" x="-129" y="160">receive(), x = 0</label>
    </transition>
    <transition>
      <source ref="Dsi_Start"/>
      <target ref="Dsi_WaitDataFromCont"/>
      <label kind="select" x="-279" y="255">now : tag_t, until : until_t,
stop : stop_t, firm : flag_t</label>
      <label kind="guard" x="-279" y="289">mayAdvance(ME, now, until, stop)</label>
      <label kind="assignment" x="-279" y="306">sendAdvance(now, until, stop, firm)</label>
      <nail x="-34" y="255"/>
      <nail x="-34" y="391"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitDataFromCont"/>
      <target ref="Dsi_Start"/>
      <label kind="guard" x="42" y="289">isLegal()</label>
      <label kind="synchronisation" x="42" y="306">hear[ME][REACHED]?</label>
      <label kind="assignment" x="42" y="323">receive(), x = 0</label>
      <nail x="34" y="391"/>
      <nail x="34" y="255"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitDataFromCont"/>
      <target ref="Dsi_Start"/>
      <label kind="guard" x="204" y="289">isLegal()</label>
      <label kind="synchronisation" x="204" y="306">hear[ME][STOPPED]?</label>
      <label kind="assignment" x="204" y="323">receive(), x = 0</label>
      <nail x="68" y="391"/>
      <nail x="196" y="391"/>
      <nail x="196" y="255"/>
      <nail x="68" y="255"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitDataFromCont"/>
      <target ref="Dsi_WaitDataFromCont"/>
      <label kind="guard" x="-229" y="360">isLegal()</label>
      <label kind="synchronisation" x="-229" y="377">hear[ME][TRACE]?</label>
      <label kind="assignment" x="-229" y="394">receive()</label>
      <nail x="-77" y="374"/>
      <nail x="-102" y="416"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitDataFromCont"/>
      <target ref="Dsi_StEvDetect"/>
      <label kind="guard" x="42" y="510">isLegal()</label>
      <label kind="synchronisation" x="42" y="527">hear[ME][STATE_EVENT]?</label>
      <label kind="assignment" x="42" y="544">receive(), x = 0</label>
      <nail x="34" y="493"/>
      <nail x="34" y="595"/>
    </transition>
    <transition>
      <source ref="Dsi_StEvDetect"/>
      <target ref="Dsi_WaitDataFromCont"/>
      <label kind="select" x="-279" y="510">now : tag_t, until : until_t,
stop : stop_t, firm : flag_t</label>
      <label kind="guard" x="-279" y="544">mayAdvance(ME, now, until, stop)</label>
      <label kind="assignment" x="-279" y="561">sendAdvance(now, until, stop, firm)</label>
      <nail x="-34" y="595"/>
      <nail x="-34" y="493"/>
    </transition>
    <transition>
      <source ref="Dsi_Start"/>
      <target ref="Dsi_WaitFinished"/>
      <label kind="select" x="208" y="672">now : tag_t</label>
      <label kind="guard" x="208" y="689">mayMove(ME, now)</label>
      <label kind="assignment" x="208" y="706">sendFinish(now)</label>
      <nail x="68" y="229"/>
      <nail x="357" y="229"/>
      <nail x="357" y="748"/>
      <nail x="51" y="748"/>
    </transition>
    <transition>
      <source ref="Dsi_StEvDetect"/>
      <target ref="Dsi_WaitFinished"/>
      <label kind="select" x="-149" y="686">now : tag_t</label>
      <label kind="guard" x="-149" y="703">mayMove(ME, now)</label>
      <label kind="assignment" x="-149" y="720">sendFinish(now)</label>
    </transition>
    <transition>
      <source ref="Dsi_WaitFinished"/>
      <target ref="Dsi_Done"/>
      <label kind="synchronisation" x="-147" y="814">hear[ME][FINISHED]?</label>
      <label kind="assignment" x="-147" y="831">close(FINISHED)</label>
    </transition>
    <transition>
      <source ref="Dsi_Idle"/>
      <target ref="Dsi_Aborting"/>
      <label kind="synchronisation" x="-364" y="-38">abort[ME]?</label>
      <label kind="assignment" x="-364" y="-21">sendAbort(), x = 0</label>
      <nail x="-374" y="0"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitHello"/>
      <target ref="Dsi_Aborting"/>
      <label kind="synchronisation" x="-364" y="64">abort[ME]?</label>
      <label kind="assignment" x="-364" y="81">sendAbort(), x = 0</label>
      <nail x="-374" y="102"/>
    </transition>
    <transition>
      <source ref="Dsi_Start"/>
      <target ref="Dsi_Aborting"/>
      <label kind="synchronisation" x="-364" y="166">abort[ME]?</label>
      <label kind="assignment" x="-364" y="183">sendAbort(), x = 0</label>
      <nail x="-374" y="204"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitDataFromCont"/>
      <target ref="Dsi_Aborting"/>
      <label kind="synchronisation" x="-364" y="404">abort[ME]?</label>
      <label kind="assignment" x="-364" y="421">sendAbort(), x = 0</label>
      <nail x="-374" y="442"/>
    </transition>
    <transition>
      <source ref="Dsi_StEvDetect"/>
      <target ref="Dsi_Aborting"/>
      <label kind="synchronisation" x="-364" y="608">abort[ME]?</label>
      <label kind="assignment" x="-364" y="625">sendAbort(), x = 0</label>
      <nail x="-374" y="646"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitFinished"/>
      <target ref="Dsi_Aborting"/>
      <label kind="synchronisation" x="-364" y="744">abort[ME]?</label>
      <label kind="assignment" x="-364" y="761">sendAbort(), x = 0</label>
      <nail x="-374" y="782"/>
    </transition>
    <transition>
      <source ref="Dsi_Idle"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="386" y="-55">cause : end_t</label>
      <label kind="synchronisation" x="386" y="-38">hear[ME][cause]?</label>
      <label kind="assignment" x="386" y="-21">close(cause)</label>
      <nail x="510" y="0"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitHello"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="386" y="47">cause : end_t</label>
      <label kind="synchronisation" x="386" y="64">hear[ME][cause]?</label>
      <label kind="assignment" x="386" y="81">close(cause)</label>
      <nail x="510" y="102"/>
    </transition>
    <transition>
      <source ref="Dsi_Start"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="386" y="149">cause : end_t</label>
      <label kind="synchronisation" x="386" y="166">hear[ME][cause]?</label>
      <label kind="assignment" x="386" y="183">close(cause)</label>
      <nail x="510" y="204"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitDataFromCont"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="386" y="387">cause : end_t</label>
      <label kind="synchronisation" x="386" y="404">hear[ME][cause]?</label>
      <label kind="assignment" x="386" y="421">close(cause)</label>
      <nail x="510" y="442"/>
    </transition>
    <transition>
      <source ref="Dsi_StEvDetect"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="386" y="591">cause : end_t</label>
      <label kind="synchronisation" x="386" y="608">hear[ME][cause]?</label>
      <label kind="assignment" x="386" y="625">close(cause)</label>
      <nail x="510" y="646"/>
    </transition>
    <transition>
      <source ref="Dsi_WaitFinished"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="386" y="727">cause : end_t</label>
      <label kind="synchronisation" x="386" y="744">hear[ME][cause]?</label>
      <label kind="assignment" x="386" y="761">close(cause)</label>
      <nail x="510" y="782"/>
    </transition>
    <transition>
      <source ref="Dsi_Aborting"/>
      <target ref="Dsi_Failed"/>
      <label kind="select" x="180" y="914">cause : end_t</label>
      <label kind="synchronisation" x="180" y="931">hear[ME][cause]?</label>
      <label kind="assignment" x="180" y="948">close(cause)</label>
    </transition>
    <transition>
      <source ref="Dsi_Aborting"/>
      <target ref="Dsi_Failed"/>
      <label kind="guard" x="180" y="1007">x == LINGER</label>
      <label kind="assignment" x="180" y="1024">close(LOST)</label>
      <nail x="-238" y="1003"/>
      <nail x="374" y="1003"/>
    </transition>
    <transition>
      <source ref="Dsi_Aborting"/>
      <target ref="Dsi_Aborting"/>
      <label kind="select" x="-266" y="864">kind : kind_t</label>
      <label kind="guard" x="-266" y="881">kind &lt; ABORT</label>
      <label kind="synchronisation" x="-266" y="898">hear[ME][kind]?</label>
      <label kind="assignment" x="-266" y="915">pop(ME)</label>
      <nail x="-323" y="884"/>
      <nail x="-272" y="927"/>
    </transition>
  </template>
  <template>
    <name>Csi</name>
    <declaration>// The continuous simulator interface. It sends whatever the rules allow, so it stands for any plant.
const side_t ME = CONTINUOUS;
clock x;  // since it took the turn, or aborted

void send(message_t message) { sendFrom(ME, message); }
bool isLegal() { return isLegalAt(ME); }
void receive() { enter(ME, queue[ME][0]); pop(ME); }
void close(kind_t cause) { closeAt(ME, cause); }

void sendAbort() { send(compose(ABORT, NOW)); }
void sendTrace(tag_t row) { send(compose(TRACE, row)); }
void sendFinished() { send(compose(FINISHED, NOW)); }

void sendHello(stop_t stop) {
  message_t message = compose(HELLO, NOW);
  message.stop = stop;
  send(message);
}

void sendAnswer(kind_t kind, tag_t tag, bool last, bool failure) {
  message_t message = compose(kind, tag);
  message.last = last;
  message.failure = failure;
  send(message);
}

void sendReached(tag_t tag, bool last) { sendAnswer(REACHED, tag, last, false); }
void sendStateEvent(tag_t tag, bool last) { sendAnswer(STATE_EVENT, tag, last, false); }
void sendStopped(tag_t tag, bool last, bool failure) { sendAnswer(STOPPED, tag, last, failure); }</declaration>
    <location id="Csi_WaitHello" x="0" y="0">
      <name x="18" y="-24">WaitHello</name>
    </location>
    <location id="Csi_Greeting" x="0" y="102">
      <name x="18" y="78">Greeting</name>
      <label kind="invariant" x="18" y="106">x &lt;= COMPUTE</label>
    </location>
    <location id="Csi_Start" x="0" y="221">
      <name x="18" y="197">Start</name>
    </location>
    <location id="Csi_Integrate" x="0" y="544">
      <name x="18" y="548">Integrate</name>
      <label kind="invariant" x="18" y="565">x &lt;= COMPUTE</label>
    </location>
    <location id="Csi_Finishing" x="0" y="697">
      <name x="18" y="701">Finishing</name>
      <label kind="invariant" x="18" y="718">x &lt;= COMPUTE</label>
    </location>
    <location id="Csi_Done" x="0" y="799">
      <name x="18" y="789">Done</name>
    </location>
    <location id="Csi_Aborting" x="-323" y="884">
      <name x="-347" y="900">Aborting</name>
      <label kind="invariant" x="-347" y="917">x &lt;= LINGER</label>
    </location>
    <location id="Csi_Failed" x="544" y="884">
      <name x="526" y="900">Failed</name>
    </location>
    <init ref="Csi_WaitHello"/>
    <transition>
      <source ref="Csi_WaitHello"/>
      <target ref="Csi_Greeting"/>
      <label kind="guard" x="-129" y="24">isLegal()</label>
      <label kind="synchronisation" x="-129" y="41">hear[ME][HELLO]?</label>
      <label kind="assignment" x="-129" y="58">receive(), x = 0</label>
    </transition>
    <transition>
      <source ref="Csi_Greeting"/>
      <target ref="Csi_Start"/>
      <label kind="select" x="-109" y="134">stop : stop_t</label>
      <label kind="assignment" x="-109" y="151">sendHello(stop)</label>
    </transition>
    <transition>
      <source ref="Csi_Start"/>
      <target ref="Csi_Integrate"/>
      <label kind="guard" x="-149" y="350">isLegal()</label>
      <label kind="synchronisation" x="-149" y="367">hear[ME][ADVANCE]?</label>
      <label kind="assignment" x="-149" y="384">receive(), x = 0</label>
    </transition>
    <transition>
      <source ref="Csi_Integrate"/>
      <target ref="Csi_Start"/>
      <label kind="select" x="51" y="421">tag : tag_t, last : flag_t</label>
      <label kind="guard" x="51" y="438">mayAnswer(ME, REACHED, tag, false)</label>
      <label kind="assignment" x="51" y="455">sendReached(tag, last)</label>
      <nail x="42" y="510"/>
      <nail x="366" y="510"/>
      <nail x="366" y="476"/>
      <nail x="34" y="476"/>
      <nail x="34" y="272"/>
    </transition>
    <transition>
      <source ref="Csi_Integrate"/>
      <target ref="Csi_Start"/>
      <label kind="select" x="51" y="345">tag : tag_t, last : flag_t</label>
      <label kind="guard" x="51" y="362">mayAnswer(ME, STATE_EVENT, tag, false)</label>
      <label kind="assignment" x="51" y="379">sendStateEvent(tag, last)</label>
      <nail x="42" y="510"/>
      <nail x="366" y="510"/>
      <nail x="366" y="400"/>
      <nail x="34" y="400"/>
      <nail x="34" y="272"/>
    </transition>
    <transition>
      <source ref="Csi_Integrate"/>
      <target ref="Csi_Start"/>
      <label kind="select" x="51" y="268">tag : tag_t, last : flag_t, failure : flag_t</label>
      <label kind="guard" x="51" y="285">mayAnswer(ME, STOPPED, tag, failure)</label>
      <label kind="assignment" x="51" y="302">sendStopped(tag, last, failure)</label>
      <nail x="42" y="510"/>
      <nail x="366" y="510"/>
      <nail x="366" y="323"/>
      <nail x="34" y="323"/>
      <nail x="34" y="272"/>
    </transition>
    <transition>
      <source ref="Csi_Integrate"/>
      <target ref="Csi_Integrate"/>
      <label kind="select" x="-269" y="561">row : tag_t</label>
      <label kind="guard" x="-269" y="578">mayTrace(ME, row) &amp;&amp;
leavesRoom(ME, row)</label>
      <label kind="assignment" x="-269" y="612">sendTrace(row)</label>
      <nail x="-94" y="569"/>
      <nail x="-51" y="612"/>
    </transition>
    <transition>
      <source ref="Csi_Start"/>
      <target ref="Csi_Finishing"/>
      <label kind="guard" x="255" y="602">isLegal()</label>
      <label kind="synchronisation" x="255" y="619">hear[ME][FINISH]?</label>
      <label kind="assignment" x="255" y="636">receive(), x = 0</label>
      <nail x="68" y="246"/>
      <nail x="399" y="246"/>
      <nail x="399" y="663"/>
      <nail x="51" y="663"/>
    </transition>
    <transition>
      <source ref="Csi_Finishing"/>
      <target ref="Csi_Done"/>
      <label kind="assignment" x="-119" y="729">sendFinished(),
close(FINISHED)</label>
    </transition>
    <transition>
      <source ref="Csi_WaitHello"/>
      <target ref="Csi_Aborting"/>
      <label kind="synchronisation" x="-313" y="-38">abort[ME]?</label>
      <label kind="assignment" x="-313" y="-21">sendAbort(), x = 0</label>
      <nail x="-323" y="0"/>
    </transition>
    <transition>
      <source ref="Csi_Greeting"/>
      <target ref="Csi_Aborting"/>
      <label kind="synchronisation" x="-313" y="64">abort[ME]?</label>
      <label kind="assignment" x="-313" y="81">sendAbort(), x = 0</label>
      <nail x="-323" y="102"/>
    </transition>
    <transition>
      <source ref="Csi_Start"/>
      <target ref="Csi_Aborting"/>
      <label kind="synchronisation" x="-313" y="183">abort[ME]?</label>
      <label kind="assignment" x="-313" y="200">sendAbort(), x = 0</label>
      <nail x="-323" y="221"/>
    </transition>
    <transition>
      <source ref="Csi_Integrate"/>
      <target ref="Csi_Aborting"/>
      <label kind="synchronisation" x="-313" y="506">abort[ME]?</label>
      <label kind="assignment" x="-313" y="523">sendAbort(), x = 0</label>
      <nail x="-323" y="544"/>
    </transition>
    <transition>
      <source ref="Csi_Finishing"/>
      <target ref="Csi_Aborting"/>
      <label kind="synchronisation" x="-313" y="659">abort[ME]?</label>
      <label kind="assignment" x="-313" y="676">sendAbort(), x = 0</label>
      <nail x="-323" y="697"/>
    </transition>
    <transition>
      <source ref="Csi_WaitHello"/>
      <target ref="Csi_Failed"/>
      <label kind="select" x="420" y="-55">cause : end_t</label>
      <label kind="synchronisation" x="420" y="-38">hear[ME][cause]?</label>
      <label kind="assignment" x="420" y="-21">close(cause)</label>
      <nail x="544" y="0"/>
    </transition>
    <transition>
      <source ref="Csi_Greeting"/>
      <target ref="Csi_Failed"/>
      <label kind="select" x="420" y="47">cause : end_t</label>
      <label kind="synchronisation" x="420" y="64">hear[ME][cause]?</label>
      <label kind="assignment" x="420" y="81">close(cause)</label>
      <nail x="544" y="102"/>
    </transition>
    <transition>
      <source ref="Csi_Start"/>
      <target ref="Csi_Failed"/>
      <label kind="select" x="420" y="166">cause : end_t</label>
      <label kind="synchronisation" x="420" y="183">hear[ME][cause]?</label>
      <label kind="assignment" x="420" y="200">close(cause)</label>
      <nail x="544" y="221"/>
    </transition>
    <transition>
      <source ref="Csi_Integrate"/>
      <target ref="Csi_Failed"/>
      <label kind="select" x="420" y="489">cause : end_t</label>
      <label kind="synchronisation" x="420" y="506">hear[ME][cause]?</label>
      <label kind="assignment" x="420" y="523">close(cause)</label>
      <nail x="544" y="544"/>
    </transition>
    <transition>
      <source ref="Csi_Finishing"/>
      <target ref="Csi_Failed"/>
      <label kind="select" x="420" y="642">cause : end_t</label>
      <label kind="synchronisation" x="420" y="659">hear[ME][cause]?</label>
      <label kind="assignment" x="420" y="676">close(cause)</label>
      <nail x="544" y="697"/>
    </transition>
    <transition>
      <source ref="Csi_Aborting"/>
      <target ref="Csi_Failed"/>
      <label kind="select" x="214" y="829">cause : end_t</label>
      <label kind="synchronisation" x="214" y="846">hear[ME][cause]?</label>
      <label kind="assignment" x="214" y="863">close(cause)</label>
    </transition>
    <transition>
      <source ref="Csi_Aborting"/>
      <target ref="Csi_Failed"/>
      <label kind="guard" x="214" y="922">x == LINGER</label>
      <label kind="assignment" x="214" y="939">close(LOST)</label>
      <nail x="-187" y="918"/>
      <nail x="408" y="918"/>
    </transition>
    <transition>
      <source ref="Csi_Aborting"/>
      <target ref="Csi_Aborting"/>
      <label kind="select" x="-215" y="779">kind : kind_t</label>
      <label kind="guard" x="-215" y="796">kind &lt; ABORT</label>
      <label kind="synchronisation" x="-215" y="813">hear[ME][kind]?</label>
      <label kind="assignment" x="-215" y="830">pop(ME)</label>
      <nail x="-272" y="799"/>
      <nail x="-221" y="842"/>
    </transition>
  </template>
  <template>
    <name>Link</name>
    <parameter>const side_t to</parameter>
    <declaration>// The stream toward one side. It offers each message in turn, and notes if the side does not take it.
// Once it is cut, or the peer is killed or frozen, the side notices at any time up to the timeout.</declaration>
    <location id="Link_Up" x="0" y="0">
      <name x="-34" y="-10">Up</name>
      <label kind="invariant" x="-110" y="18">length[to] == 0 || age[to] &lt;= LATENCY</label>
    </location>
    <location id="Link_Silent" x="272" y="0">
      <name x="256" y="-36">Silent</name>
      <label kind="invariant" x="214" y="18">age[to] &lt;= TIMEOUT</label>
    </location>
    <location id="Link_Down" x="476" y="0">
      <name x="460" y="-36">Down</name>
    </location>
    <init ref="Link_Up"/>
    <transition>
      <source ref="Link_Up"/>
      <target ref="Link_Up"/>
      <label kind="guard" x="-68" y="-143">length[to] &gt; 0</label>
      <label kind="synchronisation" x="-68" y="-126">hear[to][queue[to][0].kind]!</label>
      <label kind="assignment" x="-68" y="-109">isRefused = true,
overhear(queue[to][0])</label>
      <nail x="-34" y="-68"/>
      <nail x="34" y="-68"/>
    </transition>
    <transition>
      <source ref="Link_Up"/>
      <target ref="Link_Silent"/>
      <label kind="guard" x="76" y="-57">!isShut[to]</label>
      <label kind="synchronisation" x="76" y="-40">cut?</label>
      <label kind="assignment" x="76" y="-23">shut(to), age[to] = 0</label>
    </transition>
    <transition>
      <source ref="Link_Silent"/>
      <target ref="Link_Down"/>
      <label kind="synchronisation" x="326" y="-23">hear[to][LOST]!</label>
    </transition>
  </template>
  <template>
    <name>Faults</name>
    <declaration>// Either side may abort for any reason: an interrupt, a refusal, a broken promise of lookahead. The
// link may be cut. But a run that is stuck cannot count on a fault to end it, so a hang is a deadlock.
// The one abort that it can count on is that of rule 4, on arriving at a failure.</declaration>
    <location id="Faults_Any" x="0" y="0">
      <name x="-12" y="20">Any</name>
    </location>
    <init ref="Faults_Any"/>
    <transition>
      <source ref="Faults_Any"/>
      <target ref="Faults_Any"/>
      <label kind="guard" x="-72" y="-143">ledger[DISCRETE].failed</label>
      <label kind="synchronisation" x="-72" y="-126">abort[DISCRETE]!</label>
      <label kind="assignment" x="-72" y="-109">hasQuit[DISCRETE] = true</label>
      <nail x="-34" y="-85"/>
      <nail x="34" y="-85"/>
    </transition>
    <transition>
      <source ref="Faults_Any"/>
      <target ref="Faults_Any"/>
      <label kind="select" x="-244" y="-43">side : side_t</label>
      <label kind="guard" x="-244" y="-26">quiet &lt; COMPUTE &amp;&amp;
!hasQuit[side]</label>
      <label kind="synchronisation" x="-244" y="8">abort[side]!</label>
      <label kind="assignment" x="-244" y="25">hasQuit[side] = true</label>
      <nail x="-85" y="34"/>
      <nail x="-85" y="-34"/>
    </transition>
    <transition>
      <source ref="Faults_Any"/>
      <target ref="Faults_Any"/>
      <label kind="guard" x="93" y="-26">quiet &lt; COMPUTE &amp;&amp;
exists (side : side_t) !isShut[side]</label>
      <label kind="synchronisation" x="93" y="8">cut!</label>
      <nail x="85" y="-34"/>
      <nail x="85" y="34"/>
    </transition>
  </template>
  <template>
    <name>Garbler</name>
    <declaration>// Rule 6, which two sides that keep the rules would never put to the test. A message is offered with a
// tag before now or after the stop time. The side must refuse it, and aborts.
side_t to;

// To keep the states few: only a lone message, and at the stop time, where both wrong tags are in view.
bool mayGarble(side_t side, tag_t tag) {
  if (!isRunning || length[side] != 1 || request.stop != 0) return false;
  return queue[side][0].kind != HELLO &amp;&amp; (tag &lt; NOW || tag / MICROSTEPS &gt; 0);
}</declaration>
    <location id="Garbler_Idle" x="0" y="0">
      <name x="-51" y="-10">Idle</name>
    </location>
    <location id="Garbler_Garbled" x="289" y="0">
      <name x="265" y="-36">Garbled</name>
      <committed/>
    </location>
    <location id="Garbler_Offered" x="595" y="0">
      <name x="615" y="-10">Offered</name>
      <committed/>
    </location>
    <init ref="Garbler_Idle"/>
    <transition>
      <source ref="Garbler_Idle"/>
      <target ref="Garbler_Garbled"/>
      <label kind="select" x="42" y="-74">side : side_t, tag : tag_t</label>
      <label kind="guard" x="42" y="-57">mayGarble(side, tag)</label>
      <label kind="assignment" x="42" y="-40">to = side, isGarbled = true,
garbledTag = tag</label>
    </transition>
    <transition>
      <source ref="Garbler_Garbled"/>
      <target ref="Garbler_Offered"/>
      <label kind="synchronisation" x="348" y="-57">hear[to][queue[to][0].kind]!</label>
      <label kind="assignment" x="348" y="-40">isGarbled = false,
garbledTag = NOW</label>
    </transition>
    <transition>
      <source ref="Garbler_Offered"/>
      <target ref="Garbler_Idle"/>
      <label kind="synchronisation" x="187" y="72">abort[to]!</label>
      <label kind="assignment" x="187" y="89">hasQuit[to] = true, to = DISCRETE</label>
      <nail x="595" y="68"/>
      <nail x="0" y="68"/>
    </transition>
  </template>
  <system>ToDsi = Link(DISCRETE);
ToCsi = Link(CONTINUOUS);
system Dsi, Csi, ToDsi, ToCsi, Faults, Garbler;</system>
</nta>
