<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
  <declaration>// BROKEN ON PURPOSE, to violate P1: the CSI takes a state event only before NextTime, as in the paper's equation 2.

// The canonical synchronization of Gheorghe, Bouchhima, Nicolescu and Boucheneb, "Semantics for
// Model-Based Validation of Continuous/Discrete Systems": two interfaces between two simulators.
//
// The clocks measure simulated time. A side's time stamp is the instant at which its clock, td or tc,
// was last set to 0, so tc - td is how far the discrete side's stamp is ahead of the continuous side's.
// Every other time counts from the last synchronization, so the model covers runs of any length.

typedef int[1,3] delay_t;

delay_t NextEvent = 1;  // the discrete simulator's next event
delay_t NextTime = 1;   // the next synchronization, as the DSI announces it
delay_t Limit = 1;      // how far the continuous simulator may integrate
bool StateEvent;        // whether the CSI's answer is a state event

chan DataFromDisc, DataToDisc;                 // between the discrete simulator and the DSI
chan DataToCSI, DataToDSI;                     // between the interfaces
chan DataToCont, DataFromCont, EventFromCont;  // between the CSI and the continuous simulator</declaration>
  <template>
    <name>IDiscrete</name>
    <declaration>// The discrete simulator interface: the paper's rules 1 to 3.
clock td;  // the time since the discrete side's time stamp</declaration>
    <location id="IDiscrete_Start" x="0" y="0">
      <name x="-14" y="-36">Start</name>
    </location>
    <location id="IDiscrete_SendToCont" x="408" y="0">
      <name x="428" y="-10">SendToCont</name>
      <urgent/>
    </location>
    <location id="IDiscrete_WaitDataFromCont" x="408" y="170">
      <name x="428" y="160">WaitDataFromCont</name>
    </location>
    <location id="IDiscrete_Advance" x="204" y="170">
      <name x="178" y="186">Advance</name>
      <label kind="invariant" x="158" y="203">td &lt;= NextTime</label>
    </location>
    <location id="IDiscrete_StEvDetect" x="204" y="289">
      <name x="172" y="305">StEvDetect</name>
      <urgent/>
    </location>
    <init ref="IDiscrete_Start"/>
    <transition>
      <source ref="IDiscrete_Start"/>
      <target ref="IDiscrete_SendToCont"/>
      <label kind="synchronisation" x="140" y="-40">DataFromDisc?</label>
      <label kind="assignment" x="140" y="-23">NextTime = NextEvent</label>
    </transition>
    <transition>
      <source ref="IDiscrete_SendToCont"/>
      <target ref="IDiscrete_WaitDataFromCont"/>
      <label kind="synchronisation" x="418" y="74">DataToCSI!</label>
    </transition>
    <transition>
      <source ref="IDiscrete_WaitDataFromCont"/>
      <target ref="IDiscrete_Advance"/>
      <label kind="guard" x="270" y="130">!StateEvent</label>
      <label kind="synchronisation" x="270" y="147">DataToDSI?</label>
    </transition>
    <transition>
      <source ref="IDiscrete_WaitDataFromCont"/>
      <target ref="IDiscrete_StEvDetect"/>
      <label kind="guard" x="270" y="249">StateEvent</label>
      <label kind="synchronisation" x="270" y="266">DataToDSI?</label>
      <nail x="408" y="289"/>
    </transition>
    <transition>
      <source ref="IDiscrete_Advance"/>
      <target ref="IDiscrete_Start"/>
      <label kind="guard" x="132" y="48">td == NextTime</label>
      <label kind="synchronisation" x="132" y="65">DataToDisc!</label>
      <label kind="assignment" x="132" y="82">td = 0</label>
    </transition>
    <transition>
      <source ref="IDiscrete_StEvDetect"/>
      <target ref="IDiscrete_Start"/>
      <label kind="synchronisation" x="50" y="249">DataToDisc!</label>
      <label kind="assignment" x="50" y="266">td = 0</label>
      <nail x="0" y="289"/>
    </transition>
  </template>
  <template>
    <name>IContinu</name>
    <declaration>// The continuous simulator interface: the paper's rules 4 to 6.
