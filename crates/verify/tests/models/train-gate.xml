<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
  <declaration>// Trains share a one-track bridge. A gate queues them, and halts those that must wait.
const int TRAINS = 3;
typedef int[0,TRAINS-1] train_t;
chan near[TRAINS], halt[TRAINS], gone[TRAINS];
urgent chan resume[TRAINS];</declaration>
  <template>
    <name>Train</name>
    <parameter>const train_t id</parameter>
    <declaration>clock x;</declaration>
    <location id="Train_Far" x="0" y="0">
      <name x="-42" y="-10">Far</name>
    </location>
    <location id="Train_Near" x="0" y="170">
      <name x="-72" y="153">Near</name>
      <label kind="invariant" x="-72" y="170">x &lt;= 12</label>
    </location>
    <location id="Train_Halted" x="136" y="289">
      <name x="116" y="305">Halted</name>
    </location>
    <location id="Train_Starting" x="272" y="170">
      <name x="292" y="153">Starting</name>
      <label kind="invariant" x="292" y="170">x &lt;= 9</label>
    </location>
    <location id="Train_Bridge" x="272" y="0">
      <name x="292" y="-17">Bridge</name>
      <label kind="invariant" x="292" y="0">x &lt;= 4</label>
    </location>
    <init ref="Train_Far"/>
    <transition>
      <source ref="Train_Far"/>
      <target ref="Train_Near"/>
      <label kind="synchronisation" x="-62" y="60">near[id]!</label>
      <label kind="assignment" x="-62" y="77">x = 0</label>
    </transition>
    <transition>
      <source ref="Train_Near"/>
      <target ref="Train_Bridge"/>
      <label kind="guard" x="140" y="88">x &gt;= 8</label>
      <label kind="assignment" x="140" y="105">x = 0</label>
    </transition>
    <transition>
      <source ref="Train_Near"/>
      <target ref="Train_Halted"/>
      <label kind="guard" x="4" y="230">x &lt; 8</label>
      <label kind="synchronisation" x="4" y="247">halt[id]?</label>
    </transition>
    <transition>
      <source ref="Train_Halted"/>
      <target ref="Train_Starting"/>
      <label kind="synchronisation" x="214" y="230">resume[id]?</label>
      <label kind="assignment" x="214" y="247">x = 0</label>
    </transition>
    <transition>
      <source ref="Train_Starting"/>
      <target ref="Train_Bridge"/>
      <label kind="guard" x="281" y="68">x &gt;= 5</label>
      <label kind="assignment" x="281" y="85">x = 0</label>
    </transition>
    <transition>
      <source ref="Train_Bridge"/>
      <target ref="Train_Far"/>
      <label kind="guard" x="110" y="-40">x &gt;= 2</label>
      <label kind="synchronisation" x="110" y="-23">gone[id]!</label>
    </transition>
  </template>
  <template>
    <name>Gate</name>
    <declaration>// A ring of the trains that have come, the one that may cross first.
struct { train_t slot[TRAINS]; train_t head; int[0,TRAINS] length; } line;

train_t at(int place) { return line.slot[(line.head + place) % TRAINS]; }

void join(train_t train) { line.slot[(line.head + line.length++) % TRAINS] = train; }

void part() {
  line.slot[line.head] = 0;
  line.head = (line.head + 1) % TRAINS;
  line.length--;
}</declaration>
    <location id="Gate_Open" x="0" y="0">
      <name x="-16" y="-36">Open</name>
    </location>
    <location id="Gate_Shut" x="0" y="204">
      <name x="20" y="200">Shut</name>
    </location>
    <location id="Gate_Halting" x="0" y="357">
      <name x="-22" y="373">Halting</name>
      <committed/>
    </location>
    <init ref="Gate_Open"/>
    <transition>
      <source ref="Gate_Open"/>
      <target ref="Gate_Shut"/>
      <label kind="select" x="-252" y="68">t : train_t</label>
      <label kind="guard" x="-252" y="85">line.length == 0</label>
      <label kind="synchronisation" x="-252" y="102">near[t]?</label>
      <label kind="assignment" x="-252" y="119">join(t)</label>
      <nail x="-136" y="34"/>
      <nail x="-136" y="170"/>
    </transition>
    <transition>
      <source ref="Gate_Open"/>
      <target ref="Gate_Shut"/>
      <label kind="guard" x="-104" y="85">line.length &gt; 0</label>
      <label kind="synchronisation" x="-104" y="102">resume[at(0)]!</label>
    </transition>
    <transition>
      <source ref="Gate_Shut"/>
      <target ref="Gate_Open"/>
      <label kind="synchronisation" x="110" y="85">gone[at(0)]?</label>
      <label kind="assignment" x="110" y="102">part()</label>
      <nail x="102" y="170"/>
      <nail x="102" y="34"/>
    </transition>
    <transition>
      <source ref="Gate_Shut"/>
      <target ref="Gate_Halting"/>
      <label kind="select" x="-128" y="255">t : train_t</label>
      <label kind="synchronisation" x="-128" y="272">near[t]?</label>
      <label kind="assignment" x="-128" y="289">join(t)</label>
      <nail x="-51" y="280"/>
    </transition>
    <transition>
      <source ref="Gate_Halting"/>
      <target ref="Gate_Shut"/>
      <label kind="synchronisation" x="55" y="272">halt[at(line.length - 1)]!</label>
      <nail x="51" y="280"/>
    </transition>
  </template>
  <system>system Train, Gate;</system>
  <queries>
    <query>
      <formula></formula>
      <comment>Safety</comment>
    </query>
    <query>
      <formula>A[] (sum (t : train_t) Train(t).Bridge) &lt;= 1</formula>
      <comment>No two trains are on the bridge together.</comment>
    </query>
    <query>
      <formula>A[] not deadlock</formula>
      <comment>The system never gets stuck.</comment>
    </query>
    <query>
      <formula>E&lt;&gt; Train(0).Bridge &amp;&amp; forall (t : train_t) t != 0 imply Train(t).Halted</formula>
      <comment>One train can cross while all the others wait.</comment>
    </query>
    <query>
      <formula>Train(1).Near --&gt; Train(1).Bridge</formula>
      <comment>A train that comes gets across.</comment>
    </query>
  </queries>
</nta>
