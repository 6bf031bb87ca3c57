<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
  <declaration>// Fischer's protocol: mutual exclusion from one shared variable and two delays.
const int N = 4;
const int WRITE = 10;  // A claim is written within this time.
const int PAUSE = 10;  // It is read back after more than this. The protocol needs PAUSE &gt;= WRITE.
typedef int[1,N] pid_t;
int[0,N] owner;</declaration>
  <template>
    <name>P</name>
    <parameter>const pid_t pid</parameter>
    <declaration>clock x;</declaration>
    <location id="P_Idle" x="0" y="0">
      <name x="-48" y="-10">Idle</name>
    </location>
    <location id="P_Claim" x="238" y="0">
      <name x="258" y="-26">Claim</name>
      <label kind="invariant" x="258" y="-9">x &lt;= WRITE</label>
    </location>
    <location id="P_Wait" x="238" y="170">
      <name x="224" y="186">Wait</name>
    </location>
    <location id="P_Critical" x="0" y="170">
      <name x="-24" y="186">Critical</name>
    </location>
    <init ref="P_Idle"/>
    <transition>
      <source ref="P_Idle"/>
      <target ref="P_Claim"/>
      <label kind="guard" x="76" y="-40">owner == 0</label>
      <label kind="assignment" x="76" y="-23">x = 0</label>
    </transition>
    <transition>
      <source ref="P_Claim"/>
      <target ref="P_Wait"/>
      <label kind="guard" x="110" y="68">x &lt;= WRITE</label>
      <label kind="assignment" x="110" y="85">owner = pid, x = 0</label>
    </transition>
    <transition>
      <source ref="P_Wait"/>
      <target ref="P_Claim"/>
      <label kind="guard" x="298" y="68">owner == 0</label>
      <label kind="assignment" x="298" y="85">x = 0</label>
      <nail x="289" y="136"/>
      <nail x="289" y="42"/>
    </transition>
    <transition>
      <source ref="P_Wait"/>
      <target ref="P_Critical"/>
      <label kind="guard" x="34" y="148">x &gt; PAUSE &amp;&amp; owner == pid</label>
    </transition>
    <transition>
      <source ref="P_Critical"/>
      <target ref="P_Idle"/>
      <label kind="assignment" x="-72" y="76">owner = 0</label>
    </transition>
  </template>
  <system>system P;</system>
</nta>