clock tc;  // the time since the continuous side's time stamp</declaration>
    <location id="IContinu_Start" x="0" y="0">
      <name x="-14" y="-36">Start</name>
    </location>
    <location id="IContinu_SendToSim" x="459" y="0">
      <name x="479" y="-10">SendToSim</name>
      <urgent/>
    </location>
    <location id="IContinu_Integrate" x="459" y="170">
      <name x="479" y="160">Integrate</name>
    </location>
    <location id="IContinu_Reached" x="204" y="170">
      <name x="178" y="186">Reached</name>
      <urgent/>
    </location>
    <location id="IContinu_StEvSend" x="204" y="289">
      <name x="176" y="305">StEvSend</name>
      <urgent/>
    </location>
    <init ref="IContinu_Start"/>
    <transition>
      <source ref="IContinu_Start"/>
      <target ref="IContinu_SendToSim"/>
      <label kind="synchronisation" x="190" y="-23">DataToCSI?</label>
    </transition>
    <transition>
      <source ref="IContinu_SendToSim"/>
      <target ref="IContinu_Integrate"/>
      <label kind="synchronisation" x="469" y="66">DataToCont!</label>
      <label kind="assignment" x="469" y="83">Limit = NextTime</label>
    </transition>
    <transition>
      <source ref="IContinu_Integrate"/>
      <target ref="IContinu_Reached"/>
      <label kind="synchronisation" x="250" y="130">DataFromCont?</label>
      <label kind="assignment" x="250" y="147">tc = 0, StateEvent = false</label>
    </transition>
    <transition>
      <source ref="IContinu_Integrate"/>
      <target ref="IContinu_StEvSend"/>
      <label kind="synchronisation" x="250" y="249">EventFromCont?</label>
      <label kind="guard" x="250" y="232">tc &lt; NextTime</label>
      <label kind="assignment" x="250" y="266">tc = 0, StateEvent = true</label>
      <nail x="459" y="289"/>
    </transition>
    <transition>
      <source ref="IContinu_Reached"/>
      <target ref="IContinu_Start"/>
      <label kind="synchronisation" x="116" y="72">DataToDSI!</label>
    </transition>
    <transition>
      <source ref="IContinu_StEvSend"/>
      <target ref="IContinu_Start"/>
      <label kind="synchronisation" x="60" y="266">DataToDSI!</label>
      <nail x="0" y="289"/>
    </transition>
  </template>
  <template>
    <name>SimDiscrete</name>
    <declaration>// Any discrete simulator. It reacts in no time, and may then schedule its next event anywhere,
// whatever it had announced before.</declaration>
    <location id="SimDiscrete_React" x="0" y="0">
      <name x="-57" y="-10">React</name>
      <urgent/>
    </location>
    <location id="SimDiscrete_Wait" x="272" y="0">
      <name x="292" y="-10">Wait</name>
    </location>
    <init ref="SimDiscrete_React"/>
    <transition>
      <source ref="SimDiscrete_React"/>
      <target ref="SimDiscrete_Wait"/>
      <label kind="select" x="88" y="-91">delay : delay_t</label>
      <label kind="synchronisation" x="88" y="-74">DataFromDisc!</label>
      <label kind="assignment" x="88" y="-57">NextEvent = delay</label>
      <nail x="51" y="-34"/>
      <nail x="221" y="-34"/>
    </transition>
    <transition>
      <source ref="SimDiscrete_Wait"/>
      <target ref="SimDiscrete_React"/>
      <label kind="synchronisation" x="96" y="38">DataToDisc?</label>
      <nail x="221" y="34"/>
      <nail x="51" y="34"/>
    </transition>
  </template>
  <template>
    <name>SimContinu</name>
    <declaration>// Any continuous simulator. It integrates up to Limit, and may meet a state event at any real time
// on the way, Limit included.
clock x;      // how far it has integrated in this turn
clock since;  // for the queries alone: the time since it last met a state event</declaration>
    <location id="SimContinu_Wait" x="0" y="0">
      <name x="-45" y="-10">Wait</name>
    </location>
    <location id="SimContinu_Integrate" x="272" y="0">
      <name x="292" y="-19">Integrate</name>
      <label kind="invariant" x="292" y="-2">x &lt;= Limit</label>
    </location>
    <location id="SimContinu_StateEventMet" x="272" y="187">
      <name x="292" y="177">StateEventMet</name>
      <urgent/>
    </location>
    <location id="SimContinu_StateEventSent" x="0" y="187">
      <name x="-121" y="177">StateEventSent</name>
    </location>
    <init ref="SimContinu_Wait"/>
    <transition>
      <source ref="SimContinu_Wait"/>
      <target ref="SimContinu_Integrate"/>
      <label kind="synchronisation" x="84" y="4">DataToCont?</label>
      <label kind="assignment" x="84" y="21">x = 0</label>
    </transition>
    <transition>
      <source ref="SimContinu_Integrate"/>
      <target ref="SimContinu_Wait"/>
      <label kind="guard" x="88" y="-91">x == Limit</label>
      <label kind="synchronisation" x="88" y="-74">DataFromCont!</label>
      <nail x="221" y="-51"/>
      <nail x="51" y="-51"/>
    </transition>
    <transition>
      <source ref="SimContinu_Integrate"/>
      <target ref="SimContinu_StateEventMet"/>
      <label kind="guard" x="282" y="76">x &gt; 0</label>
      <label kind="assignment" x="282" y="93">since = 0</label>
    </transition>
    <transition>
      <source ref="SimContinu_StateEventMet"/>
      <target ref="SimContinu_StateEventSent"/>
      <label kind="synchronisation" x="88" y="191">EventFromCont!</label>
    </transition>
    <transition>
      <source ref="SimContinu_StateEventSent"/>
      <target ref="SimContinu_Integrate"/>
      <label kind="synchronisation" x="136" y="106">DataToCont?</label>
      <label kind="assignment" x="136" y="123">x = 0</label>
    </transition>
  </template>
  <system>system IDiscrete, IContinu, SimDiscrete, SimContinu;</system>
</nta>
